#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
# Runs the C++ tests under the address and undefined-behaviour sanitizers.
# Arguments go to GoogleTest, such as `--gtest_filter='*cholesky*'`.
# `--fuzz SECONDS` runs libFuzzer on the core instead, and needs Clang with its runtime.
set -euo pipefail
cd "$(dirname "$0")/.."

folder=build/sanitize options=() program=(qa_core --gtest_brief=1 "$@")
if [ "${1:-}" = --fuzz ]; then
    folder=build/fuzz options=(-DUD_CDMA_FUZZ=ON -DCMAKE_CXX_COMPILER=clang++)
    program=(fuzz_core "-max_total_time=${2:-60}" -timeout=20 -max_len=512 -len_control=0 corpus)
    mkdir -p $folder/corpus
fi

cmake -S tests/cpp -B $folder "${options[@]}" >/dev/null
cmake --build $folder --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" >/dev/null
cd $folder
exec "./${program[0]}" "${program[@]:1}"
