"""Unique decodability and minimum distances. None means "not determined": nothing is guessed.

`nodes` bounds each search; the default takes a few seconds at most.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import checks
from .code import Code, check_code
from .differences import DEFAULT_NODES, Differences, TooLarge, norm_step, norms, pair_norms
from .families.construction import Matrix, max_users
from .families.halving import LEAF_CHIPS


class Decodability(NamedTuple):
    unique: bool | None
    reason: str
    collision: tuple[NDArray[np.uint8], NDArray[np.uint8]] | None = None  # words with equal chips

    def __bool__(self) -> bool:
        """True only if the code is proved uniquely decodable."""
        return self.unique is True


class Distances(NamedTuple):
    """The least distances between the chips of two different words."""

    manhattan: int | None
    squared_euclidean: int | None

    @property
    def euclidean(self) -> float | None:
        return None if self.squared_euclidean is None else math.sqrt(self.squared_euclidean)


def decodability(code: Code, *, nodes: int = DEFAULT_NODES) -> Decodability:
    """Whether all 2^K words give different chips; if not, two words that do not."""
    nodes = checks.integer("nodes", nodes, 1)
    code = _antipodal_twin(check_code(code))
    if _is_grown_from_unique_seed(code):
        return Decodability(True, "by its construction")
    closest = _closest_pair(code)
    if not (code.matrix @ closest.astype(int)).any():
        return _colliding(closest)
    try:
        for words, _ in Differences(code, nodes).within(0):
            return _colliding(words[np.count_nonzero(words, axis=1).argmin()])
    except TooLarge:
        return Decodability(None, "the search is too large")
    return Decodability(True, "by exhaustive search")


def minimum_distances(code: Code, *, nodes: int = DEFAULT_NODES) -> Distances:
    """Both are 0 for a code that is not uniquely decodable."""
    unique = decodability(code, nodes=nodes).unique
    if not unique:
        return Distances(None, None) if unique is None else Distances(0, 0)
    chips = code.matrix @ _closest_pair(code).astype(int)
    norm, manhattan = int(chips @ chips), int(np.abs(chips).sum())
    search, step = Differences(code, nodes), norm_step(code)
    antipodal = bool(code.matrix.all())
    try:
        for radius in range(min(4, code.chips) if antipodal else 1, norm, step):
            if found := next(search.within(radius), None):
                norm = int(norms(found[1]).min())
                manhattan = min(manhattan, int(np.abs(found[1]).sum(axis=1).min()))
                break
    except TooLarge:
        return Distances(None, None)
    try:
        # An antipodal Cz with a sum below L is all even. A sum of s allows a norm of s^2 at most.
        while (limit := (manhattan - 1) // 2 * 2 if antipodal else manhattan - 1) ** 2 >= norm:
            if not (found := next(search.within(limit**2, limit), None)):
                break
            manhattan = int(np.abs(found[1]).sum(axis=1).min())
    except TooLarge:
        return Distances(None, 4 * norm)
    return Distances(2 * manhattan, 4 * norm)


def _closest_pair(code: Code) -> Matrix:
    """The shortest z among those in which one or two users differ."""
    first, second = np.unravel_index(pair_norms(code).argmin(), (code.users, code.users))
    difference = np.zeros(code.users, np.int8)
    difference[second] = -1 if code.matrix[:, first].astype(int) @ code.matrix[:, second] > 0 else 1
    difference[first] = 1
    return difference


def _colliding(difference: Matrix) -> Decodability:
    words = (difference > 0).astype(np.uint8), (difference < 0).astype(np.uint8)
    return Decodability(False, "two words give the same chips", words)


def _antipodal_twin(code: Code) -> Code:
    """With a row of ones, B and 2B - 1 have the same collisions."""
    if code.matrix.min() == 0 and code.matrix.all(axis=1).any():
        return Code(2 * code.matrix - 1)
    return code


def _is_grown_from_unique_seed(code: Code) -> bool:
    """Doubling keeps unique decodability: parity gives the joining users, the rest are halves."""
    halving = code.halving
    if halving is None or halving.standard_seed:
        return halving is not None
    if code.chips == LEAF_CHIPS:
        return False  # it is the seed, and needs the search
    seed = halving.matrix[:LEAF_CHIPS, : max_users(LEAF_CHIPS)]
    return bool(decodability(Code(seed[:, seed.any(axis=0)])))
