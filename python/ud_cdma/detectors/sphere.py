"""Depth-first search, for any matrix and any gains.

Every x has the same length, so adding a multiple of it to the distance changes no decision. It
makes the Gram matrix positive definite, so that it has a Cholesky factor even with K > L.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._native import search_step
from .interface import Bits, Found, Observation

_LEAST_REGULARISER = 0.01  # of a column's energy
_LIST_LLR_LIMIT = 12.0


class Search:
    """The words of one symbol that are nearer than `radius`, which the caller may shrink."""

    def __init__(
        self, matrix: NDArray[np.float64], chips: NDArray[np.float64], regulariser: float
    ) -> None:
        self.radius = np.inf
        self.complete = False
        self._users = matrix.shape[1]
        gram = matrix.T @ matrix + regulariser * np.eye(self._users)
        matched = matrix.T @ chips
        self.heard = matrix.any(axis=0)  # a silent user is left out of the search
        waiting = self.heard.copy()
        self._levels = []
        while waiting.any():  # weakest first, so that the search decides the strongest first
            user = int(np.where(waiting, gram.diagonal(), np.inf).argmin())
            row = np.where(waiting, gram[user], 0) / np.sqrt(gram[user, user])
            target = matched[user] / row[user]
            gram -= np.outer(row, row)
            matched -= row * target
            waiting[user] = False
            self._levels.append((user, row, target))

    def words(self, budget: int) -> Iterator[tuple[Bits, float]]:
        """Yields bits and squared distance, less a constant. Visits at most `budget` nodes."""
        signs = np.zeros(self._users)
        order = [user for user, _, _ in self._levels]
        stack = [(len(order), 0.0, 0.0)]
        while stack:
            level, sign, distance = stack.pop()
            if distance >= self.radius:
                continue
            if level < len(order):
                if budget == 0:
                    return
                budget -= 1
                signs[order[:level]] = 0
                signs[order[level]] = sign
            if level == 0:
                yield (signs > 0).astype(np.uint8), distance
                continue
            user, row, target = self._levels[level - 1]
            rest = target - row @ signs
            nearer = 1.0 if rest > 0 else -1.0
            for sign in (-nearer, nearer):
                stack.append((level - 1, sign, distance + (rest - sign * row[user]) ** 2))
        self.complete = True


def searches(observation: Observation) -> Iterator[Search]:
    """One search for each symbol."""
    matrices, chips = observation.real_system()
    least = _LEAST_REGULARISER * observation.code.bit_energy
    for symbol, row in enumerate(chips):
        noise_var = 0.0 if observation.noise_var is None else observation.noise_var[symbol]
        regulariser = min(max(noise_var, least), observation.code.bit_energy)
        yield Search(matrices[symbol % len(matrices)], row, regulariser)


def nearest(observation: Observation, budget: int, best: Bits | None = None) -> Found:
    """The nearest word found within `budget` nodes, which is proved if the search was complete."""
    bits = np.empty((len(observation.chips), observation.code.users), np.uint8)
    proved = np.empty(len(bits), bool)
    for symbol, search in enumerate(searches(observation)):
        for word, distance in search.words(budget):
            bits[symbol], search.radius = word, distance
        proved[symbol] = search.complete
    return Found(bits, proved)


def llrs(observation: Observation, step: search_step, best: Bits | None) -> NDArray[np.float64]:
    """The sum over every word if the step is "exhaustive"; else max-log near the best, clipped."""
    users, exact = observation.code.users, step.search == "exhaustive"
    merge, everyone = np.logaddexp if exact else np.maximum, np.arange(users)
    rows = []
    for search, variance in zip(searches(observation), observation.variances(), strict=True):
        scores = np.full((2, users), -np.inf)
        for bits, distance in search.words(2 ** (users + 1) if exact else step.cap):
            scores[bits, everyone] = merge(scores[bits, everyone], -distance / (2 * variance))
            if not exact:
                search.radius = min(search.radius, distance + 2 * variance * _LIST_LLR_LIMIT)
        rows.append(np.where(search.heard, scores[1] - scores[0], 0))
    return np.array(rows) if exact else np.clip(rows, -_LIST_LLR_LIMIT, _LIST_LLR_LIMIT)
