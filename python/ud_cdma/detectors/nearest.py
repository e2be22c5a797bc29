"""`fda-plus` and `ml`: one search for the nearest codeword, with two sets of limits.

Lattice points are tried in order of distance, so the first that the NDA accepts is the ML word.
What the tries leave goes to the halving tree. Unequal gains destroy the lattice, and other
matrices never had it: these take the depth-first search.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..codes.families.halving import Halving
from . import sphere
from .halving import lattice, tree
from .halving.nda import invert
from .interface import Bits, Decisions, Received

_FDA_PLUS_PASSES = 256  # of K nodes each, in the depth-first search
_FDA_PLUS_TRIES = {16: 16, 32: 512, 64: 16384}  # within 10% of ML's errors at a BER of 1e-2
_FDA_PLUS_WIDTH = 64
_ML_NODES = 2**21  # the whole search for up to 20 users
_ML_TRIES = 65536
_TRIES_BEFORE_SHORT_TREE = 4
_FEW_JOINING_USERS = 8
_POINTS_AT_ONCE = 2**17  # bounds the memory of the retries


def fda_plus(received: Received, max_tries: int | None = None) -> Decisions:
    """Our detector: maximum likelihood with a cap on the work for each symbol."""
    code = received.code
    tries = max_tries or _FDA_PLUS_TRIES.get(max(code.chips, 16), _FDA_PLUS_TRIES[64])
    width = min(tries, tree.FULL_WIDTH if max_tries else _FDA_PLUS_WIDTH)
    return _nearest(received, tries, width, (max_tries or _FDA_PLUS_PASSES) * code.users)


def ml(received: Received, max_tries: int | None = None) -> Decisions:
    """Maximum likelihood: exact for the standard codes up to 16 chips, else within a budget."""
    nodes = max_tries * received.code.users if max_tries else _ML_NODES
    if received.code.chips <= tree.EXACT_CHIPS:
        return _nearest(received, tree.FULL_WIDTH, tree.FULL_WIDTH, nodes)
    tries = max_tries or _ML_TRIES
    return _nearest(received, tries, min(tries, tree.FULL_WIDTH), nodes)


def _nearest(received: Received, tries: int, width: int, nodes: int) -> Decisions:
    halving, chips = received.code.halving, received.chips
    if halving and received.gains is None:
        bits, proved = _try_lattice(halving, chips, _tries_worth_making(halving, tries))
        rest = ~proved
        bits[rest], proved[rest] = tree.nearest(halving, chips[rest], None, width)
    elif halving and received.code.chips <= tree.EXACT_CHIPS:
        bits, proved = tree.nearest(halving, chips, received.gains, tree.FULL_WIDTH)
    else:
        bits, proved = sphere.nearest(received, nodes)
    return Decisions(bits, ~proved)


def _tries_worth_making(halving: Halving, tries: int) -> int:
    """Retries pay only where codewords are dense in the lattice, and the tree is slow."""
    chips = len(halving.matrix)
    joining = halving.occupied[1 - chips // 2 :]
    if chips < tree.EXACT_CHIPS or (not joining.all() and joining.sum() <= _FEW_JOINING_USERS):
        return 1
    return min(tries, _TRIES_BEFORE_SHORT_TREE) if chips == tree.EXACT_CHIPS else tries


def _try_lattice(
    halving: Halving, chips: NDArray[np.float64], tries: int
) -> tuple[Bits, NDArray[np.bool_]]:
    counts = halving.to_counts(chips, halving.occupied.astype(float))
    marks, accepted = invert(halving, lattice.nearest_points(counts))
    rejects = np.flatnonzero(~accepted).tolist() if tries > 1 else []
    step = max(1, _POINTS_AT_ONCE // tries)
    for start in range(0, len(rejects), step):
        for symbol, found in _retry(halving, counts, rejects[start : start + step], tries):
            marks[symbol], accepted[symbol] = found, True
    return halving.to_bits(marks), accepted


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
