# SPDX-License-Identifier: GPL-3.0-or-later
"""The recursive construction of the uniquely decodable codes."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.int8]

STANDARD_CHIPS = (4, 8, 16, 32, 64, 128, 256)
MAX_CHIPS, MAX_USERS = 256, 1280  # those of the largest ternary code

_DIAGONAL_BLOCK = np.array([[-1, -1, -1, -1], [1, -1, -1, -1], [1, 1, -1, -1], [1, -1, 1, -1]]).T


def max_users(chips: int) -> int:
    """L log2(L) / 2 + 1."""
    return chips * (chips.bit_length() - 1) // 2 + 1


def hadamard(size: int) -> Matrix:
    """Sylvester's Hadamard matrix."""
    if size == 1:
        return np.ones((1, 1), np.int8)
    half = hadamard(size // 2)
    return np.block([[half, half], [half, -half]])


def joining_block(size: int) -> Matrix:
    """R: the upper halves of the `size - 1` columns gained by doubling a code of `size` chips."""
    if size < 4:
        return hadamard(size)[:, 1:]
    block = np.ones((size, size), np.int8)
    for start in range(0, size, 4):
        block[start : start + 4, start : start + 4] = _DIAGONAL_BLOCK
    return block[:, 1:]


def double(half: Matrix) -> Matrix:
    """[[A, A, R], [A, -A, J]], J being all ones."""
    joining = joining_block(len(half))
    return np.block([[half, half, joining], [half, -half, np.ones_like(joining)]])


def standard_matrix(chips: int) -> Matrix:
    """[H V], with the columns in the order of the paper."""
    extra = np.array([[1], [-1], [1], [1]], np.int8)
    while len(extra) < chips:
        extra = double(extra)
        if len(extra) == 8:  # at this size alone the paper puts the joining columns first
            extra = np.roll(extra, 3, axis=1)
    return np.hstack([hadamard(chips), extra])
