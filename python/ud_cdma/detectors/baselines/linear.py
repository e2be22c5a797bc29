# SPDX-License-Identifier: GPL-3.0-or-later
"""The linear detectors: `mf`, `zf` and `mmse`, on the real system y = A x + n.

The bits are real, so stacking real and imaginary parts (the widely linear form) doubles the
equations that a fading channel gives. It is never worse than the complex form.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..._native import check_interruption
from ..interface import Decisions, Floats, Observation

_ENTRIES_AT_ONCE = 2**18  # of the symbols' matrices: 2 MB
_LEAST_NOISE = 1e-7  # of a column's energy; keeps the inverses finite without noise
_RANK_TOLERANCE = 1e-7  # gains come in single precision


def mf(observation: Observation, max_tries: int | None = None) -> Decisions:
    """The matched filter: the sign of A'y."""
    return decide_by_sign(observation, lambda a, y, _: correlate(a, y))


def zf(observation: Observation, max_tries: int | None = None) -> Decisions:
    """Zero forcing: the sign of A+ y. With more users than equations, some interference stays."""

    return decide_by_sign(observation, lambda a, y, _: apply(np.linalg.pinv(a, _RANK_TOLERANCE), y))


def mmse(observation: Observation, max_tries: int | None = None) -> Decisions:
    """Minimum mean square error: the sign of (A'A + noise_var I)^-1 A'y."""

    return decide_by_sign(observation, lambda a, y, noise_var: apply(mmse_filter(a, noise_var), y))


def mmse_filter(matrix: Floats, noise_var: Floats) -> Floats:
    """As A'(AA' + noise_var I)^-1, the same filter with the smaller inverse under overload."""
    covariance = matrix @ matrix.swapaxes(1, 2) + noise_var[:, None, None] * np.eye(matrix.shape[1])
    return np.linalg.solve(covariance, matrix).swapaxes(1, 2)


def apply(matrices: Floats, vectors: Floats) -> Floats:
    """Each symbol's matrix, or the one for all, times its vector."""
    if len(matrices) == 1:
        return vectors @ matrices[0].T
    return (matrices @ vectors[..., None])[..., 0]


def correlate(matrices: Floats, vectors: Floats) -> Floats:
    return apply(matrices.swapaxes(1, 2), vectors)


def decide_by_sign(
    observation: Observation, estimate: Callable[[Floats, Floats, Floats], Floats]
) -> Decisions:
    """The signs of `estimate(A, y, noise_var)`. A and noise_var have one entry if all are alike."""
    signs = np.concatenate([estimate(*system) > 0 for system in systems(observation)])
    return Decisions(signs.astype(np.uint8), np.zeros(len(signs), bool))


def systems(observation: Observation) -> Iterator[tuple[Floats, Floats, Floats]]:
    """A, y and the noise variance, for as many symbols at a time as fit the cache."""
    step = max(1, _ENTRIES_AT_ONCE // max(observation.bits, observation.chips.shape[1]) ** 2)
    for start in range(0, len(observation.chips), step):
        check_interruption()
        some = observation[start : start + step]
        noise_var = np.zeros(1) if some.noise_var is None else some.noise_var
        if (noise_var == noise_var[0]).all():
            noise_var = noise_var[:1]
        yield *some.real_system(), np.clip(noise_var, _LEAST_NOISE * some.code.bit_energy, 1e30)
