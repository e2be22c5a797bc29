# SPDX-License-Identifier: GPL-3.0-or-later
"""The noiseless decoding algorithm, which doubles as the test for a codeword."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..codes import Code
from ..codes.families import Family
from .interface import Decisions, Observation
from .inverses import solve

FAR = 4096  # counts are clipped to this: beyond those of 1,280 users, and far within int32


def nda(observation: Observation, max_tries: int | None = None) -> Decisions:
    """Rounds to the nearest lattice point and inverts the code. It corrects nothing."""
    bits, accepted = decode_noiseless(family_of(observation.code), observation.chips)
    return Decisions(bits, ~accepted)


def family_of(code: Code) -> Family:
    assert code.family, "only a family's plan leads here"
    return code.family


def decode_noiseless(family: Family, chips: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """From chips, (symbols, L), to bits, (symbols, K), and whether each symbol was a codeword.

    A user's indicator m is 1 if it sent -1, and 0 if it sent +1. So the chips are y = C (1 - 2 m),
    and the *counts* (C 1 - y) / 2 are C m. `family` has C with its columns in recursive order.
    """
    counts = family.to_counts(chips)
    indicators, accepted = invert(family, nearest_points(family, counts))
    return family.to_bits(indicators), accepted


def nearest_points(family: Family, counts: NDArray[np.float64]) -> NDArray[np.int32]:
    """Rounds each row to whole numbers: all even or all odd, unless the code has zeros in it."""
    counts = np.clip(counts, -FAR, FAR)
    if family.spacing == 1:
        return np.rint(counts).astype(np.int32)
    even = 2 * np.rint(counts / 2)
    errors = counts - even
    # An entry is as far from the nearest odd number as its error is from 1.
    odd_is_nearer = np.abs(errors).sum(axis=1, keepdims=True) > counts.shape[1] / 2
    return (even + np.copysign(odd_is_nearer, errors)).astype(np.int32)


def invert(family: Family, points: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """Solves C m = point for each row. Returns m clipped to 0 or 1, and whether it is exact."""
    rows = np.ascontiguousarray(points.T, np.int32)
    indicators = np.clip(solve(family, rows), 0, family.occupied[:, None])
    return indicators.T, (family.matrix @ indicators.astype(np.float32) == rows).all(axis=0)
