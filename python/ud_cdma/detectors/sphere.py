# SPDX-License-Identifier: GPL-3.0-or-later
"""The searches for any matrix and any gains: depth first, in a beam, and breadth first.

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

    def __init__(self, matrix: Floats, chips: Floats, regulariser: float, circular: bool) -> None:
        self.regulariser, self.radius = regulariser, np.inf
        self.complete = False
        gram = matrix.T @ matrix + regulariser * np.eye(matrix.shape[1])
        matched = matrix.T @ chips
        self.heard = matrix.any(axis=0)  # a bit of which nothing is known is left out
        waiting = self.heard.copy()
        self.order: list[int] = []
        rows, targets = [], []
        while waiting.any():  # weakest first, so that the search decides the strongest first
            bit = int(np.where(waiting, gram.diagonal(), np.inf).argmin())
            if circular:  # each Q goes with its I, as in C++, where that halves the work
                half = len(gram) // 2
                bit = self.order[-1] + half if len(self.order) % 2 else bit % half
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
        self,
        width: int,
        on_drop: Callable[[int, Floats, Floats], None] | None = None,
        log_odds: float = 0,
    ) -> Walk:
        """Keeps the `width` nearest paths at each level; with `log_odds`, only those that the
        nearest leads by less. `on_drop` is shown the level, the signs and the distances of those
        within the radius for which there was no room."""
        paths, distances = np.zeros((1, len(self.heard))), np.zeros(1)
        margin, nearest_dropped = 2 * self.regulariser * (log_odds or np.inf), np.inf
        for level in reversed(range(len(self.order))):
            paths, distances = self._children(level, paths, distances)
            kept = min(width, np.count_nonzero(distances <= distances[:1] + margin))
            if kept < len(paths):
                nearest_dropped = min(nearest_dropped, distances[kept])
                if on_drop:
                    on_drop(level, paths[kept:], distances[kept:])
                paths, distances = paths[:kept], distances[:kept]
        yield from ((w, d) for w, d in zip(paths, distances, strict=True) if d < self.radius)
        self.complete = nearest_dropped >= self.radius

    def proof(self, budget: int) -> Walk:
        """Follows every path within the radius, or gives up once they would be over `budget`."""
        paths, distances = np.zeros((1, len(self.heard))), np.zeros(1)
        widest = tuning.widest_over_mean * budget // len(self.heard)
        self.complete = False
        for level in reversed(range(len(self.order))):
            paths, distances = self._children(level, paths, distances)
            budget -= len(paths)
            if budget < 0 or len(paths) > widest:
                return
        yield from ((w, d) for w, d in zip(paths, distances, strict=True) if d < self.radius)
        self.complete = True

    def _children(self, level: int, paths: Floats, distances: Floats) -> tuple[Floats, Floats]:
        """Those within the radius that decide this level, the nearest first."""
        check_interruption()
        bit, signs = self.order[level], np.array([-1, 1])
        rests = self.targets[level] - paths @ self.rows[level]
        errors = rests[:, None] - signs * self.rows[level, bit]
        distances = (distances[:, None] + errors**2).ravel()
        within = np.argsort(distances)[: np.count_nonzero(distances < self.radius)]
        paths = paths[within // 2]
        paths[:, bit] = signs[within % 2]
        return paths, distances[within]


def searches(observation: Observation) -> Iterator[tuple[Observation, Search]]:
    """Each symbol, and a search for it."""
    energy = observation.code.bit_energy
    for symbol in range(len(observation.chips)):
        one = observation[symbol : symbol + 1]
        noise_var = 0.0 if one.noise_var is None else one.noise_var[0]
        (matrix,), (chips,) = one.system_with_priors()
        regulariser = np.clip(noise_var, tuning.least_regulariser * energy, energy)
        yield one, Search(matrix, chips, regulariser, one.circular and one.priors is None)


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
    walk: Callable[[Search, search_step], Walk],
    observation: Observation,
    step: search_step,
    best: Bits | None,
) -> Found:
    found = [
        nearest_word(one, search, walk(search, step), None if best is None else best[symbol])
        for symbol, (one, search) in enumerate(searches(observation))
    ]
    return Found(*map(np.array, zip(*found, strict=True)))


depth_first = partial(_nearest, lambda search, step: search.depth_first(step.cap))
beam = partial(_nearest, lambda search, step: search.beam(step.cap, log_odds=step.max_llr))
proof = partial(_nearest, lambda search, step: search.proof(step.cap))
