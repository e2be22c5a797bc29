# SPDX-License-Identifier: GPL-3.0-or-later
add_subdirectory(core)

find_package(Threads REQUIRED)
add_library(gnuradio-ud_cdma-core SHARED)
target_link_libraries(gnuradio-ud_cdma-core PRIVATE ud_cdma_core Threads::Threads)
target_include_directories(gnuradio-ud_cdma-core
                           PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_features(gnuradio-ud_cdma-core PUBLIC cxx_std_17) # GRC's projects ask for C++14
set(libraries gnuradio-ud_cdma-core)

if(with_blocks)
    file(GLOB sources CONFIGURE_DEPENDS blocks/*.cc)
    add_library(gnuradio-ud_cdma SHARED ${sources})
    add_library(gnuradio::gnuradio-ud_cdma ALIAS gnuradio-ud_cdma)
    target_link_libraries(gnuradio-ud_cdma PUBLIC gnuradio::gnuradio-runtime gnuradio-ud_cdma-core)
    target_include_directories(gnuradio-ud_cdma PRIVATE . core)
    # What a block calls in the core needs UD_CDMA_API. This says so at the build, not the import.
    target_link_options(gnuradio-ud_cdma PRIVATE $<$<BOOL:${UD_CDMA_WERROR}>:LINKER:--no-undefined>)
    # GNU Radio's headers take ten seconds for each file that includes them.
    set_target_properties(gnuradio-ud_cdma PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    list(APPEND libraries gnuradio-ud_cdma)
endif()
set_target_properties(${libraries} PROPERTIES INSTALL_RPATH $ORIGIN)

if(SKBUILD) # a wheel holds no links, and serves Python alone
    install(TARGETS ${libraries} DESTINATION ${UD_CDMA_LIBRARY_DIR})
    return()
endif()

set_target_properties(${libraries} PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
install(TARGETS ${libraries} EXPORT ud_cdma INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ TYPE INCLUDE)

# find_package(gnuradio-ud_cdma) works on an install, and on the build folder too.
include(CMakePackageConfigHelpers)
set(config ${PROJECT_BINARY_DIR}/gnuradio-ud_cdmaConfig)
configure_file(${PROJECT_SOURCE_DIR}/cmake/gnuradio-ud_cdmaConfig.cmake ${config}.cmake COPYONLY)
write_basic_package_version_file(${config}Version.cmake COMPATIBILITY SameMinorVersion)
export(EXPORT ud_cdma NAMESPACE gnuradio:: FILE ${PROJECT_BINARY_DIR}/gnuradio-ud_cdmaTargets.cmake)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-ud_cdma)
install(FILES ${config}.cmake ${config}Version.cmake DESTINATION ${package_dir})
install(EXPORT ud_cdma NAMESPACE gnuradio:: FILE gnuradio-ud_cdmaTargets.cmake
        DESTINATION ${package_dir})
