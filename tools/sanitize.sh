#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
# Runs the C++ tests under the address and undefined-behaviour sanitizers.
# By default they cover AVX2 and plain code; `--all-targets` takes twice as long to compile.
# `--fuzz SECONDS` runs libFuzzer on the core instead, and needs Clang with its runtime.
set -euo pipefail
cd "$(dirname "$0")/.."

folder=build/sanitize program=(qa_core --gtest_brief=1)
options=("-DCMAKE_CXX_FLAGS=-DHWY_DISABLED_TARGETS='(HWY_AVX3|HWY_SSE4|HWY_SSSE3)'")
if [ "${1:-}" = --all-targets ]; then
    folder=build/sanitize-all options=()
elif [ "${1:-}" = --fuzz ]; then
    folder=build/fuzz options=(-DUD_CDMA_FUZZ=ON -DCMAKE_CXX_COMPILER=clang++)
    program=(fuzz_core "-max_total_time=${2:-60}" -timeout=20 -max_len=512 -len_control=0 corpus)
    mkdir -p $folder/corpus
fi

cmake -S tests/cpp -B $folder "${options[@]}" >/dev/null
cmake --build $folder --parallel "$(getconf _NPROCESSORS_ONLN)" >/dev/null
cd $folder
exec "./${program[0]}" "${program[@]:1}"
