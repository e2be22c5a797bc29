# SPDX-License-Identifier: GPL-3.0-or-later
"""Additive white Gaussian noise."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import model
from ..codes import AnyCode, check_code


def noise_variance(
    code: AnyCode, ebn0_db: float, *, modulation: str = "bpsk", rate: float = 1
) -> float:
    """Variance per real dimension: Eb / (2 Eb/N0), at each antenna.

    Eb is the mean energy of a column, over a user's bits and over the `rate` of its
    error-correcting code.
    """
    ratio = 10 ** (model.checked("ebn0_db", ebn0_db) / 10)
    bits = check_code(code).points(modulation).bits * model.checked("rate", rate)
    return float(check_code(code).bit_energy / bits / (2 * ratio))


def interference_variance(
    code: AnyCode, energy: float, gain_per_chip: bool = False, activity: float = 1
) -> float:
    """As noise per real dimension, the `energy` that each user's gains leave unexplained.

    With one gain for all chips it lies along the user's column, so it stays as strong there when
    the users are fewer than the chips.
    """
    load = activity * code.users / code.chips
    return energy * (load if gain_per_chip else max(load, 1)) / 2


def add_noise(chips: NDArray[Any], noise_var: float, rng: np.random.Generator) -> NDArray[Any]:
    """`chips`, real or complex, with noise of variance `noise_var` in each real dimension."""
    if np.iscomplexobj(chips):
        noise = complex_normal(chips.shape, rng)
    else:
        noise = rng.standard_normal(chips.shape, np.float32)
    return chips + np.float32(np.sqrt(noise_var)) * noise


def complex_normal(shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[Any]:
    """Variance 1 in each real dimension. Drawn in stream order, however the stream is cut."""
    return rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]
