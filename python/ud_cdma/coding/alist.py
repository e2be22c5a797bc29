# SPDX-License-Identifier: GPL-3.0-or-later
"""MacKay's alist format for sparse matrices.

Its lines are: the numbers of columns and rows; the largest weight of each; the columns' weights;
the rows' weights; for each column the rows of its ones; for each row the columns of its ones.
Places count from 1, and a list may be padded with zeros.
"""

from __future__ import annotations

import os
import re
import reprlib
from collections.abc import Sequence

from .. import checks
from ..codes.storage import numbered_rows, read_limited, write_atomically
from . import _compiled

MAX_BYTES = 32 * 2**20

_WHOLE = re.compile(r"\+?([0-9]{1,9})(?:\.0*)?")


def load(path: str | os.PathLike[str], transpose: bool | None) -> tuple[int, list[list[int]]]:
    """The number of bits, and each check's bits, from 0."""
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"{checks.describe('path', path)}: must be the name of a file")
    turn = transpose is not None and checks.flag("transpose", transpose)
    data = read_limited(os.path.expanduser(path), MAX_BYTES)
    with checks.errors_of(path):
        columns, rows = _parse(_Lines(data.decode("utf-8-sig", "replace")))
    if len(rows) > len(columns) and transpose is None:
        raise ValueError(
            f"{path} looks transposed: it has {len(rows)} checks on {len(columns)} bits. "
            "Say which is meant, with LDPC.load(path, transpose=True) or transpose=False"
        )
    return (len(rows), columns) if turn else (len(columns), rows)


def save(path: str | os.PathLike[str], coded_bits: int, rows: Sequence[Sequence[int]]) -> None:
    halves = _transposed(rows, coded_bits), rows
    weights = [[len(ones) for ones in half] for half in halves]
    lines = [[coded_bits, len(rows)], [max(half) for half in weights], *weights]
    for half, widest in zip(halves, lines[1], strict=True):
        lines += [[i + 1 for i in sorted(ones)] + [0] * (widest - len(ones)) for ones in half]
    text = "".join(" ".join(map(str, line)) + "\n" for line in lines)
    write_atomically(os.path.expanduser(path), text.encode())


class _Lines:
    """The lines that hold numbers, one at a time. Comments and a title are passed over."""

    def __init__(self, text: str) -> None:
        self._rest = numbered_rows(text)
        self.number = 0
        self.ahead = next((line for line in self._rest if _WHOLE.fullmatch(line[1][0])), None)
        if self.ahead is None:
            raise self.error("no line starts with a number. An alist is plain text, in UTF-8")

    def take(self, what: str) -> list[int]:
        if self.ahead is None:
            raise self.error(f"the file ends here, without {what}")
        (self.number, cells), self.ahead = self.ahead, next(self._rest, None)
        values = []
        for cell in cells:
            if not (whole := _WHOLE.fullmatch(cell)):
                raise self.error(f"{reprlib.repr(cell)} in {what} is not a whole number")
            values.append(int(whole[1]))
        return values

    def take_exactly(self, what: str, count: int, low: int, high: int) -> list[int]:
        return self.checked(what, self.take(what), count, low, high)

    def checked(self, what: str, values: list[int], count: int, low: int, high: int) -> list[int]:
        if len(values) != count:
            raise self.error(f"{what} should be {count} numbers, but there are {len(values)}")
        for value in values:
            if not low <= value <= high:
                raise self.error(f"{value} in {what} must be from {low} to {high}")
        return values

    def error(self, problem: str) -> ValueError:
        return ValueError(f"line {self.number or 1}: {problem}")


def _parse(lines: _Lines) -> tuple[list[list[int]], list[list[int]]]:
    """The places of the ones in each column and in each row, from 0."""
    width, height = lines.take_exactly("the matrix's size", 2, 1, _compiled.MAX_CODED_BITS)
    lines.take_exactly("the largest weights", 2, 0, max(width, height))
    column_weights = lines.take_exactly("the columns' weights", width, 0, height)
    row_weights = lines.take_exactly("the rows' weights", height, 0, width)
    columns = [_ones(lines, f"column {i}", n, height) for i, n in enumerate(column_weights, 1)]
    rows = _transposed(columns, height)
    for row, (weight, expected) in enumerate(zip(row_weights, rows, strict=True), 1):
        if odd := set(_ones(lines, f"row {row}", weight, width)) ^ set(expected):
            raise lines.error(f"row {row} and column {min(odd) + 1} disagree on their entry")
    if lines.ahead is not None:
        raise ValueError(f"line {lines.ahead[0]}: there is more after the last row")
    return columns, rows


def _ones(lines: _Lines, which: str, weight: int, limit: int) -> list[int]:
    what = f"the places of {which}"
    if weight == 0 and (lines.ahead is None or set(lines.ahead[1]) != {"0"}):
        return []  # without padding, its line is empty
    places = lines.checked(what, [place for place in lines.take(what) if place], weight, 1, limit)
    if len(set(places)) < weight:
        raise lines.error(f"{what} have one number twice")
    return [place - 1 for place in places]


def _transposed(lists: Sequence[Sequence[int]], count: int) -> list[list[int]]:
    result: list[list[int]] = [[] for _ in range(count)]
    for index, places in enumerate(lists):
        for place in places:
            result[place].append(index)
    return result
