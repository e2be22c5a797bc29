# SPDX-License-Identifier: GPL-3.0-or-later
"""MacKay's alist format for sparse matrices.

Its lines are: the numbers of columns and rows; the largest weight of each; the columns' weights;
the rows' weights; for each column the rows of its ones; for each row the columns of its ones.
Places count from 1, and a list may be padded with zeros.

The format cannot say which columns are sent. A comment of ours does, as in "# sent: 9-60 9-12".
"""

from __future__ import annotations

import os
import re
import reprlib

import numpy as np

from ...codes.storage import write_atomically
from .. import _compiled
from .lines import Lines
from .matrix import Matrix, transposed

_SENT = re.compile(r"^[ \t]*# *sent *:(.*)", re.MULTILINE | re.IGNORECASE)
_RUN = re.compile(r"([0-9]{1,9})(?:-([0-9]{1,9}))?")


def parse(lines: Lines) -> Matrix:
    width, height = lines.take_exactly("the matrix's size", 2, 1, _compiled.MAX_CODED_BITS)
    lines.take_exactly("the largest weights", 2, 0, max(width, height))
    column_weights = lines.take_exactly("the columns' weights", width, 0, height)
    row_weights = lines.take_exactly("the rows' weights", height, 0, width)
    columns = [_ones(lines, f"column {i}", n, height) for i, n in enumerate(column_weights, 1)]
    rows = transposed(columns, height)
    for row, (weight, expected) in enumerate(zip(row_weights, rows, strict=True), 1):
        if odd := set(_ones(lines, f"row {row}", weight, width)) ^ set(expected):
            raise lines.error(f"row {row} and column {min(odd) + 1} disagree on their entry")
    lines.check_end()
    return Matrix(width, rows, _sent(lines.text, width))


def save(path: str | os.PathLike[str], matrix: Matrix) -> None:
    halves = matrix.transposed().checks, matrix.checks
    weights = [[len(ones) for ones in half] for half in halves]
    lines = [[len(half) for half in halves], [max(half) for half in weights], *weights]
    for half, widest in zip(halves, lines[1], strict=True):
        lines += [[i + 1 for i in sorted(ones)] + [0] * (widest - len(ones)) for ones in half]
    text = "".join(" ".join(map(str, line)) + "\n" for line in lines)
    if matrix.sent:
        runs = np.split(np.add(matrix.sent, 1), np.flatnonzero(np.diff(matrix.sent) != 1) + 1)
        text += f"# sent: {' '.join(f'{run[0]}-{run[-1]}' for run in runs)}\n"
    write_atomically(os.path.expanduser(path), text.encode())


def _ones(lines: Lines, which: str, weight: int, limit: int) -> list[int]:
    what = f"the places of {which}"
    if weight == 0 and (lines.ahead is None or set(lines.ahead[1]) != {"0"}):
        return []  # without padding, its line is empty
    places = lines.checked(what, [place for place in lines.take(what) if place], weight, 1, limit)
    if len(set(places)) < weight:
        raise lines.error(f"{what} have one number twice")
    return [place - 1 for place in places]


def _sent(text: str, columns: int) -> list[int] | None:
    if not (comment := _SENT.search(text)):
        return None
    sent: list[int] = []
    for cell in comment[1].replace(",", " ").split() or [""]:
        run = _RUN.fullmatch(cell)
        first, last = (int(run[1]), int(run[2] or run[1])) if run else (0, 0)
        if not 1 <= first <= last <= columns or len(sent) > _compiled.MAX_CODED_BITS:
            line = text.count("\n", 0, comment.start()) + 1
            raise ValueError(
                f"line {line}: {reprlib.repr(cell)} must be a run of the columns 1-{columns}, "
                f"with at most {_compiled.MAX_CODED_BITS} sent in all"
            )
        sent += range(first - 1, last)
    return sent
