# SPDX-License-Identifier: GPL-3.0-or-later
"""What a burst's residual holds besides white noise. It is given at the burst's first chips."""

from __future__ import annotations

import numpy as np

from ..signals import Samples, power

_REACH = 256  # chips each way, within which a path is not taken for another burst
_BANDS = 16


def stray_echoes(left: Samples, known: Samples) -> float:
    """The share of its power that is the radio's `known` chips, by paths that were not fitted."""
    left, size = left[: len(known)].astype(complex), len(known) + _REACH
    matches = power(np.fft.ifft(np.fft.fft(left, size) * np.fft.fft(known, size).conj()))
    nearby = np.roll(matches, _REACH)[: 2 * _REACH].sum()
    total = power(left).sum() * power(known).sum() + 1e-300
    return max(0.0, float(nearby / total) - 2 * _REACH / len(left))  # less what noise gives


def colour_db(left: Samples) -> float:
    """The mean of its spectrum over the geometric mean: 0 dB for white noise."""
    rows = left[: len(left) // _BANDS * _BANDS].reshape(-1, _BANDS)
    spectrum = power(np.fft.fft(rows)).mean(axis=0) + 1e-300
    return float(10 * (np.log10(spectrum.mean()) - np.log10(spectrum).mean()))
