# SPDX-License-Identifier: GPL-3.0-or-later
"""The searches for any matrix and any gains: depth first, and in a beam.

Every x has the same length, so adding a multiple of it to the distance changes no decision. It
makes the Gram matrix positive definite, so that it has a Cholesky factor even with K > L.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from .._native import check_interruption, tuning
from .interface import Bits, Floats, Found, Observation

Walk = Iterator[tuple[Floats, float]]


class Search:
    """The words of one symbol that are nearer than `radius`, which the caller may shrink.

    Its distances are the observation's, less a constant. A word is an array of signs.
    """

    def __init__(self, matrix: Floats, chips: Floats, regulariser: float) -> None:
        self.radius = np.inf
        self.complete = False
        gram = matrix.T @ matrix + regulariser * np.eye(matrix.shape[1])
        matched = matrix.T @ chips
        self.heard = matrix.any(axis=0)  # a bit of which nothing is known is left out
        waiting = self.heard.copy()
        self._order, rows, targets = [], [], []
        while waiting.any():  # weakest first, so that the search decides the strongest first
            bit = int(np.where(waiting, gram.diagonal(), np.inf).argmin())
            rows.append(np.where(waiting, gram[bit], 0) / np.sqrt(gram[bit, bit]))
            targets.append(matched[bit] / rows[-1][bit])
            gram -= np.outer(rows[-1], rows[-1])
            matched -= rows[-1] * targets[-1]
            waiting[bit] = False
            self._order.append(bit)
        self._rows, self._targets = np.reshape(rows, (-1, len(gram))), np.array(targets)

    def distance(self, signs: Floats) -> Floats:
        return ((self._targets - signs @ self._rows.T) ** 2).sum(axis=-1)

    def depth_first(self, budget: int) -> Walk:
        """Goes down the nearer branch first. Visits at most `budget` nodes."""
        signs, order = np.zeros(len(self.heard)), self._order
        stack = [(len(order), 0.0, 0.0)]
        self.complete = False
        while stack:
            level, sign, distance = stack.pop()
            if distance >= self.radius:
                continue
            if level < len(order):
                if budget == 0:
                    return
                check_interruption()
                budget -= 1
                signs[order[:level]] = 0
                signs[order[level]] = sign
            if level == 0:
                yield signs, distance
                continue
            row = self._rows[level - 1]
            rest, pivot = self._targets[level - 1] - row @ signs, row[order[level - 1]]
            nearer = 1.0 if rest > 0 else -1.0
            for sign in (-nearer, nearer):
                stack.append((level - 1, sign, distance + (rest - sign * pivot) ** 2))
        self.complete = True

    def beam(self, width: int) -> Walk:
        """Keeps the `width` nearest words at each level."""
        words, distances = np.zeros((1, len(self.heard))), np.zeros(1)
        self.complete = True
        for level, bit in reversed(list(enumerate(self._order))):
            words = np.repeat(words, 2, axis=0)
            words[:, bit] = np.resize([-1, 1], len(words))
            errors = self._targets[level] - words @ self._rows[level]
            distances = np.repeat(distances, 2) + errors**2
            within = np.argsort(distances)[: np.count_nonzero(distances < self.radius)]
            self.complete &= len(within) <= width
            words, distances = words[within[:width]], distances[within[:width]]
        yield from ((w, d) for w, d in zip(words, distances, strict=True) if d < self.radius)


def searches(observation: Observation) -> Iterator[Search]:
    """One search for each symbol."""
    energy = observation.code.bit_energy
    for symbol in range(len(observation.chips)):
        one = observation[symbol : symbol + 1]
        noise_var = 0.0 if one.noise_var is None else one.noise_var[0]
        (matrix,), (chips,) = one.system_with_priors()
        yield Search(matrix, chips, np.clip(noise_var, tuning.least_regulariser * energy, energy))


def _nearest(
    walk: Callable[[Search, int], Walk], observation: Observation, cap: int, best: Bits | None
) -> Found:
    bits = np.zeros((len(observation.chips), observation.bits), np.uint8)
    proved = np.empty(len(bits), bool)
    for symbol, search in enumerate(searches(observation)):
        if best is not None:
            bits[symbol], search.radius = (
                best[symbol],
                float(search.distance(2.0 * best[symbol] - 1)),
            )
        for signs, distance in walk(search, cap):
            bits[symbol], search.radius = signs > 0, distance
        proved[symbol] = search.complete
    return Found(bits, proved)


depth_first = partial(_nearest, Search.depth_first)
beam = partial(_nearest, Search.beam)


def rescue(observation: Observation, width: int, best: Bits | None) -> Found:
    """A beam for those words alone that leave more than the noise usually does."""
    assert best is not None
    bits, proved = best.copy(), np.zeros(len(best), bool)
    if observation.noise_var is not None:
        suspect = ~observation.is_plausible(best, tuning.usual_deviations)
        suspect &= observation.noise_var > tuning.rounding
        bits[suspect], proved[suspect] = beam(observation[suspect], width, best[suspect])
    return Found(bits, proved)
