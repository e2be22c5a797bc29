# SPDX-License-Identifier: GPL-3.0-or-later
"""Linear algebra mod 2, for the columns that join two halves of a code."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray


def parities(joining: NDArray[Any]) -> NDArray[np.bool_]:
    """The square matrix from the indicators of joining columns [R; S] to their parities.

    For a ternary code those are of R + S. For an antipodal one, which has a column fewer, they are
    of (R - S) / 2, each row relative to the first.
    """
    top, bottom = np.split(joining, 2)
    if joining.shape[1] == len(top):
        return (top + bottom) % 2 == 1
    differs = top != bottom
    return differs[1:] ^ differs[0]


def inverse(matrix: NDArray[np.bool_]) -> NDArray[np.bool_] | None:
    """The inverse mod 2, or None if there is none."""
    size = len(matrix)
    both = np.hstack([matrix, np.eye(size, dtype=bool)])
    for column in range(size):
        pivot = column + both[column:, column].argmax()
        if not both[pivot, column]:
            return None
        row = both[pivot].copy()
        both[pivot] = both[column]
        both ^= both[:, column, None] & row
        both[column] = row
    return both[:, size:]
