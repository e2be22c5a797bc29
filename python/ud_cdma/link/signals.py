# SPDX-License-Identifier: GPL-3.0-or-later
"""Pulses, filters and oscillators."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native, checks

SPS, MAX_SPS = 4, 32
MAX_ANTENNAS = 4
ROLL_OFF = 0.35
PULSE_CHIPS = 12
MAX_CLOCK_OFFSET = 200e-6  # as between two crystals that are 100 ppm off in opposite directions
HUGE_SAMPLE = 1e15  # a float holds the sum of 10^8 squares of this
_INSTANTS_PER_CHIP = 256  # rounding to these errs by about -54 dB
SERIAL_PRODUCTS = 2**15  # OpenBLAS threads a complex product of more than this

Samples = NDArray[np.complex64]


def check_sps(sps: int) -> int:
    return checks.integer("sps", sps, 2, MAX_SPS)


def pulse(sps: int) -> NDArray[np.float32]:
    """The root raised cosine, with a mean of one for each chip."""
    t = np.arange(PULSE_CHIPS * sps + 1) / sps - PULSE_CHIPS / 2
    # The transforms of the spectrum's flat top and of its two edges: a form with no 0/0 in it.
    edges = sum(np.cos(np.pi * (t + q)) * np.sinc(ROLL_OFF * t + q) for q in (0.25, -0.25))
    shape = (1 - ROLL_OFF) * np.sinc((1 - ROLL_OFF) * t) + ROLL_OFF * edges
    taps = shape.astype(np.float32).astype(float)  # rounded where GNU Radio's firdes rounds
    return (taps * sps / taps.sum()).astype(np.float32)


def raised_cosine(chips: NDArray[Any]) -> NDArray[Any]:
    """The pulse after the matched filter, at these times."""
    edges = np.sinc(ROLL_OFF * chips + 0.5) + np.sinc(ROLL_OFF * chips - 0.5)
    return np.sinc(chips) * edges * np.pi / 4


class MatchedFilter:
    """Gives the filter's output at any instants. A stream filter could not: each burst has a
    carrier offset of its own to remove first, and a clock of its own."""

    def __init__(self, sps: int) -> None:
        self.sps = sps
        phases = math.ceil(_INSTANTS_PER_CHIP / sps)
        taps = phases * np.arange(1, PULSE_CHIPS * sps + 1) - np.arange(phases)[:, None]
        self.bank = pulse(sps * phases)[taps] / np.float32(sps)

    def __call__(self, samples: Samples, chips: NDArray[Any]) -> Samples:
        """The output at times given in chips, in an array of any shape."""
        return _native.filter_at(self.bank, samples, chips * self.sps).reshape(chips.shape)

    def read(
        self,
        samples: Samples,
        count: int,
        start: float,
        clock_offset: float = 0,
        frequency: float = 0,
        *,
        gain: float = 1,
    ) -> Samples:
        """The output at times start + n (1 + clock_offset), less a carrier in cycles per chip."""
        grid = self.sps, start, clock_offset, frequency, gain
        return _native.read_chips(self.bank, *grid, samples, count)

    def add(
        self,
        samples: Samples,
        chips: Samples,
        start: float,
        clock_offset: float,
        frequency: float,
        *,
        gain: float = 1,
    ) -> None:
        """The adjoint of `read`. Chips times `sps` become samples from which it reads them back."""
        _native.add_chips(self.bank, self.sps, start, clock_offset, frequency, gain, chips, samples)


def shifted(samples: Samples, frequency: float) -> Samples:
    """Moved up by `frequency`, in cycles per sample."""
    side = math.isqrt(len(samples)) + 1
    steps = 2j * np.pi * frequency * np.arange(side)
    tone = np.outer(np.exp(steps * side).astype("c8"), np.exp(steps).astype("c8"))
    return samples * tone.ravel()[: len(samples)]


def correlate(values: Samples, taps: NDArray[Any], stride: int = 1) -> Samples:
    """The sum over k of taps[k] values[n + k stride]."""
    if np.iscomplexobj(taps):
        return correlate(values, taps.real, stride) + 1j * correlate(values, taps.imag, stride)
    parts = _native.correlate(values.view(np.float32), taps.astype(np.float32), 2 * stride)
    return parts.view(np.complex64)


def convolve(chips: Samples, taps: NDArray[Any], centre: int | None = None) -> Samples:
    """The full convolution or, if taps[centre] has no delay, as much as lies under `chips`."""
    last = len(taps) - 1
    return correlate(np.pad(chips, last if centre is None else (last - centre, centre)), taps[::-1])


def product(rows: NDArray[Any], matrix: NDArray[Any]) -> NDArray[Any]:
    """rows @ matrix, in pieces too small for BLAS to wake its threads, which spin long after.

    With threadpoolctl the receiver takes up to 10% more CPU time. Its limit is also the whole
    process's, so the receiver's threads would have to take turns, and would slow the caller's.
    """
    size = max(1, SERIAL_PRODUCTS // matrix.size)
    out = np.empty((len(rows), matrix.shape[1]), np.result_type(rows, matrix))
    for first in range(0, len(rows), size):
        np.dot(rows[first : first + size], matrix, out[first : first + size])
    return out


def power(values: NDArray[Any]) -> NDArray[Any]:
    return values.real**2 + values.imag**2


def mean_power(values: NDArray[Any]) -> float:
    return float(np.vdot(values, values).real) / values.size
