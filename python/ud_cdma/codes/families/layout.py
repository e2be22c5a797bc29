# SPDX-License-Identifier: GPL-3.0-or-later
"""A code as some columns of its family's full code, in any order and with either sign."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .construction import Matrix


@dataclass(frozen=True, eq=False, repr=False)
class Family:
    """What `code.family` gives: the family's name, and where in it the code's users stand."""

    name: str
    matrix: Matrix  # the full code, (chips, positions)
    positions: NDArray[np.intp]  # of each user's column in `matrix`
    negated: NDArray[np.bool_]  # users whose column is the negative of that in `matrix`

    @cached_property
    def occupied(self) -> NDArray[np.bool_]:
        return np.isin(np.arange(self.matrix.shape[1]), self.positions)

    @cached_property
    def spacing(self) -> int:
        """Of the lattice of counts: 2 in an antipodal code, where all are even or all odd."""
        return 2 if self.matrix[:, self.matrix.any(axis=0)].all() else 1

    def to_positions(self, per_user: NDArray[Any]) -> NDArray[Any]:
        """Moves the last axis from users to positions, with zero in the empty ones."""
        per_position = np.zeros((*per_user.shape[:-1], self.matrix.shape[1]), per_user.dtype)
        per_position[..., self.positions] = per_user
        return per_position

    def to_counts(
        self, chips: NDArray[Any], position_gains: NDArray[Any] | None = None
    ) -> NDArray[Any]:
        """(C h - y) / 2, which without noise is C diag(h) m, m being 1 for each -1 sent."""
        gains = self.occupied.astype(float) if position_gains is None else position_gains
        return (gains @ self.matrix.T - chips) / 2

    def to_bits(self, indicators: NDArray[Any]) -> NDArray[np.uint8]:
        """The users' bits, from the positions' indicators."""
        return (indicators[..., self.positions] == self.negated).astype(np.uint8)

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<Family {self.name}>"
