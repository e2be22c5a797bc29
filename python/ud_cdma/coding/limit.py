# SPDX-License-Identifier: GPL-3.0-or-later
"""The least Eb/N0 at which any codec could work on a spreading code."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..codes import Code, check_linear
from .propagation import real_columns


def limit_db(
    code: Code, rate: float, *, modulation: str = "bpsk", gains: ArrayLike | None = None
) -> float:
    """The Eb/N0 per information bit at which the sum capacity is the users' sum rate.

    The capacity is that of Gaussian inputs, log2 det(I + A A' / noise_var) / 2. `gains` is (K,),
    or a sample of a fading channel's as `detect` takes it, over which the capacity is averaged.
    """
    from scipy.optimize import brentq  # the blocks must import without SciPy

    points, users = check_linear(code).points(modulation), code.users
    bits = points.bits * checks.number("rate", rate, 1e-6, 1)
    sample = np.atleast_2d(1.0 if gains is None else checks.numeric_array("gains", gains))
    sample = np.expand_dims(sample, {2: (1, 2), 3: (2,)}.get(sample.ndim, ()))
    powers = np.concatenate(
        [np.linalg.svd(real_columns(code, points, each, True), compute_uv=False) for each in sample]
    )
    powers = powers**2 * 2 * bits / code.bit_energy  # over the noise, at an Eb/N0 of 0 dB

    def excess(ebn0_db: float) -> float:
        capacity = np.log2(1 + powers * 10 ** (ebn0_db / 10)).sum() / 2 / len(sample)
        return float(capacity - users * bits)

    return float(brentq(excess, -300, 300)) if excess(300) > 0 else np.inf
