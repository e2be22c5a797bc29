# SPDX-License-Identifier: GPL-3.0-or-later
"""Real sequences that meet Welch's bound: the baseline with the least total squared correlation."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_ROUNDS = 200  # the slowest sizes have settled to 1e-12 by then; long codes do within 40


def welch(chips: int, users: int) -> Floats:
    """(chips, users) with orthogonal rows, and columns of energy `chips`, to 7 decimals."""
    random = np.random.RandomState(1)  # whose stream NumPy has frozen
    matrix = random.standard_normal((chips, users))
    if users >= 2 * chips:
        matrix = _balanced(matrix)
    elif users > chips:  # balancing is slow here, but quick on the rows that the code leaves out
        rest = _balanced(random.standard_normal((users - chips, users)))
        matrix -= matrix @ rest.T @ rest
    return (_orthonormal(matrix) * np.sqrt(users)).round(7)


def _balanced(matrix: Floats) -> Floats:
    """Makes the columns equal in energy and the rows orthonormal, in turn."""
    for _ in range(_ROUNDS):
        matrix = _orthonormal(matrix / np.linalg.norm(matrix, axis=0))
        if np.ptp(np.linalg.norm(matrix, axis=0)) < 1e-13:
            break
    return matrix


def _orthonormal(matrix: Floats) -> Floats:
    """The nearest matrix with orthonormal rows."""
    energies, directions = np.linalg.eigh(matrix @ matrix.T)
    return directions / np.sqrt(energies) @ directions.T @ matrix
