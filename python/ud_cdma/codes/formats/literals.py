# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a MATLAB, Python, C or JSON literal, or a bracketed row on each line."""

from __future__ import annotations

import re
from itertools import islice
from typing import Any

from numpy.typing import NDArray

from .entries import MOST_CELLS, Row, to_matrix

_NAME = re.compile(r"[\w \t.*&:<>\[\]-]{0,80}=\s*(?=[\w\[({])|\s*")
_CALLS = re.compile(r"(?:[A-Za-z][\w.]{0,30}\(\s*){0,4}(?=[\[({])")
_TOKEN = re.compile(r"\.\.\.[ \t]*\n|[\[\](){};\n]|(?:(?!\.\.\.[ \t]*\n)[^\s\[\](){};,])+")
_END = re.compile(r"(?:,? ?(?:dtype ?= ?)?[A-Za-z'\"][\w.'\"]*(?= ?\)))?[ )]*(\.?'|\.T)?[ ;,]*")
_PADDED_IMAGINARY = re.compile(r"(?<=[0-9.]) {1,20}(?=[-+][0-9.]{1,40}(?:e[-+][0-9]{1,3})?j)")


def start(line: str, following: list[str]) -> int | None:
    """Where in `line` the brackets of `C = np.array([[1, ...` or the like begin."""
    name = _NAME.match(line)
    assert name
    calls = _CALLS.match(line, name.end())
    if not calls:
        return None
    inside = " ".join([line[calls.end() :][:200], *(each[:200] for each in following)])
    opens_rows = re.match(r'[\[({\s]+(?:"?[-+.0-9]|[ij]\b|True|False|$)', inside)
    is_title = re.fullmatch(r"[\[(][^\[(,;]*[A-Za-z]{2}[^,;]*[\])].*", line.strip()[:200])
    return calls.end() if opens_rows and not (is_title and "True" not in inside) else None


def parse(text: str, line: int) -> NDArray[Any]:
    """`text` starts at the first bracket, which is on this line of the file."""
    rows: list[Row] = []
    nested = bool(re.match(r"[\[({]\s*[\[({]", text))
    if nested:  # "1. +2.j" is one entry to NumPy, and two to MATLAB
        text = _PADDED_IMAGINARY.sub("", text)
    depth, row_is_open, end = 0, False, 0
    for found in islice(_TOKEN.finditer(text), MOST_CELLS**2 // 2):
        token, end = found[0], found.end()
        if token in "[({":
            depth, row_is_open = depth + 1, False
        elif token in "])}":
            depth, row_is_open = depth - 1, False
            if depth == 0 and not re.match(r"[\s,;]*[\[({]", text[end : end + 200]):
                break
        elif token == ";" or token == "\n":
            row_is_open &= token == "\n" and nested
        elif nested or not token.startswith("..."):
            if not row_is_open:
                rows.append(Row(line, []))
            rows[-1].cells.append(token.strip().strip('"'))
            row_is_open = True
            if max(len(rows), len(rows[-1].cells)) > MOST_CELLS:
                raise ValueError(f"line {line}: there are more entries than any code has")
        line += token.count("\n")
    matrix = to_matrix(rows)
    if depth:
        raise ValueError(f"line {line}: a bracket is never closed")
    after = " ".join(text[end:].split())
    ending = _END.fullmatch(after[:200])
    if not ending:
        raise ValueError(f"line {line}: {after[:30]!r} follows the matrix, which must stand alone")
    if ending[1] == "'":  # MATLAB's conjugates too
        matrix = matrix.conj()
    return matrix.T if ending[1] else matrix
