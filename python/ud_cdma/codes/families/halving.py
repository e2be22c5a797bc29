# SPDX-License-Identifier: GPL-3.0-or-later
"""The structure that the halving tree needs.

A full code in *halving order* is [[C, C, R], [C, -C, S]], where C is the code of half as many
chips. Its positions are those of the sum half, those of the difference half, then [R; S], the
*joining* columns. The recursion stops at the 8x13 code, the *leaf*: H_8 and five *seed* columns.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .construction import Matrix, joining_block, max_users
from .layout import Family

LEAF_CHIPS = 8
_LEAF_WALSH_POSITIONS = np.array([0, 1, 2, 3, 5, 6, 7, 8])
_LEAF_SEED_POSITIONS = np.array([4, 9, 10, 11, 12])


@dataclass(frozen=True, eq=False, repr=False)
class Halving(Family):
    seeded: bool  # the leaf is an 8x13 code that does not halve any further

    @cached_property
    def walsh_positions(self) -> NDArray[np.intp]:
        """The Hadamard columns of the leaf."""
        return _LEAF_WALSH_POSITIONS[: len(self.matrix)]

    @cached_property
    def seed_positions(self) -> NDArray[np.intp]:
        """The other columns of the leaf."""
        return _LEAF_SEED_POSITIONS[: 1 if len(self.matrix) == 4 else None]

    def joining(self, chips: int) -> Matrix:
        """[R; S] of the code of so many chips, within the full one."""
        return self.matrix[:chips, 2 * max_users(chips // 2) : max_users(chips)]

    @cached_property
    def papers(self) -> bool:
        """Whether the joining columns above the leaf are the paper's."""
        halves = (2**power for power in range(3, len(self.matrix).bit_length() - 1))
        return all(
            np.array_equal(self.joining(2 * half)[:half], joining_block(half))
            and (self.joining(2 * half)[half:] == 1).all()
            for half in halves
        )
