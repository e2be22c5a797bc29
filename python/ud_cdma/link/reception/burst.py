# SPDX-License-Identifier: GPL-3.0-or-later
"""One burst, from its acquisition on: estimate, equalise, decode, cancel, and round again."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..acquisition import Acquisition
from ..formats.layout import Format, Group
from ..signals import MAX_CLOCK_OFFSET, PULSE_CHIPS, MatchedFilter, Samples, mean_power
from .echoes import LAGS
from .equalising import Symbols, equalise
from .faults import fit_faults
from .payload import Payload
from .tracking import Clock, Known, RadioPath

_MAX_UPDATES = 24  # a cap on the time that a hopeless burst takes
_WORTH_AN_UPDATE = 0.03  # the share of its noise that must have been cancelled since: 0.13 dB
_STRONG = 10  # over what it leaves. A weaker radio's faults, 15 dB down or more, are lost in that.
_WORTH_A_REFIT = 0.05  # the share of what it leaves that its faults must explain


class TrackedBurst:
    """What one group of radios sent. It holds the burst's samples as best they are known, which
    the window has subtracted.

    The acquisitions' times count from the stream's start, as do the samples `first` and `end`.
    This class takes one radio. One for radios in step adds `takes`, and its own `_decode`.
    """

    start_spread = 0  # how many chips apart its radios may start
    has_real_chips = False  # as they are sent, after the scrambler

    def __init__(
        self,
        burst: Format,
        acquired: Acquisition,
        matched: MatchedFilter,
        antennas: int,
        payload_of: Callable[[Group], Payload],
    ) -> None:
        self.format, self.matched = burst, matched
        self._antennas, self._payload_of = antennas, payload_of
        margin = PULSE_CHIPS + self.start_spread
        self.origin = math.floor(acquired.time) + int(LAGS[0]) - margin  # in chips
        length = burst.chips * (1 + MAX_CLOCK_OFFSET) + LAGS[-1] + margin
        self.first = self.origin * matched.sps
        self.end = math.ceil(acquired.time + length) * matched.sps
        self.acquired = acquired  # the first of `acquisitions`
        self.acquisitions: dict[int, Acquisition] = {}
        self.paths: dict[int, RadioPath] = {}
        self.payload: Payload | None = None  # once the burst is heard
        self.symbols: Symbols
        self.noise: float | None = None  # that a lone radio's detector last had, at a gain of 1
        self.distortion = 0.0  # the power of its faults, where they were fitted, over its own
        self.reported = False
        self._subtracted: Samples | None = None  # its samples as last rebuilt
        self._power = 0.0  # of the residual at its last update
        self.add(acquired)

    @property
    def group(self) -> Group:
        return self.format.group(*sorted(self.paths))

    @property
    def heard(self) -> bool:
        return self.payload is not None

    @property
    def decoded(self) -> bool:
        return self.payload is not None and self.payload.done

    @property
    def level(self) -> float:
        """The gain of its strongest radio."""
        return max(path.unit * path.level for path in self.paths.values())

    @property
    def snr(self) -> float:
        """Of all its radios' chips, with the other bursts as noise."""
        return sum(path.best.snr * self.format.symbol_power(r) for r, path in self.paths.items())

    def takes(self, acquired: Acquisition) -> bool:
        """Whether that is a further radio of this burst."""
        return False

    def add(self, acquired: Acquisition) -> None:
        radio = acquired.radio
        layout = self.format.group(radio).layouts[radio]
        clock = Clock(acquired.time - self.origin, acquired.clock_offset or 0)
        signal = acquired.frequency, acquired.amplitude / layout.amplitude, acquired.inverted
        self.acquisitions[radio] = acquired
        self.paths[radio] = RadioPath(self.matched, clock, *signal, layout.pilots, self._antennas)
        self.updates, self.payload = 0, None

    def time_of(self, chip: float) -> float:
        """When this chip of the first radio arrives."""
        return self.origin + self.paths[min(self.paths)].clock.at(chip)

    def heard_to_end(self, radio: int) -> bool:
        path = self.paths[radio]
        return self.heard and bool(abs(path.best.tracker.gains[-1]) > path.level / 2)

    def predict_next(self) -> list[Acquisition]:
        """Where each radio's next burst will be, if it follows at once."""
        return [
            self.acquisitions[radio]._replace(
                time=self.origin + path.clock.at(self.format.chips + path.strongest),
                frequency=path.carrier,
                clock_offset=path.clock.offset,
            )
            for radio, path in self.paths.items()
        ]

    def wants_update(self, residual: Samples) -> bool:
        """Whether enough has been cancelled since the last. Once decoded, a burst improves only
        by the noise that got into its gain estimates."""
        if not 0 < self.updates < _MAX_UPDATES:
            return not self.updates
        path = self.paths[self.acquired.radio]
        gone = (self._power - mean_power(residual)) / path.unit**2
        noise = path.best.tracker.noise.mean()
        share = 1 / path.best.tracker.averaged if self.decoded else 1
        return bool(gone * share > _WORTH_AN_UPDATE * max(noise - gone, noise / 100))

    def update(self, residual: Samples) -> Samples | None:
        """One round, with the other bursts as noise. Returns what to take from the residual."""
        before = self._subtracted
        samples = residual.copy() if before is None else residual + before
        self._power = mean_power(residual)
        self._estimate(samples)
        self.updates += 1
        if not any(path.present for path in self.paths.values()):
            return None
        if self.payload is None:
            self.payload = self._payload_of(self.group)
        self._subtracted = self._decode(self.payload, samples)
        if self.decoded or len(self.paths) > 1:  # or else its own cancellation earns it a round
            self._power = mean_power(np.subtract(samples, self._subtracted, out=samples))
        return self._subtracted if before is None else np.subtract(self._subtracted, before, before)

    def _estimate(self, samples: Samples) -> None:
        if not self.updates:
            self._known = {radio: self._pilots(radio) for radio in self.paths}
        for radio, path in self.paths.items():
            if not self.updates and self.acquisitions[radio].clock_offset is None:
                path.lock(samples, self._known[radio])
            path.estimate(samples, self._known[radio])
            if not self.heard:
                path.fit_echoes(samples, self._known[radio])

    def _pilots(self, radio: int) -> Known:
        layout, power = self.group.layouts[radio], self.format.symbol_power(radio)
        return Known(layout.known, power, layout.data_start, layout.echo_reach)

    def _decode(self, payload: Payload, samples: Samples) -> Samples:
        """Equalises and decodes, and rebuilds the samples. The decoded chips serve as pilots."""
        ((radio, path),) = self.paths.items()
        known, layout = self._known[radio], self.group.layouts[radio]
        if not payload.done:
            equalised = equalise(path, known, real=self.has_real_chips)
            self.symbols, self.noise = equalised.symbols(layout), equalised.noise
            payload.resume(self.symbols)
            known = self._known[radio] = self._learnt(radio, payload, equalised.chips)
            path.track(known)
        path.fit_echoes(samples, known)
        path.fit_clock()
        rebuilt = path.rebuilt(known.chips, samples.shape)
        if payload.done and self.format.radios > 1 and self.snr > _STRONG:
            return self._with_faults(path, known, samples, rebuilt)
        return rebuilt

    def _learnt(self, radio: int, payload: Payload, equalised: Samples) -> Known:
        """What the payload tells of the chips, less what it had from the equaliser, as in
        expectation propagation. Else each burst would cancel some of the others' signal."""
        chips = self.group.spread(radio, payload.means)
        variance = payload.variance * self.format.symbol_power(radio)
        if payload.leaks is not None:
            places, leaks = self.group.layouts[radio].symbol_chips, payload.leaks[:, None]
            chips[places] = (chips[places] - leaks * equalised[places]) / (1 - leaks)
            variance /= 1 - float(leaks.mean())
        return self._known[radio]._replace(chips=chips, variance=variance)

    def _with_faults(
        self, path: RadioPath, known: Known, samples: Samples, own: Samples
    ) -> Samples:
        """A strong radio's `own` samples, with its IQ images, carrier leak and compression."""
        left = samples - own
        faults = fit_faults(path, known.chips, own, left)
        if mean_power(faults.added + faults.rescaled) > _WORTH_A_REFIT * mean_power(left):
            # The gains had followed the compression, which differs between preamble and data.
            linear = samples - faults.added
            path.estimate(linear, known)
            path.fit_echoes(linear, known)
            path.fit_clock()
            own = path.rebuilt(known.chips, samples.shape)
            faults = fit_faults(path, known.chips, own, samples - own)
        own += faults.added + faults.rescaled
        # Most of an amplifier's products only lower the gain.
        alike = (float(abs(np.vdot(own, faults.added))) / own.size / mean_power(own)) ** 2
        self.distortion = max(0, mean_power(faults.added) / mean_power(own) - alike)
        return own
