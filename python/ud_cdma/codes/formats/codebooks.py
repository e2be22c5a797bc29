# SPDX-License-Identifier: GPL-3.0-or-later
"""Codebooks in files, as plain arrays of (chips, codewords, users).

AFF3CT's text has the numbers of users, chips and codewords, and then a row for each user and chip,
with each codeword's real and imaginary part in turn.
"""

from __future__ import annotations

import contextlib
import os
import re
import reprlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ..storage import decode, numbered_rows, read_limited, write_atomically
from . import arrays, flat, pages, reading
from .flat import SIZES
from .reading import MAX_BYTES

Place = str | os.PathLike[str]

AXES_UNUSED = "it has no array of three axes, so axes is not used"

_AXES = ("chips", "codewords", "users")
_OTHER_NAMES = {"resources": "chips", "l": "chips", "m": "codewords", "k": "users"}
_ARRAY_FILES = (".mat", ".npy", ".npz")
_BALANCE = 0.1  # the codewords' mean over the greatest entry: learned ones do not quite cancel


def is_in(path: Place, variable: str | None) -> bool:
    """Whether the file is named .cb, or holds an array of three axes: `variable`, if given."""
    if Path(path).suffix.lower() == ".cb":
        return True
    if not os.path.isfile(os.path.expanduser(path)):  # a pipe can be read only once
        return False
    data = read_limited(os.path.expanduser(path), MAX_BYTES)
    with checks.errors_of(path):
        variables = _variables(data) or {}
    chosen = [variables[variable]] if variable in variables else variables.values()
    return any(each.ndim == 3 for each in chosen)


def read(
    path: Place, axes: str | None, variable: str | None, codewords: int | None, notes: list[str]
) -> NDArray[Any]:
    """As `Codebook.load`. It adds to `notes` what the user should know of how it was read."""
    data = read_limited(os.path.expanduser(path), MAX_BYTES)
    variables = _variables(data)
    if variable is not None and variables:
        variables = {variable: variables[checks.choice("variable", variable, variables)]}
    books = {name: array for name, array in (variables or {}).items() if array.ndim == 3}
    if len(books) > 1:
        raise ValueError(
            f"it holds the arrays {', '.join(list(books)[:20])}: choose one with "
            "--variable NAME, or Codebook.load(path, variable=NAME)"
        )
    for array in books.values():
        return _plainly_ordered(array) if axes is None else array.transpose(_order(axes))
    if axes is not None:
        notes.append(AXES_UNUSED)
    if variables is None:
        if variable is not None:
            notes.append(f"it is text, so variable={variable!r} is not used")
        try:
            return _from_text(decode(data))
        except ValueError:
            table = None
            with contextlib.suppress(ValueError):
                table = reading.read(path).matrix
            if table is None or not (codewords or flat.recognise(table)):
                raise
        return _from_table(table, codewords)
    return _from_table(reading.choose(variables, variable), codewords)


def write(path: Place, codewords: NDArray[Any]) -> None:
    if Path(path).suffix.lower() in _ARRAY_FILES:
        raise ValueError(f"{path}: a codebook is saved as text, so name the file .cb")
    chips, size, users = codewords.shape
    rows = np.ascontiguousarray(codewords.transpose(2, 0, 1), complex).view(float)
    lines = [[users, chips, size], *rows.reshape(users * chips, -1).tolist()]
    text = "".join(" ".join(map(repr, line)) + "\n" for line in lines)
    write_atomically(os.path.expanduser(path), text.encode())


def _variables(data: bytes) -> dict[str, NDArray[Any]] | None:
    """The named arrays of a binary file or of MATLAB's pages; None for any other text."""
    if (variables := arrays.read(data, MAX_BYTES)) is not None:
        return variables
    text = decode(data)
    if not pages.are_in(text):
        return None
    return pages.parse("\n".join(reading.plain_lines(text))) or None


def _from_table(table: NDArray[Any], size: int | None) -> NDArray[Any]:
    if size is not None:
        if np.ndim(size) or size not in SIZES or table.shape[1] % size:
            raise ValueError(
                f"{checks.describe('codewords', size)}: must be 2, 4, 8 or 16, and divide the "
                f"table's {table.shape[1]} columns"
            )
        return flat.side_by_side(table, int(size))
    found = flat.recognise(table)
    if found and found.certain:
        return found.codewords
    raise ValueError(
        f"there is no array of three axes in it, and its table of shape {table.shape} is not "
        "plainly a codebook. If its rows are chips, with each user's M codewords side by side, "
        "use Codebook.load(path, codewords=M)"
    )


def _order(axes: str) -> list[int]:
    names = [_OTHER_NAMES.get(name, name) for name in re.findall(r"\w+", str(axes).lower())]
    if sorted(names) != list(_AXES):
        raise ValueError(
            f"{checks.describe('axes', axes)}: must name chips, codewords and users, once each"
        )
    return [names.index(name) for name in _AXES]


def _plainly_ordered(array: NDArray[Any]) -> NDArray[Any]:
    """A user's codewords share their zeros or sum to about zero, and users outnumber chips."""
    possible = [axis for axis, size in enumerate(array.shape) if size in SIZES]
    used, peak = array != 0, np.abs(array).max(initial=0)
    aligned = [axis for axis in possible if (used.any(axis) == used.all(axis)).all()] or possible
    balanced = [axis for axis in aligned if (np.abs(array.mean(axis)) <= _BALANCE * peak).all()]
    if (balanced or aligned) != [1] or array.shape[0] >= array.shape[2]:
        raise ValueError(
            f"its array has shape {array.shape}, and which axis is which is not plain. Name them "
            "in their order, as in --axes chips,codewords,users or Codebook.load(path, "
            'axes="users, chips, codewords"); saving that as NAME.cb gives a file for Companion'
        )
    return array


def _from_text(text: str) -> NDArray[Any]:
    rows = list(numbered_rows(text))
    start = next((i for i, (_, row) in enumerate(rows) if "".join(row).isdecimal()), None)
    if start is None or len(rows[start][1]) != 3:
        raise ValueError(
            "it is not .mat or .npy, nor AFF3CT's text, which starts with three whole numbers: "
            "users, chips and codewords"
        )
    (first, header), *body = rows[start:]
    users, chips, size = (int(cell[:9]) for cell in header)
    if len(body) != users * chips:
        raise ValueError(
            f"line {first}: {users} users on {chips} chips take {users * chips} rows, "
            f"but {len(body)} follow"
        )
    values = np.array([_numbers(*row, 2 * size) for row in body], float)
    return values.view(complex).reshape(users, chips, size).transpose(1, 2, 0)


def _numbers(line: int, cells: list[str], count: int) -> list[float]:
    if len(cells) != count:
        raise ValueError(
            f"line {line}: there should be {count} numbers, two for each codeword and with decimal "
            f"points, but there are {len(cells)}"
        )
    try:
        return [float(cell.replace("\u2212", "-")) for cell in cells]
    except ValueError:
        raise ValueError(f"line {line}: {reprlib.repr(cells)} are not all numbers") from None
