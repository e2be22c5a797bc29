# SPDX-License-Identifier: GPL-3.0-or-later
execute_process(COMMAND ${PYTHON_EXECUTABLE} -c "import pytest, hypothesis"
                RESULT_VARIABLE missing ERROR_QUIET)
if(missing)
    message(STATUS "`make test` needs pytest and Hypothesis: on Debian, python3-pytest python3-hypothesis")
endif()

set(python_path ${UD_CDMA_STAGE} $ENV{PYTHONPATH}) # a GNU Radio built from source may need the latter
list(JOIN python_path : python_path)

file(GLOB tests CONFIGURE_DEPENDS */qa_*.py)
foreach(test ${tests})
    get_filename_component(name ${test} NAME_WE)
    add_test(NAME ${name} COMMAND ${PYTHON_EXECUTABLE} -m pytest -p no:cacheprovider ${test})
    set_tests_properties(${name} PROPERTIES
        ENVIRONMENT "PYTHONPATH=${python_path};PYTHONDONTWRITEBYTECODE=1"
        SKIP_RETURN_CODE 5) # every test in the file is slow, or lacks an optional package
endforeach()
