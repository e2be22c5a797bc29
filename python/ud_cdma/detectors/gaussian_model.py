# SPDX-License-Identifier: GPL-3.0-or-later
"""What is to be expected of the words that a search has not visited.

The signs that a path has yet to decide are taken for Gaussian. A *score* is the log of a sum of
words' likelihoods, less a constant of the symbol. With T = 2 noise_var, a word scores
-distance / T. The search's regulariser is the exponent of that Gaussian, so the sum over a level's
two signs becomes an integral, whose value is 2 exp(-regulariser / T) sqrt(regulariser) / pivot.
"""

from __future__ import annotations

import numpy as np

from .._native import tuning
from .interface import Floats, Observation
from .sphere import Search


class GaussianModel:
    def __init__(self, one: Observation, search: Search) -> None:
        self._one, self._search = one, search
        self._noise_var = 0.0 if one.noise_var is None else one.noise_var[0]
        regulariser = search.regulariser
        self._temperature = 2 * max(self._noise_var, regulariser)
        pivots = search.rows[np.arange(len(search.order)), search.order]
        each = np.log(2 * np.sqrt(regulariser) / pivots) - regulariser / self._temperature
        if one.priors is not None:
            # A prior's row narrows the Gaussian. This makes the integral exact with that row alone.
            size = np.abs(one.priors[0, search.order])
            pull = size * self._noise_var / (2 * regulariser)
            each += np.log((1 + np.exp(-size)) / 2 * np.sqrt(1 + pull))
            each += pull / (1 + pull) * regulariser / self._temperature
        self._below = np.r_[0, np.cumsum(each)]
        self.score_of_all: float = self._below[-1]

    def score_of_paths(self, level: int, distances: Floats) -> Floats:
        """Of all words under each path that has decided this level and the later ones."""
        return self._below[level] - distances / self._temperature

    def score_of_word(self, signs: Floats) -> float:
        """Where the noise is under the regulariser, a word that fits gains by the difference."""
        rows, assumed = self._one.rows, self._temperature / 2
        residual = self._one.distances(signs[None] > 0, with_priors=False)[0]
        noise = min(max(self._noise_var, residual / rows, tuning.rounding), assumed)
        gain = rows * np.log(assumed / noise) - residual / noise + residual / assumed
        return float(gain - self._search.distance(signs) / assumed) / 2

    def mean_signs(self) -> Floats:
        """The mean of each sign, after a linear MMSE filter."""
        search = self._search
        inverse, means = np.linalg.inv(search.rows[:, search.order]), np.zeros(len(search.heard))
        variances = self._temperature / 2 * (inverse**2).sum(axis=1)
        means[search.order] = np.tanh(inverse @ search.targets / variances)
        return means
