# SPDX-License-Identifier: GPL-3.0-or-later
"""Lists the close pairs of codewords.

Two words differ by 2z, with z in {-1, 0, +1}^K, and their chips by 2Cz. Every question about
distance is one about the z for which Cz is short. Here a *norm* is |Cz|^2.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count, takewhile

import numpy as np
from numpy.typing import NDArray

from .families.construction import Matrix
from .real_form import RESOLUTION, RealForm

DEFAULT_NODES = 30_000_000  # a few seconds
_NODES_AT_ONCE = 8192  # a batch of the search, which bounds its memory
_STEP_NODES = 300  # what a step costs however few nodes it has
_SLACK = 1e-7  # above the rounding error; whatever it lets through is checked exactly
_DEPENDENT = 1e-16  # the squared norm that rounding leaves of a column in the others' span
_GROWTH = 2.0  # of the radius, where norms are not whole
_VALUES = np.array([0, 1, -1], np.int8)


class TooLarge(Exception):
    """The search used up its nodes."""


class Differences:
    """Searches for one code, which share a budget of nodes."""

    def __init__(self, form: RealForm, nodes: int = DEFAULT_NODES) -> None:
        self._nodes = float(nodes)
        self._matrix = form.matrix.astype(float)
        preferred = np.argsort(form.family.positions) if form.family else np.arange(form.bits)
        self._order, self._directions = _staircase(self._matrix, preferred)

    def within(
        self, norm: float, manhattan: float = np.inf
    ) -> Iterator[tuple[Matrix, NDArray[np.float64]]]:
        """Batches of z and Cz: one of each pair z, -z within both limits. May raise `TooLarge`."""
        matrix = self._matrix[:, self._order]
        users = matrix.shape[1]
        norm, manhattan = (norm**0.5 + RESOLUTION) ** 2, manhattan + RESOLUTION
        rows = self._directions @ matrix
        reach = np.minimum(np.abs(self._directions).max(axis=1) * min(manhattan, 1e9), norm**0.5)
        # One tree for each choice of the last user who differs, the smallest tree first.
        for last in range(users):
            stack = [(last, np.zeros((1, last + 1), np.int8), np.zeros(1))]
            while stack:
                user, words, costs = stack.pop()
                self._spend(len(words), last)
                choices = _VALUES[1:2] if user == last else _VALUES
                if not rows[user].any():  # no row is complete yet, so nothing can be pruned
                    words, costs = np.tile(words, (len(choices), 1)), np.tile(costs, len(choices))
                    words[:, user] = np.repeat(choices, len(words) // len(choices))
                else:
                    values = words @ rows[user, : last + 1] + choices[:, None] * rows[user, user]
                    costs = costs + values**2
                    keep = (costs <= norm + _SLACK) & (np.abs(values) <= reach[user] + _SLACK)
                    choice, parent = np.nonzero(keep)
                    words, costs = words.take(parent, axis=0), costs[keep]
                    words[:, user] = choices[choice]
                if user > 0:
                    for start in reversed(range(0, len(words), _NODES_AT_ONCE)):
                        part = slice(start, start + _NODES_AT_ONCE)
                        stack.append((user - 1, words[part], costs[part]))
                elif len(words):
                    self._spend(len(words), last)
                    chips = words @ matrix[:, : last + 1].T
                    exact = (norms(chips) <= norm) & (np.abs(chips).sum(axis=1) <= manhattan)
                    found = np.zeros((exact.sum(), users), np.int8)
                    found[:, self._order[: last + 1]] = words[exact]
                    if len(found):
                        yield found, chips[exact]

    def _spend(self, nodes: int, users: int) -> None:
        self._nodes -= _STEP_NODES + nodes * max(1, users / 32)
        if self._nodes < 0:
            raise TooLarge


def norms(chips: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.einsum("nl,nl->n", chips, chips)


def radii(form: RealForm, below: float = np.inf) -> Iterator[float]:
    """Ever greater norms to search within, of which the last leaves out none under `below`."""
    if form.is_ternary:  # norms are whole, and an antipodal code's Cz is all even or all odd
        chips = len(form.matrix)
        steps = count(min(4, chips), np.gcd(4, chips)) if form.is_antipodal else count(1)
        yield from takewhile(lambda radius: radius < below, steps)
    else:
        radius = max(pair_norms(form).min(), RESOLUTION) / 2**12
        while radius < below:
            radius *= _GROWTH
            yield min(radius, below)


def closest_pair(form: RealForm) -> Matrix:
    """The shortest z among those in which one or two users differ."""
    first, second = np.unravel_index(pair_norms(form).argmin(), form.gram.shape)
    difference = np.zeros(form.bits, np.int8)
    difference[second] = -1 if form.gram[first, second] > 0 else 1
    difference[first] = 1
    return difference


def pair_norms(form: RealForm) -> NDArray[np.float64]:
    """The least norm in which just users j and k differ; on the diagonal, user k alone."""
    gram = form.gram
    energies = gram.diagonal()
    return energies[:, None] + energies - 2 * np.abs(gram) + np.diag(energies)


def _staircase(
    matrix: NDArray[np.float64], preferred: NDArray[np.intp]
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Gram-Schmidt, with each dependent column placed as early as it can be.

    Returns the order and each column's new direction, which is zero for a dependent one. Searching
    from the last column back, the rows of one half of a recursive code are then complete, and
    prune, before the other half is begun.
    """
    rest, waiting = matrix[:, preferred], preferred
    order: list[int] = []
    directions = np.zeros(matrix.T.shape)
    while len(waiting):
        direction = rest[:, 0] - directions.T @ (directions @ rest[:, 0])  # twice, for accuracy
        directions[len(order)] = direction = direction / np.linalg.norm(direction)
        rest = rest - np.outer(direction, direction @ rest)
        placed = norms(rest.T) < _DEPENDENT
        placed[0] = True
        order += waiting[placed].tolist()
        rest, waiting = rest[:, ~placed], waiting[~placed]
    return np.array(order), directions
