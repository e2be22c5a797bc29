# SPDX-License-Identifier: GPL-3.0-or-later
"""The lattice search, which serves every family.

Every codeword is a lattice point, so the nearest point that the NDA accepts is the ML word. Points
are tried in ever wider shells. Distances are squared, in units of the lattice's spacing.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, count, islice

import numpy as np
from numpy.typing import NDArray

from .._native import check_interruption
from ..codes.families import Family
from .interface import Bits, Found, Observation
from .nda import FAR, family_of, invert, nda

_FIRST_RANK = 8  # a shell reaches as far as the move of some rank does alone

Point = NDArray[np.int64]


def try_lattice(observation: Observation, tries: int, best: Bits | None = None) -> Found:
    """Tries at most so many points for each symbol."""
    family = family_of(observation.code)
    bits, rejected, _ = nda(observation)
    bits[rejected] = 0
    counts = np.clip(family.to_counts(observation.chips), -FAR, FAR)
    for symbol in np.flatnonzero(rejected) if tries > 1 else ():
        for points, whole in _shells(family, counts[symbol], tries):
            marks, accepted = invert(family, points)
            if accepted.any():
                distances = ((points - counts[symbol]) ** 2).sum(axis=1)
                nearest = np.where(accepted, distances, np.inf).argmin()
                bits[symbol], rejected[symbol] = family.to_bits(marks[nearest]), not whole
                break
    return Found(bits, ~rejected)


def _shells(
    family: Family, counts: NDArray[np.float64], tries: int
) -> Iterator[tuple[Point, bool]]:
    """The points of each shell, and whether the tries sufficed for all of them."""
    cosets = [_Coset(counts, family.spacing, parity) for parity in range(family.spacing)]
    cosets.sort(key=lambda coset: coset.distance)
    rank, inner = min(_FIRST_RANK, tries // 2), 0.0
    while tries > 0:
        check_interruption()
        outer = cosets[0].distance + cosets[0].move(rank)[0]
        within = (each.points(each.rounded, each.distance, 0, inner, outer) for each in cosets)
        points = list(islice(chain(*within), tries + 1))
        if points:
            yield np.array(points[:tries]), len(points) <= tries
        rank, inner, tries = rank + 4 + rank // 8, outer, tries - len(points)


class _Coset:
    """The integer vectors of one parity, or all of them. Each is the rounded one, moved."""

    def __init__(self, counts: NDArray[np.float64], spacing: int, parity: int) -> None:
        steps = (counts - parity) / spacing
        errors = steps - np.rint(steps)
        self.rounded = np.rint(steps).astype(np.int64) * spacing + parity
        self.distance = float(errors @ errors)
        self._order = np.argsort(-np.abs(errors), kind="stable").tolist()  # least sure first
        self._errors, self._spacing = errors.tolist(), spacing

    def move(self, rank: int) -> tuple[float, int, int]:
        """The cost, the entry and the shift of a move; they cost the more the higher their rank.

        An error of size e has moves towards it for 1 - 2e, 3 - 2e, ..., and away for 1 + 2e, ...
        """
        layer, place = divmod(rank, len(self._order))
        away = layer % 2
        entry = self._order[-1 - place if away else place]
        size, towards = 2 * abs(self._errors[entry]), -1 if self._errors[entry] < 0 else 1
        return layer + (size if away else 1 - size), entry, (-1) ** away * towards * self._spacing

    def points(
        self, point: Point, distance: float, first_rank: int, inner: float, outer: float
    ) -> Iterator[Point]:
        """This point and those beyond it by moves from `first_rank` on, if within the shell."""
        if inner <= distance < outer:
            yield point
        for rank in count(first_rank):
            cost, entry, shift = self.move(rank)
            if distance + cost >= outer:
                return
            moved = point.copy()
            moved[entry] += shift
            yield from self.points(moved, distance + cost, rank + 1, inner, outer)
