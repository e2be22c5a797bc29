# SPDX-License-Identifier: GPL-3.0-or-later
"""The entries of a matrix as text, in both directions. Nothing is ever evaluated."""

from __future__ import annotations

import cmath
import re
from functools import lru_cache
from statistics import mode
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

MOST_CELLS = 1100  # in a row or a column: the largest code, with labels

_WORDS = {"+": 1, "-": -1, "true": 1, "false": 0}


class Row(NamedTuple):
    line: int
    cells: list[str]
    first_column: int = 1


@lru_cache(maxsize=256)
def value_of(cell: str) -> complex | None:
    """The finite number that a cell such as -1, +, 0,5, 3.5e-01, 1+2i or -j holds, if any."""
    cell = cell.lower()
    if not re.fullmatch(r"[-+.,0-9eij]{1,100}", cell) or cell in _WORDS:
        return _WORDS.get(cell)
    try:
        number = complex(cell.replace(",", ".").replace("i", "j"))
    except ValueError:
        return None
    return number if cmath.isfinite(number) else None


def to_matrix(rows: list[Row]) -> NDArray[Any]:
    """An error names the line and the column of the table, from 1."""
    if not rows:
        raise ValueError("there is no matrix in it")
    width = mode(len(row.cells) for row in rows)
    bare_signs = any(cell in ("+", "-") for row in rows for cell in row.cells)
    matrix = []
    for index, row in enumerate(rows):
        shares_line = len(rows) > 1 and row.line == rows[index - 1 if index else 1].line
        place = f"line {row.line}, " + (f"row {index + 1}, " if shares_line else "")
        matrix.append(values := list(map(value_of, row.cells)))
        for column, (cell, value) in enumerate(
            zip(row.cells, values, strict=True), row.first_column
        ):
            if value is None:
                raise ValueError(
                    f"{place}column {column}: {repr(cell[:40]) if cell else 'an empty cell'} "
                    "must be + or -, or a finite number such as -1, 0.5 or 1+2j"
                )
            if bare_signs and value and cell not in ("+", "-"):
                raise ValueError(
                    f"{place}column {column}: {cell!r} is a number, but other entries are bare "
                    "signs; write all in one way, with no space after a sign"
                )
        if len(values) != width:
            raise ValueError(
                f"{place}column {row.first_column + min(len(values), width)}: this row has "
                f"{len(values)} entries, where others have {width}"
            )
    array = np.array(matrix, complex)
    return array if array.imag.any() else array.real


def format_of(matrix: NDArray[Any]) -> int:
    """The oldest format that holds this matrix: 1 for entries of -1, 0 and +1, else 2."""
    return 1 if np.isin(matrix, (-1, 0, 1)).all() else 2


def to_cells(matrix: NDArray[Any]) -> list[list[str]]:
    """Exactly. Format 2 has exponents, so that no row or column can pass for a numbering."""

    def exact(number: complex) -> str:
        text = np.format_float_scientific(number.real, trim="-")
        if isinstance(number, complex):
            text += np.format_float_scientific(number.imag, trim="-", sign=True) + "j"
        return text

    spell = str if format_of(matrix) == 1 else exact
    return [list(map(spell, row)) for row in matrix.tolist()]


def to_rows(matrix: NDArray[Any]) -> list[str]:
    """Such as "++-0" in format 1, and numbers with spaces between them in format 2."""
    if format_of(matrix) == 1:
        return ["".join(row) for row in np.array(list("-0+"))[matrix.real.astype(int) + 1].tolist()]
    return [" ".join(row) for row in to_cells(matrix)]


def from_rows(rows: list[str]) -> NDArray[Any]:
    """The inverse of `to_rows`."""
    cells = (str.split(row) if str.strip(row, "-0+") else list(row) for row in rows)
    return to_matrix([Row(*numbered) for numbered in enumerate(cells, 1)])
