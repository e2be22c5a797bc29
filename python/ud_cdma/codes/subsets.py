# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses the users for a partial load.

The best subset has the greatest minimum Euclidean distance. Among those, it has the least weight
of error events at that distance, which is the leading term of the union bound, and then the least
total squared correlation.
"""

from __future__ import annotations

import math
from itertools import chain, combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import checks
from .differences import Differences, TooLarge, norms, pair_norms, radii
from .real_form import RealForm

_MOST_CANDIDATES = 13_000  # every subset of 16 users
_MOST_LISTED_USERS = 48  # beyond, listing the nearest words takes too long, so pairs serve
_PAIR_RATE = 0.5  # how fast a pair's weight falls with its norm

Kept = NDArray[np.bool_]
Floats = NDArray[np.float64]


class Subset(NamedTuple):
    user_ids: list[int]
    proved_best: bool  # if not, it is the best that a greedy search found


def best_columns(matrix: NDArray[Any], users: int) -> Subset:
    """As `codes.best_users`, for a bare matrix."""
    form = RealForm.of(matrix)
    users = checks.integer("users", users, 1, form.bits)
    if users == form.bits:
        return Subset(list(range(users)), True)
    if len(orthogonal := _orthogonal_users(form)) >= users:
        return Subset(orthogonal[:users], True)
    if form.bits <= _MOST_LISTED_USERS:
        try:
            return _by_listing(form, users)
        except TooLarge:
            pass
    return Subset(_by_pairs(form, users), False)


def _orthogonal_users(form: RealForm) -> list[int]:
    """Orthogonal columns of the greatest energy: no subset can do better."""
    gram = form.gram.round(9)
    candidates = np.flatnonzero(gram.diagonal() == gram.diagonal().max())
    chosen: list[int] = []
    for user in candidates.tolist():
        if not gram[user, chosen].any():
            chosen.append(user)
    return chosen


def _by_listing(form: RealForm, users: int) -> Subset:
    """Tries every subset if they are few. Otherwise drops the best two users at a time."""
    everyone, surplus = np.ones(form.bits, bool), form.bits - users
    if math.comb(form.bits, surplus) <= _MOST_CANDIDATES:
        return Subset(np.flatnonzero(_best(form, _without(everyone, surplus))).tolist(), True)
    kept = everyone
    while left := int(kept.sum()) - users:
        few = math.comb(users + left, left) <= _MOST_CANDIDATES
        kept = _best(form, _without(kept, left if few else 2))
    first = np.arange(form.bits) < users
    return Subset(np.flatnonzero(_best(form, np.array([first, kept]))).tolist(), False)


def _without(kept: Kept, count: int) -> Kept:
    """Every way to drop `count` users, those that drop the last users first."""
    dropped = np.array(list(combinations(np.flatnonzero(kept)[::-1], count)))
    candidates = np.tile(kept, (len(dropped), 1))
    np.put_along_axis(candidates, dropped, False, axis=1)
    return candidates


def _best(form: RealForm, candidates: Kept) -> Kept:
    """Widens the radius until every candidate that is left has an error event within it."""
    for radius in chain([0], radii(form)):
        if len(candidates) == 1:
            break
        involved = candidates.any(axis=0)
        least, weights = _nearest_events(form.subset(involved), radius, candidates[:, involved])
        farthest = least == least.max()
        candidates = candidates[farthest & (weights == weights[farthest].min())]
        if least.max() < np.inf:
            break
    return candidates[((candidates @ form.gram**2) * candidates).sum(axis=1).argmin()]


def _nearest_events(form: RealForm, radius: float, candidates: Kept) -> tuple[Floats, Floats]:
    """For each candidate, its least norm within the radius, and the sum of w 2^-w at that norm."""
    flags = 1 << np.arange(form.bits, dtype=np.int64)
    dropped = ~candidates @ flags
    least, totals = np.full(len(dropped), np.inf), np.zeros(len(dropped))
    for words, chips in Differences(form).within(radius):
        events = np.c_[(words != 0) @ flags, norms(chips).round(9), np.count_nonzero(words, axis=1)]
        events, counts = np.unique(events, axis=0, return_counts=True)
        supports, sizes, differing = events[:, 0].astype(np.int64), events[:, 1], events[:, 2]
        weights = counts * differing / 2.0**differing
        for start in range(0, len(dropped), 64):
            part = slice(start, start + 64)
            own = np.where(dropped[part, None] & supports == 0, sizes, np.inf)
            nearest = np.minimum(own.min(axis=1), least[part])
            totals[part] *= nearest == least[part]
            totals[part] += ((own == nearest[:, None]) & (own < np.inf)) @ weights
            least[part] = nearest
    return least, totals


def _by_pairs(form: RealForm, users: int) -> list[int]:
    """Drops, one at a time, the user whose column is closest to others."""
    pairs = pair_norms(form)
    closeness = np.exp(-_PAIR_RATE * (pairs - pairs.min()))
    kept = np.ones(form.bits, bool)
    for _ in range(form.bits - users):
        scores = np.where(kept, closeness @ kept, -1)
        kept[np.flatnonzero(scores >= scores.max() * (1 - 1e-9))[-1]] = False
    return np.flatnonzero(kept).tolist()
