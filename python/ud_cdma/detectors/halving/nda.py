"""The noiseless decoding algorithm, which doubles as the test for a codeword."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...codes import Code
from ...codes.families.halving import Halving
from ..interface import Decisions, Observation
from . import joining, lattice
from .leaf import Leaf


def nda(observation: Observation, max_tries: int | None = None) -> Decisions:
    """Rounds to the nearest lattice point and inverts the code. It corrects nothing."""
    halving = halving_of(observation.code)
    counts = halving.to_counts(observation.chips, halving.occupied.astype(float))
    marks, accepted = invert(halving, lattice.nearest_points(counts))
    return Decisions(halving.to_bits(marks), ~accepted)


def halving_of(code: Code) -> Halving:
    assert code.halving, "only a plan of this family leads here"
    return code.halving


def invert(halving: Halving, points: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """Solves C m = point for each row. Returns m clipped to 0 or 1, and whether it is exact."""
    leaf = None if halving.standard_seed else Leaf(halving)
    marks, exact = _invert(np.ascontiguousarray(points.T, np.int32), halving.occupied, leaf)
    clipped = np.clip(marks, 0, halving.occupied[:, None])
    return clipped.T, exact & (clipped == marks).all(axis=0)


def _invert(
    points: NDArray[Any], occupied: NDArray[np.bool_], leaf: Leaf | None
) -> tuple[NDArray[Any], Any]:
    """The recursion, on arrays of (chips, symbols)."""
    half = len(points) // 2
    if half == 0:
        return points, True
    if leaf and len(points) == leaf.chips:  # another seed does not halve any further
        marks, distance = leaf.nearest(points.T, occupied.astype(float), occupied)
        return marks.T, distance == 0
    difference = (points[:half] - points[half:]) >> 1
    joined = joining.unmix((difference - difference[0]) & 1)
    second = difference + (joining.mixing(half) @ joined).astype(np.int32)
    first = points[half:] + second - joined.sum(axis=0, dtype=np.int32)
    slots = (len(occupied) - len(joined)) // 2
    first_marks, first_exact = _invert(first, occupied[:slots], leaf)
    second_marks, second_exact = _invert(second, occupied[slots : 2 * slots], leaf)
    return np.concatenate([first_marks, second_marks, joined]), first_exact & second_exact
