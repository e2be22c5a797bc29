# SPDX-License-Identifier: GPL-3.0-or-later
"""Codes other than the full standard ones."""

import numpy as np
from gnuradio.ud_cdma import Code, Codebook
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


def grown_at_random(chips, left_out, seed):
    """From five random seed columns, which mostly collide, less some of the 8x13's columns."""
    rng = np.random.default_rng(seed)
    matrix = Code.standard(8).matrix.copy()
    matrix[1:, 8:] = rng.choice([-1, 1], (7, 5))
    matrix[:, rng.choice(13, left_out, replace=False)] = 0
    while len(matrix) < chips:
        matrix = double(matrix)
    return Code(np.unique(matrix[:, matrix.all(axis=0)], axis=1))


def ternary(chips, users, seed=0):
    matrix = np.random.default_rng(seed).integers(-1, 2, (chips, users))
    matrix[0] = 1
    return Code(matrix)


def scma():
    """The manual's codebook: 6 users of 4 codewords, each on 2 of 4 chips."""
    uses = np.array(
        [[1, 1, 1, 0, 0, 0], [1, 0, 0, 1, 1, 0], [0, 1, 0, 1, 0, 1], [0, 0, 1, 0, 1, 1]]
    )
    return Codebook.from_code(Code(uses * np.exp(1j * np.pi / 6 * uses.cumsum(axis=1))), "qpsk")
