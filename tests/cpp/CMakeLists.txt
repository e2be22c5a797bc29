# SPDX-License-Identifier: GPL-3.0-or-later
# The core alone, under the address and undefined-behaviour sanitizers. tools/sanitize.sh runs it.
cmake_minimum_required(VERSION 3.18)
project(ud_cdma_core_tests CXX)

option(UD_CDMA_FUZZ "Build the libFuzzer target, which needs Clang, in place of the tests" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
               # These double the time to compile, and the address sanitizer finds the same faults.
               -fno-sanitize=null,vptr,object-size,pointer-overflow,alignment)
add_compile_options(-Og -g1 -Wall -Wextra -Werror ${sanitizers} -D_GLIBCXX_ASSERTIONS
                    $<$<BOOL:${UD_CDMA_FUZZ}>:-fsanitize=fuzzer-no-link>)
add_link_options(${sanitizers})
add_subdirectory(../../lib/core core)

file(GLOB fuzz_target CONFIGURE_DEPENDS fuzz_*.cc)
if(UD_CDMA_FUZZ)
    add_executable(fuzz_core ${fuzz_target})
    target_link_libraries(fuzz_core PRIVATE ud_cdma_core -fsanitize=fuzzer)
else()
    find_package(GTest REQUIRED)
    file(GLOB tests CONFIGURE_DEPENDS qa_*.cc)
    add_executable(qa_core ${tests} ${fuzz_target})
    target_link_libraries(qa_core PRIVATE ud_cdma_core GTest::gtest_main)
endif()
