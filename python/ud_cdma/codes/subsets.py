"""Chooses the users for a partial load.

The best subset has the greatest minimum Euclidean distance. Among those, it has the least weight
of error events at that distance, which is the leading term of the union bound, and then the least
total squared correlation.
"""

from __future__ import annotations

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import checks
from .code import Code, check_code
from .differences import Differences, TooLarge, norm_step, pair_norms

_MOST_CANDIDATES = 13_000  # every subset of 16 users
_MOST_LISTED_USERS = 48
_PAIR_RATE = 0.5  # how fast a pair's weight falls with its norm

Kept = NDArray[np.bool_]


class Subset(NamedTuple):
    user_ids: list[int]
    proved_best: bool  # if not, it is the best that a greedy search found


def best_users(code: Code, users: int) -> Subset:
    users = checks.integer("users", users, 1, check_code(code).users)
    if users == code.users:
        return Subset(list(range(users)), True)
    if len(orthogonal := _orthogonal_users(code)) >= users:
        return Subset(orthogonal[:users], True)
    if code.users <= _MOST_LISTED_USERS:
        try:
            return _by_listing(code, users)
        except TooLarge:
            pass
    return Subset(_by_pairs(code, users), False)


def _orthogonal_users(code: Code) -> list[int]:
    """Orthogonal columns of the greatest energy: no subset can do better."""
    gram = code.matrix.T.astype(float) @ code.matrix
    candidates = np.flatnonzero(gram.diagonal() == gram.diagonal().max())
    chosen: list[int] = []
    for user in candidates.tolist():
        if not gram[user, chosen].any():
            chosen.append(user)
    return chosen


def _by_listing(code: Code, users: int) -> Subset:
    """Tries every subset if they are few. Otherwise drops the best two users at a time."""
    everyone, surplus = np.ones(code.users, bool), code.users - users
    if math.comb(code.users, surplus) <= _MOST_CANDIDATES:
        return Subset(np.flatnonzero(_best(code, _without(everyone, surplus))).tolist(), True)
    kept = everyone
    while left := int(kept.sum()) - users:
        few = math.comb(users + left, left) <= _MOST_CANDIDATES
        kept = _best(code, _without(kept, left if few else 2))
    first = np.arange(code.users) < users
    return Subset(np.flatnonzero(_best(code, np.array([first, kept]))).tolist(), False)


def _without(kept: Kept, count: int) -> Kept:
    """Every way to drop `count` users, those that drop the last users first."""
    dropped = np.array(list(combinations(np.flatnonzero(kept)[::-1], count)))
    candidates = np.tile(kept, (len(dropped), 1))
    np.put_along_axis(candidates, dropped, False, axis=1)
    return candidates


def _best(code: Code, candidates: Kept) -> Kept:
    """Widens the radius until every candidate that is left has an error event within it."""
    radius = 0
    while len(candidates) > 1:
        involved = candidates.any(axis=0)
        part = Code(code.matrix[:, involved])
        weights = _event_weights(part, radius, candidates[:, involved])
        candidates = candidates[weights == weights.min()]
        if weights.min() > 0:
            break
        radius += norm_step(code)
    squares = (code.matrix.T.astype(float) @ code.matrix) ** 2
    return candidates[((candidates @ squares) * candidates).sum(axis=1).argmin()]


def _event_weights(code: Code, radius: int, candidates: Kept) -> NDArray[np.float64]:
    """For each candidate, the sum of w 2^-w over its z within the radius."""
    flags = 1 << np.arange(code.users, dtype=np.int64)
    dropped, totals = ~candidates @ flags, np.zeros(len(candidates))
    for words, _ in Differences(code).within(radius):
        supports, first, counts = np.unique(
            (words != 0) @ flags, return_index=True, return_counts=True
        )
        differing = np.count_nonzero(words[first], axis=1)
        weights = counts * differing / 2.0**differing
        for start in range(0, len(dropped), 64):
            part = slice(start, start + 64)
            totals[part] += (dropped[part, None] & supports == 0) @ weights
    return totals


def _by_pairs(code: Code, users: int) -> list[int]:
    """Drops, one at a time, the user whose column is closest to others."""
    pairs = pair_norms(code)
    closeness = np.exp(-_PAIR_RATE * (pairs - pairs.min()))
    kept = np.ones(code.users, bool)
    for _ in range(code.users - users):
        scores = np.where(kept, closeness @ kept, -1)
        kept[np.flatnonzero(scores >= scores.max() * (1 - 1e-9))[-1]] = False
    return np.flatnonzero(kept).tolist()
