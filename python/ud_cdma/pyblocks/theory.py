# SPDX-License-Identifier: GPL-3.0-or-later
"""The curve that a BER Sink shows beside its own count."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ..channels import noise_variance
from ..codes import AnyCode, Code, union_bound

EBN0_DB = [quarter / 4 for quarter in range(-40, 121)]


@lru_cache(maxsize=8)
def theory_curve(code: AnyCode, modulation: str) -> tuple[str, list[float], list[float]]:
    """A name, Eb/N0 and BER in white noise: ML's union bound where it can be had, else one user."""
    variances = [noise_variance(code, each, modulation=modulation) for each in EBN0_DB]
    name, ber = "ML at most", None
    if isinstance(code, Code):
        ber = union_bound(code, variances, modulation=modulation)
    if ber is None:
        name, ber = "one user alone", np.array(_alone(code, modulation, variances))
    return name, EBN0_DB, np.minimum(ber, 0.5).tolist()


def _alone(code: AnyCode, modulation: str, variances: list[float]) -> list[float]:
    """The union bound on each user's own points. It is exact for BPSK."""
    sent = code.sent(modulation)
    labels = range(sent.shape[1])
    wrong_bits = np.array([[(a ^ b).bit_count() for a in labels] for b in labels])
    apart = np.array([np.linalg.norm(sent - sent[:, [label]], axis=0) for label in labels])
    distances, which = np.unique(apart.round(6), return_inverse=True)
    totals = np.bincount(which.ravel(), wrong_bits.ravel().repeat(code.users))
    weights = totals / (code.users * len(labels) * code.points(modulation).bits)
    return [
        float(weights @ [math.erfc(distance / math.sqrt(8 * each)) / 2 for distance in distances])
        for each in variances
    ]
