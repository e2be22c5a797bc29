# SPDX-License-Identifier: GPL-3.0-or-later
"""One radio's bursts in which the receiver decides no bits: open frames, and probes."""

from __future__ import annotations

from ..acquisition import Acquisition
from ..formats.preamble import PREAMBLE_HEADER_CHIPS
from ..signals import Samples
from .burst import TrackedBurst
from .payload import Payload
from .tracking import Clock

_CLOSE = 0.01  # chips of timing error, whose spill is 38 dB down
_STEPS = 3


class Probe(TrackedBurst):
    def _decode(self, payload: Payload, samples: Samples) -> Samples:
        self.path.fit_clock(self._known)
        self.path.estimate(samples, self._known)
        return self.path.rebuilt(self._known.chips, samples.shape)


class OpenBurst(TrackedBurst):
    """With the data unknown, pilots tell the timing poorly: it shows in their neighbours. So the
    start comes from the preamble and header, and the clock offset from how far apart those lie.
    Echoes shift that estimate, by the same amount each time, and are fitted only after it."""

    def predict_next(self) -> Acquisition:
        return super().predict_next()._replace(time=self.time_of(self.format.chips))

    def _estimate(self, samples: Samples) -> None:
        if not self.updates:
            self._lock(samples)
        self.path.estimate(samples, self._known)
        for _ in range(_STEPS):  # each fit is disturbed less by the pilots' own echoes
            self.path.fit_echoes(samples, self._known)

    def _decode(self, payload: Payload, samples: Samples) -> Samples:
        self._equalise()
        return self.path.rebuilt(self._known.chips, samples.shape)

    def _lock(self, samples: Samples) -> None:
        path, middle = self.path, PREAMBLE_HEADER_CHIPS / 2
        is_first, predicted = self.acquired.clock_offset is None, path.clock
        if is_first:
            path.lock(samples, self._known, echoes=False)
        for _ in range(_STEPS):
            before = path.clock
            path.estimate(samples, self._known, None if is_first else PREAMBLE_HEADER_CHIPS)
            path.fit_clock(self._known)
            time = path.clock.at(middle)
            if not is_first:
                offset = predicted.offset + (time - predicted.at(middle)) / self.format.chips
                path.clock = Clock(time - middle * (1 + offset), offset)
            if abs(time - before.at(middle)) < _CLOSE:
                break
