# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the matrix in a file, going by the contents and not the name."""

from __future__ import annotations

import csv
import json
import os
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ..storage import decode, read_limited
from . import arrays, labels, literals, pages, tables
from .entries import Row, to_matrix

MAX_BYTES = 16 * 2**20  # the largest complex code, as numpy.savetxt writes it, fits
MAX_LINES = 50_000  # bounds the time spent on a file that is no code
_FORMATS = (1, 2)
_NOT_A_MATRIX = "A matrix has two axes; Codebook.load reads an array of three"

_HEADER = re.compile(r"# ud-cdma code, format (\d{1,9})(?:: (\d{1,9}) chips, (\d{1,9}) users)?")
_PLAIN = {  # U+DC96, U+DC97 and U+DCA0 are Windows' dashes and hard space, as `decode` gives them
    **dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\udc96\udc97"), "-"),
    **dict.fromkeys(map(ord, "\ufeff\u200b\x1a\xa0\udca0"), " "),
    **{ord(plain) + 0xFEE0: plain for plain in "0123456789+-.,;"},  # full-width forms
}
# A spreadsheet's #REF! is a stray value, not a comment.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|%|//|```|\\(?:begin|end)\b")
_SPACED_COMPLEX = re.compile(r"(?<=[0-9.]) {0,3}([-+]) {1,20}(?=[0-9.]{0,40}(?:e[-+]\d+)?[ij]\b)")
_TIMES_J = re.compile(  # 1j*0.5 or 0.5*1i, as a whole term
    r"(?<![\w.*/^])(?:1?[ij] ?\* ?({0})|({0}) ?\* ?1?[ij]\b)".format(r"[\d.]{1,40}(?:e[-+]?\d+)?")
)
_BLOCK_COMMENT = re.compile(r"\s*%([{}])\s*")  # MATLAB's marks, each alone on its line
_BRACKETED_COMPLEX = re.compile(r"(?<!\w)\(([-+.0-9e]{1,100}j)\)")  # as Python prints them


class Reading(NamedTuple):
    matrix: NDArray[Any]  # two-dimensional, of numbers
    oriented: bool  # the file itself says that its rows are chips
    notes: list[str]  # what the user should know of how it was read


def read(path: str | os.PathLike[str], variable: str | None = None) -> Reading:
    """`variable` says which matrix to take from a .mat or .npz file."""
    data = read_limited(os.path.expanduser(path), MAX_BYTES)
    with checks.errors_of(path, csv.Error):
        if (variables := arrays.read(data, MAX_BYTES)) is not None:
            return Reading(choose(variables, variable), False, [])
        notes = [] if variable is None else [f"it is text, so variable={variable!r} is not used"]
        return Reading(*_from_text(decode(data), notes), notes)


def read_text(path: str | os.PathLike[str]) -> str:
    return decode(read_limited(os.path.expanduser(path), MAX_BYTES))


def choose(variables: dict[str, NDArray[Any]], name: str | None) -> NDArray[Any]:
    matrices = {key: value for key, value in variables.items() if value.ndim == 2}
    if name is not None:
        if checks.choice("variable", name, variables) not in matrices:
            raise ValueError(f"{name} has shape {variables[name].shape}. {_NOT_A_MATRIX}")
        return matrices[name]
    likely = [key for key, value in matrices.items() if min(value.shape) > 1] or list(matrices)
    if not likely:
        raise ValueError("there is no two-dimensional array of numbers in it")
    if len(likely) > 1:
        raise ValueError(
            f"it holds the matrices {', '.join(likely[:20])}: choose one with "
            "--variable NAME, or Code.load(path, variable=NAME)"
        )
    return matrices[likely[0]]


def plain_lines(text: str) -> list[str]:
    """Without comments, and with each complex number as one word."""
    if "\0" in text:
        raise ValueError("this is not text, a .npy file or a .mat file; export the matrix as CSV")
    text = _TIMES_J.sub(r"\1\2j", text.translate(_PLAIN))
    text = _BRACKETED_COMPLEX.sub(r"\1", _SPACED_COMPLEX.sub(r"\1", text))
    lines = re.split(r"\r\n?|\n", text, maxsplit=MAX_LINES)
    if len(lines) > MAX_LINES:
        raise ValueError(f"there are more than {MAX_LINES} lines")
    depth = 0
    for index, line in enumerate(lines):
        if mark := _BLOCK_COMMENT.fullmatch(line):
            depth = max(depth + (1 if mark[1] == "{" else -1), 0)
        lines[index] = "" if depth else _COMMENT.split(line, maxsplit=1)[0]
    return lines


def _from_text(text: str, notes: list[str]) -> tuple[NDArray[Any], bool]:
    lines = plain_lines(text)
    if pages.are_in(bare := "\n".join(lines)):
        raise ValueError(f"it has the pages of an array. {_NOT_A_MATRIX}")
    if re.match(r'\s*\{\s*"', bare):
        return _from_json(bare, notes), True
    header = _HEADER.match(text.translate(_PLAIN).lstrip())
    if header:
        _check_format(int(header[1]))
    matrix = _from_lines(lines, notes)
    if header and header[2] and matrix.shape != (int(header[2]), int(header[3])):
        raise ValueError(
            f"it has {len(matrix)} rows of {matrix.shape[1]}, but its first line says {header[2]} "
            f"chips and {header[3]} users; if you edited it, correct or delete that line"
        )
    return matrix, bool(header)


def _from_lines(lines: list[str], notes: list[str]) -> NDArray[Any]:
    for index, line in enumerate(lines):
        if (start := literals.start(line, lines[index + 1 : index + 3])) is not None:
            if not any(map(labels.is_data, tables.split(lines[:index]))):
                return literals.parse("\n".join([line[start:], *lines[index + 1 :]]), index + 1)
            break
    rows = labels.strip(tables.split(lines), notes)
    matrix = to_matrix(rows)
    _note_a_slip(rows, matrix, notes)
    return matrix


def _note_a_slip(rows: list[Row], matrix: NDArray[Any], notes: list[str]) -> None:
    """Such as one 11 in a table of -1, 0 and +1."""
    others = np.argwhere(~np.isin(matrix, (-1, 0, 1)))
    if len(others) == 1:
        row, column = rows[others[0, 0]], others[0, 1]
        if (cell := row.cells[column]).lstrip("+-").isdigit():
            notes.append(
                f"line {row.line}, column {row.first_column + column}: "
                f"{cell!r} is the only entry that is not -1, 0 or +1"
            )


def _from_json(text: str, notes: list[str]) -> NDArray[Any]:
    try:
        stored = json.loads(text)
        rows = json.dumps(stored["matrix"])
    except (KeyError, RecursionError):
        raise ValueError('a JSON object must have the rows under "matrix"') from None
    _check_format(stored.get("format", 1))
    return _from_lines([rows], notes)


def _check_format(version: object) -> None:
    if version not in _FORMATS:
        raise ValueError(
            f"it has format {version!r}, and this version reads formats 1 and 2: "
            "a newer gr-ud_cdma may read it"
        )
