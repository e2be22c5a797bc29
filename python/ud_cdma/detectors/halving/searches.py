"""The searches that plans name for a code that halves."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._native import search_step
from ...codes.families.halving import Halving
from ..interface import Bits, Found, Observation
from . import lattice, tree
from .nda import halving_of, invert

_POINTS_AT_ONCE = 2**17  # bounds the memory of the retries


def try_lattice(observation: Observation, tries: int, best: Bits | None = None) -> Found:
    """Tries lattice points in order of distance. The first that the NDA accepts is the nearest."""
    halving, chips = halving_of(observation.code), observation.chips
    counts = halving.to_counts(chips, halving.occupied.astype(float))
    marks, accepted = invert(halving, lattice.nearest_points(counts))
    rejects = np.flatnonzero(~accepted).tolist() if tries > 1 else []
    step = max(1, _POINTS_AT_ONCE // tries)
    for start in range(0, len(rejects), step):
        for symbol, found in _retry(halving, counts, rejects[start : start + step], tries):
            marks[symbol], accepted[symbol] = found, True
    return Found(halving.to_bits(marks), accepted, guessed=False)


def _retry(
    halving: Halving, counts: NDArray[np.float64], symbols: list[int], tries: int
) -> Iterator[tuple[int, NDArray[Any]]]:
    """The symbols that reach a codeword within `tries` points, each with its marks."""
    pending = {s: islice(lattice.points_by_distance(counts[s].tolist()), 1, None) for s in symbols}
    tried = 1
    while pending and tried < tries:  # each round doubles the tries, and tests all at once
        batch = min(tried, tries - tried, 256)
        points = [point for source in pending.values() for point in islice(source, batch)]
        marks, exact = invert(halving, np.array(points))
        for row, symbol in enumerate(list(pending)):
            for hit in np.flatnonzero(exact[row * batch : (row + 1) * batch])[:1]:
                yield symbol, marks[row * batch + hit]
                del pending[symbol]
        tried += batch


def search_tree(observation: Observation, width: int, best: Bits | None) -> Found:
    halving = halving_of(observation.code)
    return Found(*tree.nearest(halving, observation.chips, observation.gains, width))


def tree_llrs(
    observation: Observation, step: search_step, best: Bits | None
) -> NDArray[np.float64]:
    """Where `best` is nearer than any word that a narrow tree found, it sets the signs."""
    code, chips, variances = observation.code, observation.chips, observation.variances()
    sums = step.search == "tree-sum"
    llrs = tree.llrs(halving_of(code), chips, observation.gains, variances, step.cap, sums)
    if best is None:
        return llrs
    signs, scale = 2.0 * best - 1, 2 * variances[:, None]
    lead = (observation.distances(llrs > 0) - observation.distances(best))[:, None]
    gaps = np.maximum(scale * signs * llrs, 0) + lead
    return np.where(lead > 0, signs * np.minimum(gaps, step.unseen_gap) / scale, llrs)
