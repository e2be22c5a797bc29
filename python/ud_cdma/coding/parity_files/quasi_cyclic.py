# SPDX-License-Identifier: GPL-3.0-or-later
"""AFF3CT's format for quasi-cyclic matrices.

Its lines are: the numbers of columns and rows of blocks, and the lifting size; each row's shifts,
with -1 for a block of zeros; and optionally, for each column, 1 if it is sent and 0 if punctured.
A bare base graph has only the shifts.
"""

from __future__ import annotations

from ... import checks
from .. import _compiled
from .lines import Lines
from .matrix import Matrix

_MOST = _compiled.MAX_CODED_BITS


def parse(lines: Lines, lifting: int | None) -> Matrix:
    if lifting is not None:
        lifting = checks.integer("lifting", lifting, 1, _MOST)
    if lines.width() > 3:
        return _bare(lines, lifting)
    columns, rows, size = lines.take_exactly("the columns, rows and lifting size", 3, 1, _MOST)
    if max(columns, rows) * size > _MOST:
        raise lines.error(f"the matrix may have at most {_MOST} rows and columns, once lifted")
    if lifting not in (None, size):
        raise lines.error(f"the lifting size is {size}, so it cannot be lifting={lifting}")
    shifts = [_shifts(lines, row, columns, size) for row in range(rows)]
    sent = None
    if lines.ahead is not None:
        is_sent = lines.take_exactly("the columns that are sent", columns, 0, 1)
        if not any(is_sent):
            raise lines.error("no column is sent")
        sent = [bit for bit in range(columns * size) if is_sent[bit // size]]
    lines.check_end()
    return Matrix(columns * size, _compiled.quasi_cyclic_checks(shifts, size), sent)


def _bare(lines: Lines, lifting: int | None) -> Matrix:
    columns = lines.width()
    shifts: list[list[int]] = []
    while lines.ahead is not None:
        shifts.append(_shifts(lines, len(shifts), columns, lifting or _MOST))
    if {shift for row in shifts for shift in row} <= {0, 1}:
        raise ValueError("it holds only 0 and 1, not shifts: give a matrix to LDPC.from_matrix")
    if lifting is None:
        raise ValueError(
            "it is a bare base graph, which needs its lifting size Z: start the file with the line "
            f'"{columns} {len(shifts)} Z", or use LDPC.load(path, lifting=Z)'
        )
    return Matrix(columns * lifting, _compiled.quasi_cyclic_checks(shifts, lifting))


def _shifts(lines: Lines, row: int, columns: int, lifting: int) -> list[int]:
    """A larger shift is refused, as some standards wrap it and others scale it."""
    return lines.take_exactly(f"the shifts of row {row + 1}", columns, -1, lifting - 1)
