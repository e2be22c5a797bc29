# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radio's channel estimate says of its echoes and its oscillator, for the report."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..formats.layout import SLOT
from ..report import RESPONSE_FLOOR_DB, RESPONSE_LAGS
from ..signals import power
from .echoes import DELAYS, FLAT
from .tracking import RadioPath


def _variance(powers: NDArray[Any]) -> float:
    mean = np.average(DELAYS, weights=powers)
    return float(np.average((DELAYS - mean) ** 2, weights=powers))


_PULSE_VARIANCE = _variance(power(FLAT.response))


def delay_spread(path: RadioPath) -> float:
    """The RMS in chips, less the pulse's own."""
    return math.sqrt(max(0, _variance(path.profile) - _PULSE_VARIANCE - 1e-9))


def response_db(path: RadioPath) -> list[float]:
    """At RESPONSE_LAGS from the strongest path, against that one."""
    profile = path.profile / path.profile.max()
    powers = np.interp(path.strongest + np.array(RESPONSE_LAGS), DELAYS, profile, 0, 0)
    return np.maximum(10 * np.log10(powers + 1e-30), RESPONSE_FLOOR_DB).round(1).tolist()


def linewidth(path: RadioPath) -> float:
    """As a fraction of the chip rate. Over t chips, a phase with the linewidth w keeps
    exp(-pi w t) of its coherence. This takes t past the reach of the gains' averaging."""
    tracker = path.best.tracker
    gains = tracker.gains.astype(complex)
    lag = max(1, min(2 * tracker.averaged // SLOT, len(gains) // 2))
    products = gains[lag:] * gains[:-lag].conj()
    coherence = (abs(products.sum()) + 1e-30) / (np.abs(products).sum() + 1e-30)
    return max(0.0, -math.log(coherence) / (math.pi * lag * SLOT))
