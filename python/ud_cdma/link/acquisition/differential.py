# SPDX-License-Identifier: GPL-3.0-or-later
"""Acquisition: finds preambles and reads their headers, at any level, carrier and timing.

Times are in chips from the first sample, and frequencies in cycles per chip.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _native
from ..formats.format1 import PREAMBLE_HEADER_CHIPS, preamble_start
from ..formats.header import Header
from ..formats.sequences import PREAMBLE, PREAMBLE_STEPS
from ..signals import PULSE_CHIPS, MatchedFilter, Samples, correlate, phasors, power, shifted

LOOK_BACK = PULSE_CHIPS
LOOK_AHEAD = PREAMBLE_HEADER_CHIPS + PULSE_CHIPS
EARLY_LATE = np.array([[-0.5], [0.5]])

# The match is about (s / (s + 1))^2 at a chip SNR of s, so this is reached at -2 dB. Noise reaches
# it about once in e^19 tries, and then the header's CRC fails.
_THRESHOLD = 0.15
_PEAK_WIDTH = 16  # half chips each way, which hold a peak's echoes
_FFT_SIZE = 4096  # ten times the preamble and header, so that a parabola fits the peak
# How far the carrier is sought around the last estimate, in cycles per chip. The fine range is half
# the resolution of the preamble's 128 chips.
_COARSE_RANGE, _FINE_RANGE = 0.1, 0.004
_PLACES = np.arange(PREAMBLE_HEADER_CHIPS)


class Acquisition(NamedTuple):
    """A preamble that was found, and its header."""

    header: Header
    time: float  # of the preamble's first chip
    frequency: float

    @property
    def burst_start(self) -> float:
        return self.time - preamble_start(self.header.radio)


def acquire(matched: MatchedFilter, samples: Samples, chips: int) -> list[Acquisition]:
    """The preambles that begin within `chips` chips after the first LOOK_BACK."""
    centred = samples - samples.mean()
    level = np.abs(centred.view(np.float32)).max()
    if level < 1e-30:
        return []
    centred *= 1 / level  # the match takes fourth powers
    halves = matched(centred, LOOK_BACK + np.arange(2 * (chips + len(PREAMBLE_STEPS))) / 2)
    steps = halves[2:] * halves[:-2].conj()
    sums = correlate(steps, PREAMBLE_STEPS, stride=2)
    energy = _native.correlate(power(steps), np.ones_like(PREAMBLE_STEPS), 2)
    match = power(sums) / (len(PREAMBLE_STEPS) * energy + np.float32(1e-30))

    acquisitions = []
    for peak in np.flatnonzero(match > _THRESHOLD).tolist():
        if match[peak] < match[max(0, peak - _PEAK_WIDTH) : peak + _PEAK_WIDTH].max():
            continue
        skipped = peak // 2
        near = centred[skipped * matched.sps :][: (LOOK_BACK + LOOK_AHEAD) * matched.sps]
        turn = float(np.angle(sums[peak])) / (2 * np.pi)
        if acquired := _read_header(matched, near - near.mean(), LOOK_BACK + peak % 2 / 2, turn):
            acquisitions.append(acquired._replace(time=acquired.time + skipped))
    return acquisitions


def timing_error(early: NDArray[Any], late: NDArray[Any]) -> NDArray[Any]:
    """How far a correlation's peak lies after the middle of two values one chip apart.

    The factor is the raised cosine's value at half a chip, over its slope there.
    """
    early, late = np.abs(early), np.abs(late)
    return 0.472 * (late - early) / (late + early + 1e-30)


def _read_header(
    matched: MatchedFilter, samples: Samples, time: float, frequency: float
) -> Acquisition | None:
    def derotated() -> Samples:
        return shifted(samples, -frequency / matched.sps)

    preamble = _PLACES[: len(PREAMBLE)]
    frequency += _strongest_tone(matched(derotated(), time + preamble) * PREAMBLE, _COARSE_RANGE)
    baseband = derotated()
    for _ in range(2):
        time += float(timing_error(*matched(baseband, time + preamble + EARLY_LATE) @ PREAMBLE))

    # Squares have no modulation, so the header helps to find its own carrier.
    chips = matched(baseband, time + _PLACES)
    rest = _strongest_tone(chips**2, _FINE_RANGE) / 2
    corrected = chips * phasors(-2 * np.pi * rest * _PLACES)
    signs = (corrected * np.exp(-0.5j * np.angle(corrected @ corrected))).real
    header = Header.from_chips(signs[len(PREAMBLE) :] * np.sign(signs[preamble] @ PREAMBLE))
    if header is None:
        return None
    rest = _strongest_tone(chips * np.r_[PREAMBLE, header.to_chips()], _FINE_RANGE)
    return Acquisition(header, time, frequency + rest)


def _strongest_tone(chips: NDArray[Any], within: float) -> float:
    reach = int(within * _FFT_SIZE)
    spectrum = np.abs(np.fft.fft(chips, _FFT_SIZE)[np.arange(-reach - 1, reach + 2)])
    peak = int(spectrum[1:-1].argmax())
    before, top, after = spectrum[peak : peak + 3]
    between = (after - before) / (2 * max(2 * top - before - after, 1e-30))
    return float(peak - reach + np.clip(between, -0.5, 0.5)) / _FFT_SIZE
