# SPDX-License-Identifier: GPL-3.0-or-later
"""The halving tree: fix the joining users, then solve two problems of half the size.

Arrays are (symbols, branches, ...). With `width` at least 128 nothing is left out up to 16 chips,
and the result is exact. Otherwise only the likeliest branches are followed, which needs unit gains.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._native import check_interruption, search_step
from ...codes import Code
from ...codes.families.halving import Halving
from ..interface import Bits, Found, Observation
from . import joining
from .leaf import Costs, Leaf, costs_by_indicator

EXACT_CHIPS = 16  # its whole tree has 2^7 branches, and that of 32 chips 2^15 times two such
_NARROWING = 8  # each level halves the noise, so it needs far fewer branches
# A rival under a branch that was left out counts as this much further than the best word: the gap
# to that branch's bound plus a slack, up to the lattice's least squared distance.
_UNSEEN_SLACK, _UNSEEN_LIMITS = 2.5, (1.0, 4.0)
_LEAVES_AT_ONCE = 4096  # of 32 x 8 x 2 costs each: 16 MB
_SINGLE_PRECISION = 1e-6  # of the counts, as the gains may come in it


def halving_of(code: Code) -> Halving:
    assert code.halving, "only a plan of this family leads here"
    return code.halving


def nearest(observation: Observation, width: int) -> Found:
    """A word is proved if no branch that was left out could hold a nearer one."""
    halving, chips, gains = halving_of(observation.code), observation.chips, observation.gains
    bits = np.empty((len(chips), len(halving.positions)), np.uint8)
    proved, tied = np.empty((2, len(chips)), bool)
    for rows, counts, position_gains in _batches(halving, chips, gains, width):
        indicators, distance, floor, lead = _nearest(
            Leaf(halving), counts, position_gains, halving.occupied, width
        )
        bits[rows], proved[rows] = halving.to_bits(indicators[:, 0]), (distance <= floor)[:, 0]
        tied[rows] = (lead <= _SINGLE_PRECISION * (np.sqrt(distance) + _SINGLE_PRECISION))[:, 0]
    return Found(bits, proved, proved & tied)


def llrs(observation: Observation, step: search_step, best: Bits | None) -> Costs:
    """Max-log likelihood ratios, with gains of 1.

    Where `best` is nearer than any word that a narrow tree found, it sets the signs.
    """
    assert best is not None
    halving, chips, width = halving_of(observation.code), observation.chips, step.cap
    noise_var = observation.variances()
    result = np.empty((len(chips), len(halving.positions)))
    for rows, counts, position_gains in _batches(halving, chips, None, width):
        costs, _ = _marginals(Leaf(halving), counts, position_gains, halving.occupied, width)
        gaps = (costs[:, 0, :, 1] - costs[:, 0, :, 0])[:, halving.positions]
        result[rows] = np.where(halving.negated, -gaps, gaps) * 2 / noise_var[rows, None]
    signs, scale = 2.0 * best - 1, 2 * noise_var[:, None]
    lead = (observation.distances(result > 0) - observation.distances(best))[:, None]
    gaps = np.maximum(scale * signs * result, 0) + lead
    return np.where(lead > 0, signs * np.minimum(gaps, step.unseen_gap) / scale, result)


def _batches(
    halving: Halving, chips: NDArray[Any], gains: NDArray[Any] | None, width: int
) -> Iterator[tuple[slice, NDArray[Any], NDArray[Any]]]:
    step = max(1, _LEAVES_AT_ONCE // _most_leaves(chips.shape[1], width))
    for start in range(0, len(chips), step):
        check_interruption()
        rows = slice(start, start + step)
        user_gains = np.ones((1, len(halving.positions))) if gains is None else gains[rows]
        position_gains = halving.to_positions(user_gains)
        yield rows, halving.to_counts(chips[rows], position_gains)[:, None], position_gains[:, None]


def _most_leaves(chips: int, width: int) -> int:
    if chips < EXACT_CHIPS:
        return 1
    return 2 * width * _most_leaves(chips // 2, -(-width // _NARROWING))


class _Node:
    """One level of the tree, for a batch: its branches and the two problems under each."""

    def __init__(
        self,
        halving: Halving,
        counts: NDArray[Any],
        gains: NDArray[Any],
        occupied: NDArray[np.bool_],
        width: int,
    ) -> None:
        symbols, parents, size = counts.shape
        child_positions = (len(occupied) - (size // 2 - 1)) // 2
        free = occupied[2 * child_positions :]
        possible = 2 ** int(free.sum())
        self.narrowed = possible > width
        if self.narrowed:
            indicators, left_out = joining.likeliest(halving, counts.reshape(-1, size), free, width)
            self.indicators = indicators.reshape(symbols, parents, width, -1)
            self.left_out = left_out.reshape(symbols, parents)
        else:
            shape = (symbols, parents, possible, len(free))
            self.indicators = np.broadcast_to(joining.all_patterns(free), shape)
            self.left_out = np.full((symbols, parents), np.inf)
        sent = (self.indicators * gains[..., None, -len(free) :]) @ halving.joining(size).T.astype(
            float
        )
        halves = joining.halves(counts[:, :, None] - sent)
        self.children = [
            (
                half.reshape(symbols, -1, size // 2),
                gains[..., start : start + child_positions],
                occupied[start : start + child_positions],
                -(-width // min(possible, _NARROWING)),
            )
            for half, start in zip(halves, (0, child_positions), strict=True)
        ]

    def by_branch(self, values: NDArray[Any]) -> NDArray[Any]:
        return values.reshape(*self.indicators.shape[:3], *values.shape[2:])


def _nearest(
    leaf: Leaf, counts: NDArray[Any], gains: NDArray[Any], occupied: NDArray[np.bool_], width: int
) -> tuple[NDArray[np.int8], Costs, Costs, Costs]:
    """Indicators, their squared distance, a floor that no codeword's distance is below, and their
    lead over the next word found."""
    if counts.shape[-1] == leaf.chips:
        indicators, distance, lead = leaf.nearest(counts, gains, occupied)
        return indicators, distance, distance, lead
    node = _Node(leaf.halving, counts, gains, occupied, width)
    total, difference = (
        [node.by_branch(values) for values in _nearest(leaf, *child)] for child in node.children
    )
    words = np.concatenate([total[0], difference[0], node.indicators], axis=-1)
    distances, floors = 2 * (total[1] + difference[1]), 2 * (total[2] + difference[2])
    best = np.take_along_axis(words, distances.argmin(axis=2)[..., None, None], axis=2)
    own = np.s_[..., -node.indicators.shape[-1] :]
    differs = ((node.indicators != best[own]) & (gains[:, :, None][own] != 0)).any(axis=-1)
    rivals = distances + np.where(differs, 0, 2 * np.minimum(total[3], difference[3]))
    least, floor = distances.min(axis=2), np.minimum(floors.min(axis=2), node.left_out)
    return best[:, :, 0], least, floor, rivals.min(axis=2) - least


def _marginals(
    leaf: Leaf,
    counts: NDArray[Any],
    gains: NDArray[Any],
    occupied: NDArray[np.bool_],
    width: int,
) -> tuple[Costs, Costs]:
    """As `Leaf.marginals`, for a code of any size."""
    if counts.shape[-1] == leaf.chips:
        return leaf.marginals(counts, gains, occupied)
    node = _Node(leaf.halving, counts, gains, occupied, width)
    (sum_costs, sum_total), (difference_costs, difference_total) = (
        [2 * node.by_branch(values) for values in _marginals(leaf, *child)]
        for child in node.children
    )
    totals = sum_total + difference_total
    by_indicator = [
        sum_costs + difference_total[..., None, None],
        difference_costs + sum_total[..., None, None],
        costs_by_indicator(node.indicators, totals),
    ]
    costs, total = np.concatenate(by_indicator, axis=3).min(axis=2), totals.min(axis=2)
    if node.narrowed:
        unseen = np.clip(node.left_out - total + _UNSEEN_SLACK, *_UNSEEN_LIMITS)
        costs = np.minimum(costs, (total + unseen)[..., None, None])
    return costs, total
