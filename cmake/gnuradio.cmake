# SPDX-License-Identifier: GPL-3.0-or-later
# Finds GNU Radio, and with it the Python and the pybind11 that it was built for.

find_program(GNURADIO_CONFIG_INFO gnuradio-config-info)
if(GNURADIO_CONFIG_INFO)
    execute_process(COMMAND ${GNURADIO_CONFIG_INFO} --prefix OUTPUT_VARIABLE gnuradio_prefix
                    OUTPUT_STRIP_TRAILING_WHITESPACE)
    list(APPEND CMAKE_PREFIX_PATH ${gnuradio_prefix})
endif()

set(ENABLE_TESTING OFF CACHE BOOL "Makes GNU Radio's package look for Boost.Test, which is not used")
find_package(Gnuradio 3.10)
if(NOT Gnuradio_FOUND)
    message(FATAL_ERROR
        "The blocks need the headers of GNU Radio 3.10. On Debian and Ubuntu:\n"
        "  sudo apt-get install gnuradio-dev libspdlog-dev pybind11-dev\n"
        "Arrays, sweeps and recordings need none:\n"
        "  UD_CDMA_BLOCKS=0 pip install .")
endif()

# pybind11 shares types only between modules with one ABI tag, and conda-forge blanks GNU Radio's.
file(STRINGS ${Gnuradio_DIR}/GrPybind.cmake blanks_the_tag REGEX "PYBIND11_BUILD_ABI=\"\"")
if(blanks_the_tag)
    set(UD_CDMA_PYBIND11_TAG PYBIND11_COMPILER_TYPE="" PYBIND11_BUILD_ABI="")
endif()

# Otherwise pybind11 would choose a Python of its own.
set(PYBIND11_FINDPYTHON OFF)
find_package(pybind11 CONFIG REQUIRED)

if(SKBUILD) # pip builds for the Python that runs it
    set(print_base "import os, sys; print(os.path.realpath(sys.base_prefix), *sys.version_info[:2])")
    execute_process(COMMAND ${Python_EXECUTABLE} -c "${print_base}" OUTPUT_VARIABLE pips_base)
    execute_process(COMMAND ${PYTHON_EXECUTABLE} -Ic "${print_base}" OUTPUT_VARIABLE gnuradios_base)
    if(NOT pips_base STREQUAL gnuradios_base)
        message(FATAL_ERROR
            "pip runs on ${Python_EXECUTABLE}, but GNU Radio was built for ${PYTHON_EXECUTABLE}. "
            "Make a virtual environment on that one, and use its pip:\n"
            "  ${PYTHON_EXECUTABLE} -m venv --system-site-packages ~/ud-cdma-venv")
    endif()
endif()
