cmake_minimum_required(VERSION 3.18)
project(gr-ud_cdma VERSION 0.1.0 LANGUAGES C CXX)

option(UD_CDMA_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra $<$<BOOL:${UD_CDMA_WERROR}>:-Werror>)

find_package(Gnuradio 3.10 REQUIRED) # also names the Python that GNU Radio was built for
include(GNUInstallDirs)

# The build tree holds an importable copy of the module here.
set(UD_CDMA_STAGE ${PROJECT_BINARY_DIR}/stage)

add_subdirectory(lib)
add_subdirectory(python)
install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/ud_cdma)

enable_testing()
add_subdirectory(tests)
