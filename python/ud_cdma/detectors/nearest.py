"""`fda-plus` and `ml`: one search for the nearest codeword, with two sets of limits.

Lattice points are tried in order of distance, so the first that the NDA accepts is the ML word.
What the tries leave goes to the halving tree. Unequal gains destroy the lattice, and other
matrices never had it: these take the depth-first search.
"""

from __future__ import annotations

from itertools import islice

import numpy as np
from numpy.typing import NDArray

from ..codes.halving import Halving
from . import lattice, sphere, tree
from .interface import Bits, Decisions, Received
from .nda import invert

_FDA_PLUS_PASSES = 256  # of K nodes each, in the depth-first search
_ML_NODES = 2**21  # the whole search for up to 20 users
_ML_TRIES = 4096
_TRIES_BEFORE_EXACT_TREE = 8


def fda_plus(received: Received, max_tries: int | None = None) -> Decisions:
    """Our detector: maximum likelihood with a cap on the work for each symbol."""
    tries = max_tries or max(16, received.code.chips)
    nodes = (max_tries or _FDA_PLUS_PASSES) * received.code.users
    return _nearest(received, tries, min(tries, tree.FULL_WIDTH), nodes)


def ml(received: Received, max_tries: int | None = None) -> Decisions:
    """Maximum likelihood: exact for the standard codes up to 16 chips, else within a budget."""
    nodes = max_tries * received.code.users if max_tries else _ML_NODES
    if received.code.chips <= tree.EXACT_CHIPS:
        return _nearest(received, _TRIES_BEFORE_EXACT_TREE, tree.FULL_WIDTH, nodes)
    tries = max_tries or _ML_TRIES
    return _nearest(received, tries, min(tries, tree.FULL_WIDTH), nodes)


def _nearest(received: Received, tries: int, width: int, nodes: int) -> Decisions:
    halving, chips = received.code.halving, received.chips
    if halving and received.gains is None:
        bits, proved = _try_lattice(halving, chips, tries)
        rest = ~proved
        bits[rest], proved[rest] = tree.nearest(halving, chips[rest], None, width)
    elif halving and received.code.chips <= tree.EXACT_CHIPS:
        bits, proved = tree.nearest(halving, chips, received.gains, tree.FULL_WIDTH)
    else:
        bits, proved = sphere.nearest(received, nodes)
    return Decisions(bits, ~proved)


def _try_lattice(
    halving: Halving, chips: NDArray[np.float64], tries: int
) -> tuple[Bits, NDArray[np.bool_]]:
    counts = halving.to_counts(chips, halving.occupied.astype(float))
    marks, accepted = invert(halving, lattice.nearest_points(counts))
    if chips.shape[1] >= tree.EXACT_CHIPS:  # below that, the tree costs less than a retry
        pending = {
            symbol: islice(lattice.points_by_distance(counts[symbol].tolist()), 1, tries)
            for symbol in np.flatnonzero(~accepted)
        }
        tried = 1
        while pending and tried < tries:  # each round doubles the tries, and tests all at once
            batch = min(tried, tries - tried, 64)
            points = [point for source in pending.values() for point in islice(source, batch)]
            found, exact = invert(halving, np.array(points))
            for row, (symbol, hits) in enumerate(
                zip(list(pending), exact.reshape(-1, batch), strict=True)
            ):
                if hits.any():
                    marks[symbol], accepted[symbol] = found[row * batch + hits.argmax()], True
                    del pending[symbol]
            tried += batch
    return halving.to_bits(marks), accepted
