# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads arrays of three axes from MATLAB's text, a page at a time: `CB(:,:,1) = [...];`.

The pages may stand in a script, or be as MATLAB prints them. Nothing is run, so any other statement
that sets such an array is refused.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import literals, tables
from .entries import to_matrix

_MOST_PAGES = 5000
_NAME = r"(?<![\w.])([A-Za-z][\w.]{0,62})"
_PAGE = re.compile(_NAME + r" ?\(((?: *: *,){2} *\d{1,9} *| *\d{1,9} *(?:, *: *){2})\) *=(?!=)")
_ASSIGNMENT = re.compile(r"(function\b.{0,200})|" + _NAME + r" *(\([^=\n]{0,80}\))? *[-+*/]?=(?!=)")
_BRACKETS = re.compile(r"(\s*)(\[[^\[\]]*\]?[^;,\n]*)")
_PRINTED = re.compile(r"(?:[ \t]*(?:[-+.\d].*)?(?:\n|$))*")
_ZEROS = re.compile(r" *(?:complex\()?zeros\(| *\[ *\]")


def are_in(text: str) -> bool:
    return bool(_PAGE.search(text))


def parse(text: str) -> dict[str, NDArray[Any]]:
    """The arrays by name, from text without comments."""
    pages: dict[str, dict[tuple[int, int], NDArray[Any]]] = {}  # by axis and number
    starts: dict[str, int] = {}
    line, counted = 1, 0
    for count, found in enumerate(_PAGE.finditer(text)):
        line, counted = line + text.count("\n", counted, found.start()), found.start()
        name, indices = found[1], found[2].replace(" ", "").split(",")
        axis = 2 if indices[0] == ":" else 0
        own, place = pages.setdefault(name, {}), (axis, int(indices[axis]))
        starts.setdefault(name, found.start())
        if place in own:
            raise ValueError(f"line {line}: page {place[1]} of {name} is set twice")
        if count == _MOST_PAGES:
            raise ValueError(f"line {line}: there are more pages than any codebook has")
        own[place] = _page(text, found.end(), line)
    _check_only_pages(text, starts)
    return {name: _stacked(name, own) for name, own in pages.items()}


def _page(text: str, start: int, line: int) -> NDArray[Any]:
    if brackets := _BRACKETS.match(text, start):
        return literals.parse(brackets[2], line + brackets[1].count("\n"))
    printed = _PRINTED.match(text, start)
    rows = printed[0].split("\n") if printed else []
    if not any(map(str.strip, rows)):
        raise ValueError(f"line {line}: a page must be plain numbers, as nothing in a file is run")
    return to_matrix([row._replace(line=row.line + line - 1) for row in tables.split(rows)])


def _check_only_pages(text: str, starts: dict[str, int]) -> None:
    """Before its first page, an array may be made of zeros."""
    for found in _ASSIGNMENT.finditer(text):
        name, at = found[2], found.start()
        if name not in starts or _PAGE.match(text, at):
            continue
        if at > starts[name] or not _ZEROS.match(text, found.end()):
            line = text.count("\n", 0, at) + 1
            raise ValueError(
                f"line {line}: this changes {name}, and nothing in a file is run. "
                f"Run it in MATLAB, and save {name} in a .mat file"
            )


def _stacked(name: str, pages: dict[tuple[int, int], NDArray[Any]]) -> NDArray[Any]:
    axis, _ = first = min(pages)
    for number in range(1, len(pages) + 1):
        if (page := pages.get((axis, number))) is None:
            raise ValueError(f"{name} has no page {number}")
        if page.shape != pages[first].shape:
            raise ValueError(
                f"page {number} of {name} has shape {page.shape}, "
                f"but page 1 has {pages[first].shape}"
            )
    return np.stack([pages[place] for place in sorted(pages)], axis)
