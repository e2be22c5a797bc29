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

from .._native import check_interruption, tuning
from ..codes.families import Family
from .interface import Bits, Floats, Found, Observation
from .nda import FAR, family_of, invert, nda, nearest_points

_FIRST_RANK = 8  # a shell reaches as far as the move of some rank does alone
_POINTS_AT_ONCE = 2048  # from many symbols, as a call of the NDA costs far more than a point

Point = NDArray[np.int64]


def try_lattice(observation: Observation, tries: int) -> Found:
    """Tries at most so many points for each symbol."""
    family = family_of(observation.code)
    bits, rejected, _ = nda(observation)
    counts = np.clip(family.to_counts(observation.chips), -FAR, FAR)
    rejected |= _have_two_nearest(family, counts)
    bits[rejected] = 0
    tied, symbols = np.zeros_like(rejected), np.flatnonzero(rejected & (tries > 1))
    for row, indicators, whole, has_rival in _first_accepted(family, counts[symbols], tries):
        symbol = symbols[row]
        bits[symbol], rejected[symbol] = family.to_bits(indicators), not whole
        tied[symbol] = whole and has_rival
    return Found(bits, ~rejected, tied)


def bound_by_rivals(observation: Observation, tries: int, best: Bits, llrs: Floats) -> None:
    """No bit is surer than the lead of the best word over a codeword that has the other value."""
    family = family_of(observation.code)
    for symbol, counts in enumerate(np.clip(family.to_counts(observation.chips), -FAR, FAR)):
        one, points = observation[[symbol]], [each for each, _ in _shells(family, counts, tries)]
        indicators, accepted = invert(family, np.concatenate(points))
        words, signs = family.to_bits(indicators[accepted]), 2.0 * best[symbol] - 1
        leads = np.maximum(one.distances(words) - one.distances(best[[symbol]]), 0)[:, None]
        leads /= 2 * one.variances()
        heeded = (words != best[symbol]) & (leads < tuning.max_list_llr)
        most = np.where(heeded, leads, np.inf).min(axis=0, initial=np.inf)
        llrs[symbol] = signs * np.minimum(signs * llrs[symbol], most)


def _have_two_nearest(family: Family, counts: Floats) -> NDArray[np.bool_]:
    """Whether each row lies exactly between two lattice points."""
    errors = np.abs(counts - nearest_points(family, counts)) / family.spacing
    between_cosets = (errors.sum(axis=1) == counts.shape[1] / 4) & (family.spacing == 2)
    return (errors.max(axis=1) == 0.5) | between_cosets


def _first_accepted(
    family: Family, counts: NDArray[np.float64], tries: int
) -> Iterator[tuple[int, NDArray[np.int32], bool, bool]]:
    """Each row that reaches a codeword, the nearest one's indicators, if its shell was whole, and
    if a second is as near."""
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
        indicators, accepted = invert(
            family, np.concatenate([points for points, _ in batch.values()])
        )
        end = 0
        for row, (points, whole) in batch.items():
            start, end = end, end + len(points)
            hits = accepted[start:end].nonzero()[0]
            if hits.size:
                distances = ((points[hits] - counts[row]) ** 2).sum(axis=1)
                nearest = hits[distances == distances.min()]
                shells[row].close()
                yield (
                    row,
                    indicators[start + nearest[0]],
                    whole,
                    len(np.unique(points[nearest], axis=0)) > 1,
                )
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
