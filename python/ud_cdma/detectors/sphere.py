# SPDX-License-Identifier: GPL-3.0-or-later
"""The searches for any matrix and any gains: depth first, and in a beam.

Every x has the same length, so adding a multiple of it to the distance changes no decision. It
makes the Gram matrix positive definite, so that it has a Cholesky factor even with K > L.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from .._native import check_interruption, search_step, tuning
from .interface import Bits, Floats, Found, Observation

Walk = Iterator[tuple[Floats, float]]


class Search:
    """The words of one symbol that are nearer than `radius`, which the caller may shrink.

    Its distances are the observation's, less a constant. A word is an array of signs.
    """

    def __init__(self, matrix: Floats, chips: Floats, regulariser: float) -> None:
        self.regulariser, self.radius = regulariser, np.inf
        self.complete = False
        gram = matrix.T @ matrix + regulariser * np.eye(matrix.shape[1])
        matched = matrix.T @ chips
        self.heard = matrix.any(axis=0)  # a bit of which nothing is known is left out
        waiting = self.heard.copy()
        self.order, rows, targets = [], [], []
        while waiting.any():  # weakest first, so that the search decides the strongest first
            bit = int(np.where(waiting, gram.diagonal(), np.inf).argmin())
            rows.append(np.where(waiting, gram[bit], 0) / np.sqrt(gram[bit, bit]))
            targets.append(matched[bit] / rows[-1][bit])
            gram -= np.outer(rows[-1], rows[-1])
            matched -= rows[-1] * targets[-1]
            waiting[bit] = False
            self.order.append(bit)
        self.rows, self.targets = np.reshape(rows, (-1, len(gram))), np.array(targets)

    def distance(self, signs: Floats) -> Floats:
        return ((self.targets - signs @ self.rows.T) ** 2).sum(axis=-1)

    def depth_first(self, budget: int) -> Walk:
        """Goes down the nearer branch first. Visits at most `budget` nodes."""
        signs, order = np.zeros(len(self.heard)), self.order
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
            row = self.rows[level - 1]
            rest, pivot = self.targets[level - 1] - row @ signs, row[order[level - 1]]
            nearer = 1.0 if rest > 0 else -1.0
            for sign in (-nearer, nearer):
                stack.append((level - 1, sign, distance + (rest - sign * pivot) ** 2))
        self.complete = True

    def beam(
        self, width: int, on_drop: Callable[[int, Floats, Floats], None] | None = None
    ) -> Walk:
        """Keeps the `width` nearest paths at each level. `on_drop` is shown the level, the signs
        and the distances of those within the radius for which there was no room."""
        paths, distances = np.zeros((1, len(self.heard))), np.zeros(1)
        self.complete = True
        for level, bit in reversed(list(enumerate(self.order))):
            check_interruption()
            rests, signs = self.targets[level] - paths @ self.rows[level], np.array([-1, 1])
            errors = rests[:, None] - signs * self.rows[level, bit]
            distances = (distances[:, None] + errors**2).ravel()
            within = np.argsort(distances)[: np.count_nonzero(distances < self.radius)]
            within = within if on_drop else within[: width + 1]
            paths, distances = paths[within // 2], distances[within]
            paths[:, bit] = signs[within % 2]
            if len(paths) > width:
                self.complete = False
                if on_drop:
                    on_drop(level, paths[width:], distances[width:])
                paths, distances = paths[:width], distances[:width]
        yield from ((w, d) for w, d in zip(paths, distances, strict=True) if d < self.radius)


def searches(observation: Observation) -> Iterator[tuple[Observation, Search]]:
    """Each symbol, and a search for it."""
    energy = observation.code.bit_energy
    for symbol in range(len(observation.chips)):
        one = observation[symbol : symbol + 1]
        noise_var = 0.0 if one.noise_var is None else one.noise_var[0]
        (matrix,), (chips,) = one.system_with_priors()
        regulariser = np.clip(noise_var, tuning.least_regulariser * energy, energy)
        yield one, Search(matrix, chips, regulariser)


def nearest_word(
    one: Observation, search: Search, walk: Walk, best: Bits | None
) -> tuple[Bits, bool, bool]:
    """The nearest of `best` and the walk's words, whether the walk was complete, and whether that
    word is then tied. Until it has seen a tie, it looks as far beyond as rounding could put one."""
    word = np.zeros(one.bits, np.uint8) if best is None else best
    least = np.inf if best is None else float(search.distance(2.0 * best - 1))
    energy, tied = one.code.bit_energy * one.bits, False
    search.radius = least + tuning.precision * (energy + least)
    for signs, distance in walk:
        other, margin = (signs > 0).astype(np.uint8), tuning.precision * (energy + distance)
        if least - distance < margin and one.tie(word, other[None]):
            tied = True
        elif distance < least:
            word, least, tied = other, distance, False
        search.radius = least + (-margin if tied else margin)
    return word, search.complete, search.complete and tied


def _nearest(
    walk: Callable[[Search, int], Walk],
    observation: Observation,
    step: search_step,
    best: Bits | None,
) -> Found:
    found = [
        nearest_word(one, search, walk(search, step.cap), None if best is None else best[symbol])
        for symbol, (one, search) in enumerate(searches(observation))
    ]
    return Found(*map(np.array, zip(*found, strict=True)))


depth_first = partial(_nearest, Search.depth_first)
beam = partial(_nearest, Search.beam)
