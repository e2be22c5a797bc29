# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts a table into cells, however it was typed or exported."""

from __future__ import annotations

import csv
import re

from .entries import MOST_CELLS, Row, value_of

_MARKDOWN_RULE = re.compile(r"(?=.*\|)[\s|]*(?::?-{3,}:?(?:[\s|]+|$))+")


def split(lines: list[str]) -> list[Row]:
    """The lines that hold anything. A row keeps the empty cells at its ends."""
    filled = [
        (number, line)
        for number, line in enumerate(lines, 1)
        if line.strip(' \t,;"|') and not _MARKDOWN_RULE.fullmatch(line)
    ]
    if len(filled) == 1 and re.search(r"[0-9ij][ ,]+[-+0-9ij].*;.", filled[0][1][:10_000]):
        filled = [(filled[0][0], part) for part in filled[0][1].split(";") if part.strip()]
    if len(filled) > MOST_CELLS:
        raise ValueError(f"line {filled[MOST_CELLS][0]}: there are more rows than any code has")
    return [Row(number, _cells(line, number)) for number, line in filled]


def _cells(line: str, number: int) -> list[str]:
    if line.strip().startswith("|"):  # Markdown's borders
        line = line.strip().removeprefix("|").removesuffix("|")
    line = line.rstrip(" ").removesuffix("\\\\")
    inner = line.rstrip(" \t,;|")
    delimiter = next((each for each in ";|&" if each in inner), None)
    if "," in inner and not delimiter:  # between tabs, a comma can only be a decimal one
        delimiter = "\t" if re.search(r"[^\s,]\t+[^\s,]", inner) else ","
    cells = inner.split(delimiter, MOST_CELLS)
    if len(cells) <= MOST_CELLS and delimiter and inner.count('"') > 2:  # not just round the row
        cells = next(csv.reader([inner], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    if not delimiter:
        cells = [entry for cell in cells for entry in _unpack(cell, alone=len(cells) == 1)]
    if len(cells) > MOST_CELLS:
        raise ValueError(f"line {number}: there are more columns than any code has")
    return [*cells, ""] if (delimiter or "\t") in line[len(inner) :] else cells


def _unpack(cell: str, alone: bool) -> str | list[str]:
    """A run such as ++-0 or 0110 is one entry to a character, stray characters included."""
    if value_of(cell) is not None:
        run = alone and not (cell.strip("+-0") and cell.strip("01"))
    elif "+" in cell or "-" in cell:
        run = 2 * sum(map(cell.count, "+-0")) > len(cell)
    else:
        run = alone and 2 * sum(map(cell.count, "01")) > len(cell)
    return cell[: MOST_CELLS + 1] if run and "." not in cell else [cell]
