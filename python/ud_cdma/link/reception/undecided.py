# SPDX-License-Identifier: GPL-3.0-or-later
"""One radio's bursts that hold no packets: open frames, and probes."""

from __future__ import annotations

import numpy as np

from ...codes import Code, spread
from ...detectors import Detector
from ..acquisition import Acquisition
from ..formats.in_step import OpenFormat
from ..formats.preamble import PREAMBLE_HEADER_CHIPS
from ..signals import Samples, mean_power
from .burst import TrackedBurst
from .payload import Payload
from .replica import Replica
from .tracking import Clock

_CLOSE = 0.01  # chips of timing error, whose spill is 38 dB down
_STEPS = 3
_FITS = 1.2  # times the noise, that the decisions may leave
# Tuned on 16x33 at a BER of 1e-3, with one echo 3 to 10 dB down.
_ROUNDS = 2
_WRONG = 0.5  # the variance that decisions are taken to leave, beside the noise


class Probe(TrackedBurst):
    def _noise_power(self) -> tuple[float, float]:
        """A frame's wrong decisions take up part of a probe, so it is refitted as they mend."""
        return super()._noise_power()[0], 1

    def _decode(self, payload: Payload, samples: Samples) -> Replica:
        self.path.fit_clock(self._known)
        self.path.estimate(samples, self._known)
        return self.path.rebuilt(self._known.chips)


class OpenBurst(TrackedBurst):
    """With the data unknown, pilots tell the timing and the echoes poorly: those show in their
    neighbours. So both come from the preamble and header, and the clock offset from how far apart
    those lie. Echoes shift the timing by a constant, and are fitted only after it."""

    format: OpenFormat

    def predict_next(self) -> Acquisition:
        return super().predict_next()._replace(time=self.time_of(self.format.chips))

    def _estimate(self, samples: Samples) -> None:
        if not self.updates:
            self._lock(samples)
        path = self.path
        path.estimate(samples, self._known, PREAMBLE_HEADER_CHIPS)
        for _ in range(_STEPS):  # each fit works on what the last one left
            path.fit_echoes(samples, self._known)
            if not path.has_echoes:
                break
        path.estimate(samples, self._known)

    def _decode(self, payload: Payload, samples: Samples) -> Replica:
        pilots = self._known
        self._equalise()
        if self.path.has_echoes:
            self._cancel_echoes()
        self.symbols.noise_vars[:] = (self.noise or 0) / 2  # as measured, with no margin
        self._known = pilots
        return self.path.rebuilt(pilots.chips)

    def _cancel_echoes(self) -> None:
        """A linear equaliser raises the noise: by 2.2 dB, for an echo 6 dB down. If the chips prove
        to be those of the code, decisions can take the echoes off instead."""
        for _ in range(_ROUNDS):
            if (plain := self._decided()) is None:
                return
            chips = self.layout.filled(plain)
            noise = self.noise or 0
            if mean_power(self.symbols.chips - plain) > _FITS * noise:
                return
            self._known = self._known._replace(chips=chips, variance=_WRONG * noise)
            self.path.track(self._known)
            self._equalise()
            self.noise = mean_power(self.symbols.chips - plain)

    def _decided(self) -> Samples | None:
        """The chips of the likeliest word for each symbol."""
        code, modulation = self.format.spreading, self.format.modulation.name
        chips, name = self.symbols.chips, "fda-plus" if isinstance(code, Code) else "mpa"
        try:
            detect = Detector(code, name, noise_var=(self.noise or 0) / 2, modulation=modulation)
        except ValueError:  # too large for any detector of ours
            return None
        return spread(code, detect(chips).bits, modulation=modulation).astype(np.complex64)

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
