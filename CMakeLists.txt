# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)

set(version_file ${CMAKE_CURRENT_SOURCE_DIR}/python/ud_cdma/__init__.py)
file(STRINGS ${version_file} version REGEX "^__version__")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
set_property(DIRECTORY PROPERTY CMAKE_CONFIGURE_DEPENDS ${version_file})
project(gr-ud_cdma VERSION ${version} LANGUAGES C CXX
        DESCRIPTION "Overloaded CDMA with uniquely decodable codes, for GNU Radio")

option(UD_CDMA_WERROR "Treat compiler warnings as errors" OFF)
option(UD_CDMA_BENCH "Build the IT++ wrapper for ./run bench" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra $<$<BOOL:${UD_CDMA_WERROR}>:-Werror>)

set(with_blocks ON)
if(SKBUILD) # pip builds the blocks only for a Python that has GNU Radio
    execute_process(COMMAND ${Python_EXECUTABLE} -Bc "from requirements import *; print(with_blocks())"
                    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}/tools
                    OUTPUT_VARIABLE with_blocks OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
if(with_blocks)
    include(cmake/gnuradio.cmake)
else()
    include(cmake/python.cmake)
endif()
include(cmake/layout.cmake)

add_subdirectory(lib)
add_subdirectory(python)
if(with_blocks)
    install(DIRECTORY grc/ DESTINATION ${UD_CDMA_DATA_DIR}/grc/blocks FILES_MATCHING PATTERN *.yml
            PATTERN __pycache__ EXCLUDE)
    install(DIRECTORY examples/ DESTINATION ${UD_CDMA_DATA_DIR}/examples/ud_cdma
            FILES_MATCHING PATTERN *.grc PATTERN qa_*.py PATTERN *.md PATTERN __pycache__ EXCLUDE)
endif()

if(UD_CDMA_BENCH)
    add_subdirectory(tools/itpp)
endif()

if(NOT SKBUILD)
    include(cmake/packaging.cmake)
    enable_testing()
    add_subdirectory(tests)
endif()
