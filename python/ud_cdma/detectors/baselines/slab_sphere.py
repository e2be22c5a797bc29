# SPDX-License-Identifier: GPL-3.0-or-later
"""`slab-sphere`: a sphere decoder for more users than equations.

QR makes the system trapezoidal. Its last row has several unknowns, and the values of them that
nearly fit it lie in a *slab*. Each row above adds one unknown, as in an ordinary sphere search.
The result is the nearest word in the slab, so a slab without limit gives ML.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..._native import check_interruption
from ..interface import Decisions, Floats, Observation, all_signs
from .linear import correlate, systems

SLAB_DEVIATIONS = 4.0  # the half-width; noise takes the sent word outside in 6 of 100,000 symbols
MAX_SLAB_USERS = 20  # all their words are listed for each symbol: a million
_MOST_NODES = 2**18  # in one level of the search
_NODES_IN_ALL = 2**25  # after which only a few of the best go on
_NODES_TO_FINISH = 64  # those few, in each level
_SLAB_WORDS_AT_ONCE = 2**13  # a word found in one batch shrinks the sphere for the next
_WIDENING = 1.5  # of a slab that is empty, until it holds a word
_DEPENDENT = 1e-12  # of a column's energy
_TIE = 1e-9  # above rounding, which would otherwise break ties differently on each machine


def slab_sphere(observation: Observation, max_tries: int | None = None) -> Decisions:
    """Without a noise variance the slab has no limit.

    A symbol is unresolved if its slab was empty, or if the search was too wide to keep whole.
    """
    code, limited = observation.code, observation.noise_var is not None
    step = max(
        1, _MOST_NODES >> observation.bits
    )  # so only a symbol searched alone can outgrow the cap
    signs, unresolved = [], []
    for matrix, chips, noise_var in systems(observation):
        basis, triangle, order = _sorted_qr(matrix, _DEPENDENT * code.bit_energy)
        rank = triangle.shape[1]
        if observation.bits - rank + 1 > MAX_SLAB_USERS:
            raise ValueError(
                f"detector='slab-sphere' would list 2^{observation.bits - rank + 1} words for each "
                f"symbol of code={code.name}, and its limit is 2^{MAX_SLAB_USERS}: "
                "use fda-plus or ml"
            )
        targets = correlate(basis, chips)
        variance = np.broadcast_to(noise_var if limited else code.bit_energy / 64, len(chips))
        slab = SLAB_DEVIATIONS**2 * variance if limited else np.full(len(chips), np.inf)
        for start in range(0, len(chips), step):
            rows = slice(start, start + step)
            own = rows if len(matrix) > 1 else slice(None)
            found, unproved = _nearest(triangle[own], targets[rows], slab[rows], variance[rows])
            signs.append(np.take_along_axis(found, np.argsort(order[own], axis=1), axis=1))
            unresolved.append(unproved)
    return Decisions((np.concatenate(signs) > 0).astype(np.uint8), np.concatenate(unresolved))


def _sorted_qr(matrix: Floats, dependent: float) -> tuple[Floats, Floats, NDArray[np.intp]]:
    """Q, R and the order of R's columns: weakest first, so the search meets the strongest first."""
    rest, symbols = matrix.copy(), np.arange(len(matrix))
    position = np.full((len(matrix), matrix.shape[2]), matrix.shape[2])
    basis, triangle = [], []
    handicap = 1 + _TIE * np.arange(matrix.shape[2])
    for step in range(min(matrix.shape[1:])):
        energy = np.einsum("snk,snk->sk", rest, rest)
        free = position > step
        independent = free & (energy > dependent)
        if step and not independent.any():
            break
        rating = np.where(independent, energy * handicap, np.where(free, 1e300, np.inf))
        user = rating.argmin(axis=1)
        position[symbols, user] = step
        length = np.where(independent, np.sqrt(energy), np.inf)[symbols, user, None]
        basis.append(rest[symbols, :, user] / length)
        triangle.append(correlate(rest, basis[-1]))
        rest -= basis[-1][:, :, None] * triangle[-1][:, None, :]
    order = np.argsort(position, axis=1, kind="stable")
    return np.stack(basis, 2), np.take_along_axis(np.stack(triangle, 1), order[:, None], 2), order


_all_signs = cache(all_signs)


