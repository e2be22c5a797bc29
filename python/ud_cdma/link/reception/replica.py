# SPDX-License-Identifier: GPL-3.0-or-later
"""A burst's signal as best it is known, by which it is cancelled."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..signals import MatchedFilter, Samples


class Pulses(NamedTuple):
    """Chips that reach one antenna, with their clock and carrier as `MatchedFilter.add` takes."""

    antenna: int
    chips: Samples
    start: float
    clock_offset: float
    frequency: float
    gain: float = 1


class Replica(NamedTuple):
    """It keeps the chips and makes their pulses anew, which costs less than moving the samples
    through memory. Samples are (antennas, n)."""

    matched: MatchedFilter
    pulses: Sequence[Pulses] = ()
    samples: Samples | None = None  # for what has no such pulses

    def add_to(self, samples: Samples, sign: int = 1) -> None:
        for antenna, chips, start, offset, frequency, gain in self.pulses:
            self.matched.add(samples[antenna], chips, start, offset, frequency, gain=sign * gain)
        if self.samples is not None:
            samples += sign * self.samples

    def alone(self, shape: tuple[int, ...]) -> Samples:
        samples = np.zeros(shape, np.complex64)
        self.add_to(samples)
        return samples
