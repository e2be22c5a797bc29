# SPDX-License-Identifier: GPL-3.0-or-later
"""The named codes side by side, to choose among. tools/measure_families.py measures them."""

from __future__ import annotations

import csv
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import checks
from .code import Code
from .families.construction import MAX_USERS
from .families.names import parse_name

MEASURED = Path(__file__).parent / "families" / "measured.csv"
_USUAL_CHIPS = (4, 8, 12, 16, 24, 32, 64, 128, 256)


class Choice(NamedTuple):
    name: str
    family: str
    chips: int
    users: int
    alphabet: str
    squared_distance: float | None  # the least between two words, over Eb; None if not determined
    ebn0_db: float | None  # for a BER of 1e-3 with fda-plus; None if it does not get there


def choices(users: int | None = None) -> list[Choice]:
    """The full codes of the usual lengths, or each family's shortest that holds `users`.

    The shorter come first, and among those of one length the ones that need less power.
    """
    with MEASURED.open(newline="") as file:
        found = sorted(map(_choice, csv.DictReader(file)), key=_rank)
    if users is None:
        return [each for each in found if each.chips in _USUAL_CHIPS]
    users = checks.integer("users", users, 1, MAX_USERS)
    shortest = {each.family: each for each in reversed(found) if each.users >= users}
    return sorted(shortest.values(), key=_rank)


def alphabet(code: Code) -> str:
    """antipodal, binary, ternary, real or complex."""
    if code.matrix.dtype != np.int8:
        return "complex" if np.iscomplexobj(code.matrix) else "real"
    return "antipodal" if code.matrix.all() else "ternary" if code.matrix.min() else "binary"


def _choice(row: dict[str, str]) -> Choice:
    name = parse_name(row["name"])
    assert name
    figures = (float(row[key]) if row[key] else None for key in ("squared_distance", "ebn0_db"))
    return Choice(row["name"], *name, row["alphabet"], *figures)


def _rank(choice: Choice) -> tuple[int, float]:
    return choice.chips, choice.ebn0_db or math.inf
