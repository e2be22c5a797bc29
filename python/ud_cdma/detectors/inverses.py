# SPDX-License-Identifier: GPL-3.0-or-later
"""Each family's noiseless decoding algorithm: from u = C m to the indicators m.

Arrays are (rows, points). What is no codeword gives values other than 0 and 1, or another word.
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
    """(positions, points)."""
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
    positions = (len(occupied) - half + (family.spacing == 2)) // 2
    first, second, joined = halve(family.matrix[: 2 * half, 2 * positions : len(occupied)], points)
    halves = (first, occupied[:positions]), (second, occupied[positions : 2 * positions])
    return np.concatenate([*(_doubling(family, *each) for each in halves), joined])


def _seeded_leaf(halving: Halving, points: Rows, occupied: NDArray[np.bool_]) -> Rows:
    """A right hypothesis on the seeds leaves 0 or 8 in each Walsh dimension, and 0 where the user
    is absent. In a code that is not UD several fit, and the first is taken.
    """
    walsh, seeds = hadamard(LEAF_CHIPS), halving.seed_positions
    alone, shares = times(walsh, points), times(walsh, halving.matrix[:LEAF_CHIPS, seeds])
    hypotheses = all_patterns(occupied[seeds]).T
    rests = alone[:, None] - (shares @ hypotheses)[..., None]
    indicators = np.empty((len(occupied), points.shape[1]), np.int32)
    if_negative = LEAF_CHIPS * occupied[halving.walsh_positions, None, None]
    fits = ((rests == 0) | (rests == if_negative)).all(axis=0)
    indicators[seeds] = hypotheses[:, fits.argmax(axis=0)]
    indicators[halving.walsh_positions] = (alone - shares @ indicators[seeds]) // LEAF_CHIPS
    return indicators


def _lindstrom(matrix: Matrix, points: Rows) -> Rows:
    """From the greatest set of bits down, its rows' alternating sum has its m as digits."""
    sets = np.arange(1, len(matrix) + 1)
    signs = np.array([1 if each.bit_count() % 2 else -1 for each in sets.tolist()])
    indicators, end = np.empty((matrix.shape[1], points.shape[1]), np.int32), matrix.shape[1]
    for each in sets[::-1].tolist():
        digits = slice(end - each.bit_count(), end)
        indicators[digits] = (signs * (sets & each == sets)) @ points >> np.c_[: each.bit_count()]
        indicators[digits][:-1] &= 1
        points, end = points - matrix[:, digits] @ indicators[digits], digits.start
    return indicators


def _antipodal(matrix: Matrix, points: Rows) -> Rows:
    """The first row counts all indicators, and the others differ from it by twice Lindstrom's."""
    indicators = _lindstrom((1 - matrix[1:, 1:]) // 2, (points[0] - points[1:]) >> 1)
    return np.vstack([points[0] - indicators.sum(axis=0), indicators])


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
    """Solves H z + [C; 0] m for any whole z. In top - bottom, z has indicators as its last bit."""
    if len(points) == 2:
        return times(hadamard(2), points) >> 1
    top, bottom = np.split(points, 2)
    mixed, deeper = np.split(_singh(top - bottom), [len(top)])
    second, indicators = np.divmod(mixed, 2)
    first = second + times(hadamard(len(top)), bottom) // len(top)
    return np.vstack([first, second, indicators, deeper])


_OWN: dict[str, Callable[[Matrix, Rows], Rows]] = {
    "lindstrom": _lindstrom,
    "antipodal": _antipodal,
    "mashayekhi": lambda _, points: _side_by_side(points, 1, lambda row: row),
    "kulhandjian": lambda _, points: _side_by_side(points, 4, _kulhandjian_base),
    "singh": lambda _, points: _singh(points),
}
