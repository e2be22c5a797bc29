# SPDX-License-Identifier: GPL-3.0-or-later
"""The code of up to 8 chips at the foot of the halving tree, solved exactly.

It is a Hadamard matrix and at most five seed columns. For each hypothesis on the seed users, a
Walsh transform leaves each other user alone in a dimension of its own.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...codes.families.halving import Halving
from .joining import all_patterns

Costs = NDArray[np.float64]


class Leaf:
    def __init__(self, halving: Halving) -> None:
        self.halving = halving
        self._walsh_positions = halving.walsh_positions
        self._seed_positions = halving.seed_positions
        self.chips = len(halving.walsh_positions)
        self.positions = self.chips + len(halving.seed_positions)
        matrix = halving.matrix[: self.chips].astype(np.float64)
        self._transform = matrix[:, self._walsh_positions] / self.chips
        self._seed_in_walsh = matrix[:, self._seed_positions].T @ self._transform

    def nearest(
        self, counts: NDArray[Any], gains: NDArray[Any], occupied: NDArray[np.bool_]
    ) -> tuple[NDArray[np.int8], Costs, Costs]:
        """The indicators of the nearest codeword, its squared distance, and its lead over the
        next that differs in a user who is heard."""
        hypotheses, costs = self._costs(counts, gains, occupied)
        totals = np.minimum(costs[0], costs[1]).sum(axis=-1)
        best = totals.argmin(axis=-1)
        excess = np.take_along_axis(costs[1] - costs[0], best[..., None, None], axis=-2)[..., 0, :]
        indicators = np.empty((*best.shape, self.positions), np.int8)
        indicators[..., self._walsh_positions] = excess < 0
        indicators[..., self._seed_positions] = hypotheses[best]
        least, heard = totals.min(axis=-1), gains != 0
        differs = (hypotheses != hypotheses[best][..., None, :]) & heard[
            ..., None, self._seed_positions
        ]
        by_seeds = np.where(differs.any(axis=-1), totals, np.inf).min(axis=-1) - least
        by_one = np.where(heard[..., self._walsh_positions], np.abs(excess), np.inf).min(axis=-1)
        return indicators, least, np.minimum(by_seeds, by_one)

    def marginals(
        self, counts: NDArray[Any], gains: NDArray[Any], occupied: NDArray[np.bool_]
    ) -> tuple[Costs, Costs]:
        """The least cost with each indicator at 0 and 1, (..., positions, 2), and that of all."""
        hypotheses, costs = self._costs(counts, gains, occupied)
        costs = np.moveaxis(costs, 0, -1)
        either = np.min(costs, -1)
        totals = either.sum(axis=-1)
        result = np.empty((*totals.shape[:-1], self.positions, 2))
        others = totals[..., None] - either
        result[..., self._walsh_positions, :] = np.min(others[..., None] + costs, -3)
        result[..., self._seed_positions, :] = np.min(costs_by_indicator(hypotheses, totals), -3)
        return result, np.min(totals, -1)

    def _costs(
        self, counts: NDArray[Any], gains: NDArray[Any], occupied: NDArray[np.bool_]
    ) -> tuple[NDArray[np.int8], Costs]:
        """The seed hypotheses, and costs[indicator, ..., hypothesis, Walsh user]."""
        hypotheses = all_patterns(occupied[self._seed_positions])
        seeded = (hypotheses * gains[..., None, self._seed_positions]) @ self._seed_in_walsh
        alone = (counts @ self._transform)[..., None, :] - seeded
        residuals = np.stack([alone, alone - gains[..., None, self._walsh_positions]])
        return hypotheses, self.chips * np.abs(residuals) ** 2


def costs_by_indicator(hypotheses: NDArray[np.int8], totals: Costs) -> Costs:
    """(..., hypothesis, user, indicator): the total where the two agree, else infinity."""
    return np.where(hypotheses[..., None] == (0, 1), totals[..., None, None], np.inf)
