# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes titles, headers and labels off a table. What could be data never goes without a note."""

from __future__ import annotations

import re
from statistics import mode

from .entries import Row, value_of

_NO_LABELS = ("nan", "inf", "true", "false")
_FAULTY = ("nan", "inf", "-inf", "*")  # MATLAB prints a common factor as "1.0e+03 *"
# The start of a word, which may be a byte that is not UTF-8.
_LETTER = re.compile(r"[^\W\d_]|[\udcc0-\udcff]")
_COULD_BE_AN_ENTRY = re.compile(
    r"(?i)[-+.0-9=]|.*[*/^]|(?:sqrt|exp|cos|sin|complex)\b|(?:[ij][0-9.]*|pi|na|none|null)$"
)
_IF_DATA = "to have all of a table read as data, put it in [brackets]"


def strip(rows: list[Row], notes: list[str]) -> list[Row]:
    """The rows of the matrix alone. A faulty row stays, so that it is refused."""
    padded = {row.line for row in rows if row.cells[-1:] == [""]}
    rows = [row._replace(cells=_trimmed(row.cells)) for row in rows]
    first = _count_headings(rows, notes)
    header, rows = rows[first - 1] if first else Row(0, []), rows[first:]
    width = max((len(row.cells) for row in rows), default=0)
    if _names_one_more(header.cells, width):
        raise ValueError(
            f"line {header.line}, column {width + 1}: "
            "the header names this column, but it has no entries"
        )
    if rows and all(row.line in padded for row in rows):
        notes.append(f"column {width + 1} is empty, and is left out")
    while len(rows) > 1 and all(len(row.cells) > 1 for row in rows):
        rest = [Row(row.line, row.cells[1:], row.first_column + 1) for row in rows]
        column = rows[0].first_column
        unnamed = header.cells[column - 1 : column] == [""]  # as pandas leaves its index
        if not _holds_labels([row.cells[0] for row in rows], column, unnamed, rest, notes):
            break
        rows = rest
    return rows


def is_data(row: Row) -> bool:
    """Whether most of its cells are numbers, and it is not a title such as "8 x 13"."""
    values = [value_of(cell) for cell in row.cells if cell]
    numbers = [value for value in values if value is not None]
    if len(values) <= 3 and len(numbers) < len(values):
        numbers = [value for value in numbers if not _is_count(value)]
    return 2 * len(numbers) > len(values)


def _count_headings(rows: list[Row], notes: list[str]) -> int:
    data = list(filter(is_data, rows))
    if not data:
        return 0
    width = mode(len(row.cells) for row in reversed(data))
    for index, row in enumerate(rows[:-1]):
        cells, rest = [cell for cell in row.cells if cell], rows[index + 1 :]
        place, fits = f"line {row.line}", len(cells) == width
        is_size = sorted(cells) == sorted([str(len(rest)), str(width)])
        if not cells or is_size or _counts(cells) or (_is_label(cells[0]) and _counts(cells[1:])):
            if fits and not _is_numbering(place, rest, notes):
                return index
        elif is_data(row) or all(cell.lower() in _FAULTY or value_of(cell) for cell in cells):
            return index
        elif fits:
            names = sum(map(_is_label, cells))
            if any(value_of(cell) is not None for cell in cells) and (
                names < 2 or not _is_label(cells[0])
            ):
                return index
            _note_possible_data(place, cells, notes)
    return len(rows) - 1


def _holds_labels(
    cells: list[str], column: int, unnamed: bool, rest: list[Row], notes: list[str]
) -> bool:
    place = f"column {column}"
    if not any(cells):
        notes.append(f"{place} is empty, and is left out")
        return True
    if _counts(cells):
        return unnamed or _is_numbering(place, rest, notes)
    filled = [cell for cell in cells if cell]
    if not all(map(_is_label, filled)) or all(map(value_of, filled)):  # j is a number
        return False
    _note_possible_data(place, filled, notes)
    return True


def _is_numbering(place: str, rest: list[Row], notes: list[str]) -> bool:
    """Whether 1, 2, 3 numbers the matrix or is a part of it: that, if the rest is like it."""
    is_part = any(_is_count(value_of(cell)) for row in rest for cell in row.cells[1:])
    fate = "is read as data; if it is one, delete it" if is_part else f"is left out; {_IF_DATA}"
    notes.append(f"{place} looks like a numbering, and {fate}")
    return not is_part


def _note_possible_data(place: str, labels: list[str], notes: list[str]) -> None:
    if len(set(labels)) < len(labels) or any(map(_COULD_BE_AN_ENTRY.match, labels)):
        notes.append(
            f"{place} ({', '.join(repr(label[:12]) for label in labels[:3])}, ...) is taken for "
            "labels, and left out; if these are entries, write them as numbers such as 0.5 or 1+2j"
        )
    numbers = [int(found[0]) for label in labels if (found := re.search(r"[0-9]+$", label[-4:]))]
    if len(numbers) == len(labels) and numbers != sorted(numbers):
        notes.append(f"the labels in {place} are not in order, and the entries stay as they stand")


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((index for index, cell in enumerate(cells, 1) if cell), default=0)]


def _is_label(cell: str) -> bool:
    return bool(_LETTER.match(cell)) and cell.lower() not in _NO_LABELS


def _is_count(value: complex | None) -> bool:
    return value is not None and abs(value.real) > 1 and value == int(value.real)


def _counts(cells: list[str]) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, ..."""
    return any(
        len(cells) > 2 - start
        and all(cell.removesuffix(".0") == str(index) for index, cell in enumerate(cells, start))
        for start in (0, 1)
    )


def _names_one_more(header: list[str], width: int) -> bool:
    numbers = [re.search(r"[0-9]{1,4}$", cell[-4:]) for cell in header[-2:]]
    if len(header) != width + 1 or not (numbers[0] and numbers[-1]):
        return False
    return int(numbers[-1][0]) == int(numbers[0][0]) + 1
