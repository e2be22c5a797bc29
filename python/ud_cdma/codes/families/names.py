# SPDX-License-Identifier: GPL-3.0-or-later
"""Names such as "plus-16x33". Each means one matrix for ever."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _native, checks
from .construction import MAX_CHIPS, MAX_USERS
from .welch import welch

LENGTHS = {family.name: family.lengths for family in _native.families()}
FAMILIES = (*LENGTHS, "welch")  # which is real, has no fast paths, and has any size

_NAME = re.compile(
    r"(?:(?P<family>[^\W\d_]+(?:[-_ \u2013][^\W\d_]+)*)[-_ \u2013]*)?"
    r"(?P<chips>\d{1,9}) ?[x\u00d7] ?(?P<users>\d{1,9})"
)


class Name(NamedTuple):
    family: str
    chips: int
    users: int

    def __str__(self) -> str:
        return f"{self.family}-{self.chips}x{self.users}".removeprefix("standard-")

    def matrix(self) -> NDArray[Any]:
        """(chips, users). An unknown family gets the list, and a wrong size the nearest ones."""
        checks.choice("family", self.family, FAMILIES)
        users = checks.integer("users", self.users, 1)
        if self.family == "welch":
            chips = checks.integer("chips", self.chips, 1, MAX_CHIPS)
            return welch(chips, checks.integer("users", users, chips, MAX_USERS))
        return np.array(_native.named_columns(self.family, self.chips, users), np.int8).T


def parse_name(text: str) -> Name | None:
    """None unless it has the form FAMILY-LxK or LxK. Case and separators are free."""
    parts = _NAME.fullmatch(text.strip().lower().replace("\u00f6", "o"))
    if not parts:
        return None
    family = re.sub(r"[_ \u2013]", "-", parts["family"] or "standard")
    return Name(family, int(parts["chips"]), int(parts["users"]))


def full_size(family: str, chips: int) -> Name:
    """The family's code of this length, with all its users."""
    return Name(family, chips, len(_native.named_columns(family, chips, 0)))
