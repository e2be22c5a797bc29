# SPDX-License-Identifier: GPL-3.0-or-later
"""The lattice search, which serves every family.

Every codeword is a lattice point, so the nearest point that the NDA accepts is the ML word. Points
are tried in ever wider shells. Distances are squared, in units of the lattice's spacing.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from itertools import chain, count, islice

import numpy as np
from numpy.typing import NDArray

from .._native import check_interruption
from ..codes.families import Family
from .interface import Bits, Found, Observation
from .nda import FAR, family_of, invert, nda

_FIRST_RANK = 8  # a shell reaches as far as the move of some rank does alone
_POINTS_AT_ONCE = 2048  # from many symbols, as a call of the NDA costs far more than a point

Point = NDArray[np.int64]


def try_lattice(observation: Observation, tries: int, best: Bits | None = None) -> Found:
    """Tries at most so many points for each symbol."""
    family = family_of(observation.code)
    bits, rejected, _ = nda(observation)
    bits[rejected] = 0
    if tries > 1:
        symbols = np.flatnonzero(rejected)
        counts = np.clip(family.to_counts(observation.chips[symbols]), -FAR, FAR)
        for row, marks, whole in _first_accepted(family, counts, tries):
            bits[symbols[row]], rejected[symbols[row]] = family.to_bits(marks), not whole
    return Found(bits, ~rejected)


def _first_accepted(
    family: Family, counts: NDArray[np.float64], tries: int
) -> Iterator[tuple[int, NDArray[np.int32], bool]]:
    """Each row that reaches a codeword, the nearest one's marks, and if its shell was whole."""
    shells = [_shells(family, each, tries) for each in counts]
    pending = list(range(len(counts)))
    while pending:
        batch, size = {}, 0
        while pending and size < _POINTS_AT_ONCE:
            row = pending.pop()
            if shell := next(shells[row], None):
                batch[row], size = shell, size + len(shell[0])
        if not batch:
            return
        marks, accepted = invert(family, np.concatenate([points for points, _ in batch.values()]))
        end = 0
        for row, (points, whole) in batch.items():
            start, end = end, end + len(points)
            hits = accepted[start:end].nonzero()[0]
            if hits.size:
                nearest = hits[((points[hits] - counts[row]) ** 2).sum(axis=1).argmin()]
                shells[row].close()
                yield row, marks[start + nearest], whole
            else:
                pending.append(row)


def _shells(
    family: Family, counts: NDArray[np.float64], tries: int
) -> Generator[tuple[Point, bool], None, None]:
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
