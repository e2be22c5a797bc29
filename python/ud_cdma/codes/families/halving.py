"""Recognises the structure that the fast detectors need.

A full code in *halving order* is [[C, C, R], [C, -C, J]], where C is the code of half as many
chips. Its columns are *slots*: those of the sum half, those of the difference half, then the
joining ones. A user may take any slot, with either sign, and slots may stay empty.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .construction import STANDARD_CHIPS, Matrix, double

LEAF_CHIPS = 8
_LEAF_WALSH_SLOTS = np.array([0, 1, 2, 3, 5, 6, 7, 8])
_LEAF_SEED_SLOTS = np.array([4, 9, 10, 11, 12])


@dataclass(frozen=True, eq=False)
class Halving:
    matrix: Matrix  # the full code, in halving order
    slots: NDArray[np.intp]  # each user's slot
    negated: NDArray[np.bool_]  # users whose column is the negative of their slot's
    standard_seed: bool  # False for a code grown from another 8x13 code

    @cached_property
    def occupied(self) -> NDArray[np.bool_]:
        return np.isin(np.arange(self.matrix.shape[1]), self.slots)

    @cached_property
    def walsh_slots(self) -> NDArray[np.intp]:
        """The Hadamard columns of the leaf, the code of up to 8 chips at which halving stops."""
        return _LEAF_WALSH_SLOTS[: len(self.matrix)]

    @cached_property
    def seed_slots(self) -> NDArray[np.intp]:
        """The other columns of the leaf."""
        return _LEAF_SEED_SLOTS[: 1 if len(self.matrix) == 4 else None]

    def to_slots(self, per_user: NDArray[Any]) -> NDArray[Any]:
        """Moves the last axis from users to slots, with zero in the empty ones."""
        per_slot = np.zeros((*per_user.shape[:-1], self.matrix.shape[1]), per_user.dtype)
        per_slot[..., self.slots] = per_user
        return per_slot

    def to_counts(self, chips: NDArray[Any], slot_gains: NDArray[Any]) -> NDArray[Any]:
        """(C h - y) / 2, which without noise is C diag(h) m, m marking the slots that sent -1."""
        return (slot_gains @ self.matrix.T - chips) / 2

    def to_bits(self, marks: NDArray[Any]) -> NDArray[np.uint8]:
        """The users' bits, from the slots' marks."""
        return (marks[..., self.slots] == self.negated).astype(np.uint8)


def recognise(matrix: Matrix) -> Halving | None:
    """The halving structure of `matrix`, or None if it has none."""
    chips = len(matrix)
    if chips not in STANDARD_CHIPS or not matrix.all():
        return None
    columns = matrix * matrix[0]
    leaf = _grow(np.ones((1, 1), np.int8), min(chips, LEAF_CHIPS))
    full = _grow(leaf, chips)
    slots = _find(columns, full)
    standard_seed = bool((slots >= 0).all())
    if not standard_seed and chips >= LEAF_CHIPS:
        leaf[:, _LEAF_SEED_SLOTS] = 0
        seeded = columns[:LEAF_CHIPS, _find(columns, _grow(leaf, chips)) < 0]
        seed = np.array(list(dict.fromkeys(map(tuple, seeded.T)))).T
        if seed.shape[1] > len(_LEAF_SEED_SLOTS):
            return None
        leaf[:, _LEAF_SEED_SLOTS[: seed.shape[1]]] = seed
        full = _grow(leaf, chips)
        slots = _find(columns, full)
    if (slots < 0).any() or len(set(slots)) < len(slots):
        return None
    return Halving(full, slots, matrix[0] < 0, standard_seed)


def _grow(matrix: Matrix, chips: int) -> Matrix:
    while len(matrix) < chips:
        matrix = double(matrix)
    return matrix


def _find(columns: Matrix, full: Matrix) -> NDArray[np.intp]:
    slot_of = {column.tobytes(): slot for slot, column in enumerate(full.T)}
    return np.array([slot_of.get(column.tobytes(), -1) for column in columns.T])