def _nearest(
    triangle: Floats, targets: Floats, slab: Floats, noise_var: Floats
) -> tuple[Floats, NDArray[np.bool_]]:
    """Searches a sphere that often holds the sent word, and widens it until it holds any."""
    rank, users = triangle.shape[1:]
    search = _Search(triangle, targets)
    least = search.slab_costs.min(axis=(1, 2))
    # An empty slab is widened to its nearest words. Many of them are equally near.
    unresolved, slab = least > slab, np.maximum(slab, least + _TIE * (1 + least))
    margin = noise_var * rank
    signs = np.zeros((len(targets), users))
    while (pending := signs[:, 0] == 0).any():
        radius = np.where(pending, least + margin, -1)
        nodes = np.flatnonzero(search.slab_costs <= np.minimum(radius, slab)[:, None, None])
        for start in range(0, len(nodes), _SLAB_WORDS_AT_ONCE):
            check_interruption()
            symbols, words, costs, cut = search.finish(nodes[start:][:_SLAB_WORDS_AT_ONCE], radius)
            signs[symbols], radius[symbols] = words, costs
            unresolved |= cut
        margin *= _WIDENING
    return signs, unresolved


class _Search:
    """Breadth first. The slab's unknowns are split in two, so that their tables stay small."""

    def __init__(self, triangle: Floats, targets: Floats) -> None:
        rank, users = triangle.shape[1:]
        middle = (rank - 1 + users) // 2
        self._triangle, self._nodes_left = triangle, _NODES_IN_ALL
        self._words = _all_signs(middle - rank + 1), _all_signs(users - middle)
        # (row, symbol, word): a row's residual is `first - second`, less the users above the slab.
        first = targets[..., None] - triangle[..., rank - 1 : middle] @ self._words[0].T
        second = triangle[..., middle:] @ self._words[1].T
        second = np.broadcast_to(second, (len(targets), *second.shape[1:]))
        self._first, self._second = (np.array(t.swapaxes(0, 1), order="C") for t in (first, second))
        self.slab_costs = self._first[-1][:, :, None] - self._second[-1][:, None, :]
        self.slab_costs **= 2

    def finish(
        self, nodes: NDArray[np.intp], radius: Floats
    ) -> tuple[NDArray[np.intp], Floats, Floats, bool]:
        """Extends the slab words `nodes` through the other rows, within each squared radius.

        Returns the symbols that have such a word, the nearest, its cost, and if nodes were cut.
        """
        first_bits, second_bits = (words.shape[1] for words in self._words)
        nodes = nodes[self.slab_costs.take(nodes) <= radius[nodes >> (first_bits + second_bits)]]
        costs, cut = self.slab_costs.take(nodes), False
        above = np.zeros((len(nodes), 0), np.int8)
        for row in reversed(range(len(self._first) - 1)):
            alone = len(radius) == 1
            symbols = np.zeros(1, np.intp) if alone else nodes >> (first_bits + second_bits)
            second = symbols << second_bits | nodes & (1 << second_bits) - 1
            rest = self._first[row].take(nodes >> second_bits) - self._second[row].take(second)
            weights = self._triangle[:, row, row : len(self._first) - 1]
            weights = weights[symbols] if len(weights) > 1 else weights
            rest -= np.einsum("...k,...k->...", above, weights[:, 1:])
            both = (rest + np.array([[1], [-1]]) * weights[:, 0]) ** 2 + costs
            kept = np.flatnonzero(both <= radius[symbols])
            if not len(kept):
                return kept, np.zeros((0, self._triangle.shape[2])), np.zeros(0), cut
            self._nodes_left -= len(kept)
            most = _MOST_NODES if self._nodes_left > 0 else _NODES_TO_FINISH
            if len(kept) > most:
                kept, cut = kept[np.argpartition(both.take(kept), most)[:most]], True
            positive = kept >= len(nodes)
            parents = kept - positive * len(nodes)
            nodes, costs = nodes.take(parents), both.take(kept)
            above = np.column_stack([2 * positive.view(np.int8) - 1, above.take(parents, axis=0)])
        by_cost = np.argsort(costs, kind="stable")
        symbols, where = np.unique(nodes[by_cost] >> (first_bits + second_bits), return_index=True)
        best = by_cost[where]
        first, second = np.divmod(nodes[best] % (1 << first_bits + second_bits), 1 << second_bits)
        words = np.hstack([above[best], self._words[0][first], self._words[1][second]])
        return symbols, words, costs[best], cut
