#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
# Checks format, lint and types. With --fix, it first mends what it can.
set -euo pipefail
cd "$(dirname "$0")/.."
PATH=$PWD/.venv/bin:$PATH
mapfile -t cpp < <(find . \( -name '.?*' -o -name 'build*' \) -prune -o \( -name '*.cc' -o -name '*.h' \) -print)

if [ "${1:-}" = --fix ]; then
    ruff check -q --fix-only
    ruff format -q
    clang-format -i "${cpp[@]}"
fi
ruff check
ruff format --check
clang-format --dry-run --Werror "${cpp[@]}"
mypy
