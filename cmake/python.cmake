# SPDX-License-Identifier: GPL-3.0-or-later
# Without GNU Radio: finds pip's Python, and the pybind11 that pip has fetched for the build.

find_package(Python COMPONENTS Interpreter Development.Module)
if(NOT Python_FOUND)
    message(FATAL_ERROR "Python's headers are missing. On Debian and Ubuntu:\n"
                        "  sudo apt-get install python3-dev")
endif()
execute_process(COMMAND ${Python_EXECUTABLE} -c "import pybind11; print(pybind11.get_cmake_dir())"
                OUTPUT_VARIABLE pybind11_DIR OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(pybind11 2.12 CONFIG REQUIRED)
