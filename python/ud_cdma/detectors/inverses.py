# SPDX-License-Identifier: GPL-3.0-or-later
"""Each family's noiseless decoding algorithm: from u = C m to the marks m.

Arrays are (rows, points). What is no codeword gives marks other than 0 and 1, or of another word.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..codes.families import Family, Halving
from ..codes.families.construction import Matrix, hadamard
from ..codes.families.halving import LEAF_CHIPS
from .halving import nda
from .halving.joining import all_patterns
from .halving.nda import halve, times

Rows = NDArray[Any]


def solve(family: Family, points: Rows) -> Rows:
    """(slots, points)."""
    if isinstance(family, Halving) and not family.seeded:
        return nda.solve(family, points)
    if isinstance(family, Halving) or family.name not in _OWN:
        return _doubling(family, points, family.occupied)
    return _OWN[family.name](family.matrix, points)


def _doubling(family: Family, points: Rows, occupied: NDArray[np.bool_]) -> Rows:
    """The paper's recursion, for a ternary code, or one that halves only down to 8 chips."""
    half = len(points) // 2
    if half == 0:
        return points
    if isinstance(family, Halving) and len(points) == LEAF_CHIPS:
        return _seeded_leaf(family, points, occupied)
    slots = (len(occupied) - half + (family.spacing == 2)) // 2
    first, second, joined = halve(family.matrix[: 2 * half, 2 * slots : len(occupied)], points)
    halves = (first, occupied[:slots]), (second, occupied[slots : 2 * slots])
    return np.concatenate([*(_doubling(family, *each) for each in halves), joined])


def _seeded_leaf(halving: Halving, points: Rows, occupied: NDArray[np.bool_]) -> Rows:
    """A right pattern of the seed marks leaves 0 or 8 in each Walsh dimension, and 0 where the user
    is absent. In a code that is not UD several fit, and the first is taken.
    """
    walsh, seeds = hadamard(LEAF_CHIPS), halving.seed_slots
    alone, shares = times(walsh, points), times(walsh, halving.matrix[:LEAF_CHIPS, seeds])
    patterns = all_patterns(occupied[seeds]).T
    rests = alone[:, None] - (shares @ patterns)[..., None]
    marks = np.empty((len(occupied), points.shape[1]), np.int32)
    marked = LEAF_CHIPS * occupied[halving.walsh_slots, None, None]
    fits = ((rests == 0) | (rests == marked)).all(axis=0)
    marks[seeds] = patterns[:, fits.argmax(axis=0)]
    marks[halving.walsh_slots] = (alone - shares @ marks[seeds]) // LEAF_CHIPS
    return marks


def _lindstrom(matrix: Matrix, points: Rows) -> Rows:
    """From the greatest set of bits down, its rows' alternating sum has its marks as digits."""
    sets = np.arange(1, len(matrix) + 1)
    signs = np.array([1 if each.bit_count() % 2 else -1 for each in sets.tolist()])
    marks, end = np.empty((matrix.shape[1], points.shape[1]), np.int32), matrix.shape[1]
    for each in sets[::-1].tolist():
        digits = slice(end - each.bit_count(), end)
        marks[digits] = (signs * (sets & each == sets)) @ points >> np.c_[: each.bit_count()]
        marks[digits][:-1] &= 1
        points, end = points - matrix[:, digits] @ marks[digits], digits.start
    return marks


def _antipodal(matrix: Matrix, points: Rows) -> Rows:
    """The first row counts all marks, and the others differ from it by twice Lindstrom's."""
    marks = _lindstrom((1 - matrix[1:, 1:]) // 2, (points[0] - points[1:]) >> 1)
    return np.vstack([points[0] - marks.sum(axis=0), marks])


def _side_by_side(points: Rows, base_chips: int, base: Callable[[Rows], Rows]) -> Rows:
    """The first two rows give the middle user, and the sum of each side."""
    if len(points) == base_chips:
        return base(points)
    right, middle = np.divmod(points[0] - points[1], 2)
    sides = zip((points[1] + right, right), np.split(points[2:], 2), strict=True)
    first, last = (_side_by_side(np.vstack(side), base_chips, base) for side in sides)
    return np.vstack([first, middle, last])


def _kulhandjian_base(rows: Rows) -> Rows:
    right, m4 = np.divmod(rows[0] - rows[1], 2)
    m0_less_m3, m1 = np.divmod(rows[2] + rows[3], 2)
    m5_less_m7 = (rows[2] - rows[3]) >> 1
    m3, m2 = np.divmod(rows[1] + right - m1 - m0_less_m3, 2)
    m7, m6 = np.divmod(right - m5_less_m7, 2)
    return np.array([m3 + m0_less_m3, m1, m2, m3, m4, m7 + m5_less_m7, m6, m7])


def _singh(points: Rows) -> Rows:
    """Solves H z + [C; 0] m for any whole z. In top - bottom, z has marks as its last bit."""
    if len(points) == 2:
        return times(hadamard(2), points) >> 1
    top, bottom = np.split(points, 2)
    mixed, deeper = np.split(_singh(top - bottom), [len(top)])
    second, marks = np.divmod(mixed, 2)
    first = second + times(hadamard(len(top)), bottom) // len(top)
    return np.vstack([first, second, marks, deeper])


_OWN: dict[str, Callable[[Matrix, Rows], Rows]] = {
    "lindstrom": _lindstrom,
    "antipodal": _antipodal,
    "mashayekhi": lambda _, points: _side_by_side(points, 1, lambda row: row),
    "kulhandjian": lambda _, points: _side_by_side(points, 4, _kulhandjian_base),
    "singh": lambda _, points: _singh(points),
}
