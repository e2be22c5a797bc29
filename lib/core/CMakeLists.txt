# SPDX-License-Identifier: GPL-3.0-or-later
# Plain C++: no GNU Radio, no Python.
find_package(hwy 1.0 CONFIG QUIET)
if(NOT hwy_FOUND)
    message(FATAL_ERROR
        "The SIMD library Highway, 1.0 or later, is missing. Install it with one of:\n"
        "  sudo apt-get install libhwy-dev\n"
        "  sudo dnf install highway-devel\n"
        "  conda install -c conda-forge libhwy")
endif()
get_target_property(highway_type hwy::hwy TYPE)
if(SKBUILD AND highway_type STREQUAL SHARED_LIBRARY) # so that a wheel runs where Highway is not
    get_target_property(highway hwy::hwy LOCATION)
    install(FILES ${highway} DESTINATION ${UD_CDMA_LIBRARY_DIR} RENAME libhwy.so.${hwy_VERSION_MAJOR})
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(ud_cdma_core OBJECT ${sources})
target_include_directories(ud_cdma_core PUBLIC . ../../include)
target_link_libraries(ud_cdma_core PUBLIC hwy::hwy)
# Each kernel is compiled once for every target. These would add time and little else: SSSE3 is the
# best only of processors from about 2010 or before, and plain AVX-512 runs wherever its later
# extensions do, which are Highway's bits below HWY_AVX3.
set(disabled "HWY_SSSE3|(HWY_AVX3-1)")
# The kernels keep vectors in arrays, which needs a fixed size. So Arm has NEON alone.
if(NOT CMAKE_SYSTEM_PROCESSOR MATCHES "86|AMD64|amd64")
    set(disabled "HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV")
endif()
target_compile_definitions(ud_cdma_core PUBLIC "HWY_DISABLED_TARGETS=(${disabled})")
# A folder at a time is three times as quick. Highway includes each of its kernels' files anew.
set_target_properties(ud_cdma_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
foreach(source ${sources})
    file(STRINGS ${source} is_kernel REGEX foreach_target)
    if(NOT is_kernel)
        string(REGEX MATCH "([^/]+)/[^/]+$" _ ${source})
        set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${CMAKE_MATCH_1})
    endif()
endforeach()
# None of these changes a result: they only let plain loops use the baseline's vectors.
target_compile_options(ud_cdma_core PRIVATE -fopenmp-simd -fno-math-errno -fno-trapping-math)
# Clang warns of each loop that it leaves scalar, as it must under sanitizers.
target_compile_options(ud_cdma_core PRIVATE $<$<CXX_COMPILER_ID:Clang,AppleClang>:-Wno-pass-failed>)
# One seed must give the same noise with and without fused multiply-add.
set_source_files_properties(channel/noise_kernel.cc channel/gaussian_noise.cc
                            PROPERTIES COMPILE_OPTIONS -ffp-contract=off)
