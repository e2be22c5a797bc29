# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the preambles of format 1 by the products of neighbouring chips, at any carrier."""

from __future__ import annotations

import cmath
from collections.abc import Iterator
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
from ..signals import MatchedFilter, Samples, shifted
from .common import FILTERED_FROM, LOOK_BACK, SEGMENT, Acquisition, Filtered, timing_error

# The match is about (s / (s + 1))^2 at a chip SNR of s, so this is reached at -2 dB. Noise reaches
# it about once in e^19 tries, and then the header's CRC fails.
_THRESHOLD = 0.15
_PEAK_WIDTH = 8  # chips each way, which hold a peak's echoes
_FFT_SIZE = 4096  # ten times the preamble and header, so that a parabola fits the peak
# How far the carrier is sought around the last estimate, in cycles per chip. The fine range is half
# the resolution of the preamble's 128 chips.
_COARSE_RANGE, _FINE_RANGE = 0.1, 0.004
_LLR_SCALE = 4  # that of a chip SNR of 0 dB, at which the search begins to succeed


def acquire(antenna: Filtered) -> list[Acquisition]:
    found = (_read_header(antenna.matched, antenna.samples, *each) for each in _preambles(antenna))
    return [acquired for acquired in found if acquired]


def _preambles(antenna: Filtered) -> Iterator[tuple[float, float]]:
    """The time and frequency of each."""
    halves = antenna.halves[:, LOOK_BACK - FILTERED_FROM :][:, : SEGMENT + len(PREAMBLE_STEPS)]
    matches = {
        2 * chip + half: (match, total)
        for half, chips in enumerate(halves)
        for chip, match, total in _native.match_steps(chips, PREAMBLE_STEPS, _THRESHOLD)
    }
    for place, (match, total) in sorted(matches.items()):
        near = range(place - 2 * _PEAK_WIDTH, place + 2 * _PEAK_WIDTH)
        if all(matches[other][0] <= match for other in near if other in matches):
            yield LOOK_BACK + place / 2, cmath.phase(total) / (2 * np.pi)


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
