# SPDX-License-Identifier: GPL-3.0-or-later
"""Codes other than the full standard ones."""

import numpy as np
from gnuradio.ud_cdma import Code
from gnuradio.ud_cdma.codes.families.construction import double


def shuffled(chips, users, seed=0):
    """Some of a standard code's columns, in any order and with either sign."""
    rng = np.random.default_rng(seed)
    matrix = rng.permutation(Code.standard(chips).matrix, axis=1)[:, :users]
    return Code(matrix * rng.choice([-1, 1], users))


def reseeded(chips):
    """Grown from another UD 8x13 code: swapping the chips' halves keeps the Hadamard columns."""
    matrix = np.roll(Code.standard(8).matrix, 4, axis=0)
    matrix = matrix * matrix[0]
    while len(matrix) < chips:
        matrix = double(matrix)
    return Code(matrix)


def ternary(chips, users, seed=0):
    matrix = np.random.default_rng(seed).integers(-1, 2, (chips, users))
    matrix[0] = 1
    return Code(matrix)
