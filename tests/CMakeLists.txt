file(GLOB tests CONFIGURE_DEPENDS qa_*.py)
foreach(test ${tests})
    get_filename_component(name ${test} NAME_WE)
    add_test(NAME ${name} COMMAND ${PYTHON_EXECUTABLE} -m pytest -p no:cacheprovider ${test})
    set_tests_properties(${name} PROPERTIES ENVIRONMENT
        "PYTHONPATH=${UD_CDMA_STAGE};PYTHONDONTWRITEBYTECODE=1")
endforeach()
