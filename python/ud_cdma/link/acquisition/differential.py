# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the preambles of format 1 by the products of neighbouring chips, at any carrier."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _native
from ..formats.format1 import (
    PREAMBLE,
    PREAMBLE_HEADER_CHIPS,
    PREAMBLE_STEPS,
    BurstHeader,
    preamble_start,
)
from ..signals import MatchedFilter, Samples, correlate, power, shifted
from .common import LOOK_BACK, SEGMENT, Acquisition, timing_error

# The match is about (s / (s + 1))^2 at a chip SNR of s, so this is reached at -2 dB. Noise reaches
# it about once in e^19 tries, and then the header's CRC fails.
_THRESHOLD = 0.15
_PEAK_WIDTH = 16  # half chips each way, which hold a peak's echoes
_FFT_SIZE = 4096  # ten times the preamble and header, so that a parabola fits the peak
# How far the carrier is sought around the last estimate, in cycles per chip. The fine range is half
# the resolution of the preamble's 128 chips.
_COARSE_RANGE, _FINE_RANGE = 0.1, 0.004
_LLR_SCALE = 4  # that of a chip SNR of 0 dB, at which the search begins to succeed


def acquire(matched: MatchedFilter, samples: Samples) -> list[Acquisition]:
    found = (
        _read_header(matched, row, time, frequency)
        for row in samples
        for time, frequency in _preambles(matched, row)
    )
    return [acquired for acquired in found if acquired]


def _preambles(matched: MatchedFilter, samples: Samples) -> list[tuple[float, float]]:
    """The time and frequency of each."""
    chips = SEGMENT + len(PREAMBLE_STEPS)
    halves = np.empty(2 * chips, np.complex64)
    halves[::2], halves[1::2] = (matched.read(samples, chips, LOOK_BACK + t) for t in (0, 0.5))
    level = np.abs(halves.view(np.float32)).max()
    if level < 1e-30:
        return []
    halves *= 1 / level  # the match takes fourth powers
    steps = halves[2:] * halves[:-2].conj()
    sums = correlate(steps, PREAMBLE_STEPS, stride=2)
    energy = _native.correlate(power(steps), np.ones_like(PREAMBLE_STEPS), 2)
    match = power(sums) / (len(PREAMBLE_STEPS) * energy + np.float32(1e-30))
    return [
        (LOOK_BACK + peak / 2, float(np.angle(sums[peak])) / (2 * np.pi))
        for peak in np.flatnonzero(match > _THRESHOLD).tolist()
        if match[peak] >= match[max(0, peak - _PEAK_WIDTH) : peak + _PEAK_WIDTH].max()
    ]


def _read_header(
    matched: MatchedFilter, samples: Samples, time: float, frequency: float
) -> Acquisition | None:
    def despread(lag: float) -> Samples:
        return matched.read(samples, len(PREAMBLE), time + lag, 0, frequency) * PREAMBLE

    frequency += _strongest_tone(despread(0), _COARSE_RANGE)
    for _ in range(2):
        time += float(timing_error(despread(-0.5).sum(), despread(0.5).sum()))

    chips = matched.read(samples, PREAMBLE_HEADER_CHIPS, time, 0, frequency)
    level = float(np.abs(chips).mean()) + 1e-30
    chips /= level
    # Squares have no modulation, so the header helps to find its own carrier.
    corrected = shifted(chips, -_strongest_tone(chips**2, _FINE_RANGE) / 2)
    signs = (corrected * np.exp(-0.5j * np.angle(corrected @ corrected))).real
    polarity = np.sign(signs[: len(PREAMBLE)] @ PREAMBLE)
    header = BurstHeader.from_llrs(_LLR_SCALE * polarity * signs[len(PREAMBLE) :])
    if header is None:
        return None
    frequency += _strongest_tone(chips * np.r_[PREAMBLE, header.to_signs()], _FINE_RANGE)
    start = time - preamble_start(header.radio)
    return Acquisition(header.radio, header._replace(radio=0), start, frequency, level)


def _strongest_tone(chips: NDArray[Any], within: float) -> float:
    reach = int(within * _FFT_SIZE)
    spectrum = np.abs(np.fft.fft(chips, _FFT_SIZE)[np.arange(-reach - 1, reach + 2)])
    peak = int(spectrum[1:-1].argmax())
    before, top, after = spectrum[peak : peak + 3]
    between = (after - before) / (2 * max(2 * top - before - after, 1e-30))
    return float(peak - reach + np.clip(between, -0.5, 0.5)) / _FFT_SIZE
