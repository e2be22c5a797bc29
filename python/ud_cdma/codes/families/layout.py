# SPDX-License-Identifier: GPL-3.0-or-later
"""A code as users in the *slots* of its family's full code.

A user may take any slot, with either sign, and slots may stay empty.
"""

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
    matrix: Matrix  # the full code, (chips, slots)
    slots: NDArray[np.intp]  # each user's slot
    negated: NDArray[np.bool_]  # users whose column is the negative of their slot's

    @cached_property
    def occupied(self) -> NDArray[np.bool_]:
        return np.isin(np.arange(self.matrix.shape[1]), self.slots)

    @cached_property
    def spacing(self) -> int:
        """Of the lattice of counts: 2 in an antipodal code, where all are even or all odd."""
        return 2 if self.matrix[:, self.matrix.any(axis=0)].all() else 1

    def to_slots(self, per_user: NDArray[Any]) -> NDArray[Any]:
        """Moves the last axis from users to slots, with zero in the empty ones."""
        per_slot = np.zeros((*per_user.shape[:-1], self.matrix.shape[1]), per_user.dtype)
        per_slot[..., self.slots] = per_user
        return per_slot

    def to_counts(
        self, chips: NDArray[Any], slot_gains: NDArray[Any] | None = None
    ) -> NDArray[Any]:
        """(C h - y) / 2, which without noise is C diag(h) m, m marking the slots that sent -1."""
        gains = self.occupied.astype(float) if slot_gains is None else slot_gains
        return (gains @ self.matrix.T - chips) / 2

    def to_bits(self, marks: NDArray[Any]) -> NDArray[np.uint8]:
        """The users' bits, from the slots' marks."""
        return (marks[..., self.slots] == self.negated).astype(np.uint8)

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<Family {self.name}>"
