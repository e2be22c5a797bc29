# SPDX-License-Identifier: GPL-3.0-or-later
"""One radio's burst, from its acquisition on: estimate, equalise, decode, cancel, and again."""

from __future__ import annotations

import numpy as np

from ... import _native
from ..acquisition import Acquisition
from ..formats.layout import SLOT
from ..signals import Samples, mean_power
from .equalising import equalise
from .faults import fit_faults
from .held import HeldBurst
from .payload import Decisions, Payload, payload_of
from .replica import Replica
from .tracking import Clock, Known, RadioPath

_STOPPED = 0.3  # of its greatest gain
_STRONG = 10  # over what it leaves. A weaker radio's faults, 15 dB down or more, are lost in that.
_FLAT_BURSTS = 4  # a radio that decodes without echoes is tested for them once in so many
_WORTH_A_REFIT = 0.05  # the share of what it leaves that its faults must explain


class TrackedBurst(HeldBurst):
    """What one radio sent, which is detected alone."""

    path: RadioPath
    noise: float | None = None  # that its detector last had, at a gain of 1
    distortion = 0.0  # the power of its faults, where they were fitted, over its own

    @property
    def radios(self) -> list[int]:
        return [self.acquired.radio]

    @property
    def level(self) -> float:
        return self.path.unit * self.path.level

    @property
    def snr(self) -> float:
        return self.path.best.snr * self.format.symbol_power(self.acquired.radio)

    def add(self, acquired: Acquisition) -> None:
        self.acquired = self.acquisitions[acquired.radio] = acquired
        self.layout = layout = self.group.layout(acquired.radio)
        self.path = self._new_path()
        power = self.format.symbol_power(acquired.radio)
        self._known = Known(layout.known, power, layout.data_start)

    def cancel_preamble(self, residual: Samples) -> None:
        """A radio with few users has a loud preamble. Among 13, those of the bursts that are not
        yet whole would be a fifth of the noise."""
        if self.format.radios > 1 and not self.format.joint:
            path, chips = self._new_path(), self.layout.data_start
            path.estimate(residual, self._known, chips)
            self._cancel(path.rebuilt(), residual)

    def time_of(self, chip: float) -> float:
        return self.origin + self.path.clock.at(chip)

    def heard_to_end(self, radio: int) -> bool:
        return self.heard and bool(abs(self.path.best.tracker.gains[-1]) > self.path.level / 2)

    def predict_next(self) -> Acquisition:
        time, path = self.time_of(self.format.chips + self.path.strongest), self.path
        return self.acquired._replace(
            time=time,
            frequency=path.carrier,
            clock_offset=path.clock.offset,
            is_flat=self.decoded and not path.has_echoes,
        )

    def _free(self) -> None:
        super()._free()
        self._known = self._known._replace(chips=self.layout.known)

    def _new_path(self) -> RadioPath:
        acquired, layout = self.acquired, self.layout
        clock = Clock(acquired.time - self.origin, acquired.clock_offset or 0)
        signal = acquired.frequency, acquired.amplitude / layout.amplitude, acquired.inverted
        return RadioPath(self.matched, clock, *signal, layout.pilots, self.antennas)

    def _noise_power(self) -> tuple[float, float]:
        tracker = self.path.best.tracker
        return tracker.mean_noise * self.path.unit**2, 1 / tracker.averaged

    def _round(self, samples: Samples) -> Replica | None:
        self._estimate(samples)
        if not self.path.present:
            return None
        self.payload = self.payload or payload_of(self.group, self.radios)
        replica = self._decode(self.payload, samples)
        self.path.release()
        return replica

    def _estimate(self, samples: Samples) -> None:
        if not self.updates and self.acquired.clock_offset is None:
            self.path.lock(samples, self._known)
        self.path.estimate(samples, self._known)
        is_due = not self.acquired.is_flat or self.origin // self.format.chips % _FLAT_BURSTS == 0
        if is_due and not self.heard:
            self.path.fit_echoes(samples, self._known)

    def _equalise(self) -> None:
        equalised = equalise(self.path, self._known, real=self.format.has_real_chips)
        self.symbols = equalised.symbols(self.layout)
        self.noise = equalised.real_noise if self.group.is_real else equalised.noise

    def _decode(self, payload: Payload, samples: Samples) -> Replica:
        """Equalises and decodes, and rebuilds the samples. The decoded chips serve as pilots."""
        path, known = self.path, self._known
        if not payload.done:
            before = self.noise
            self._equalise()
            payload.resume(self.symbols)
            if before and isinstance(payload, Decisions) and not payload.done and path.has_echoes:
                self.noise = before  # wrong decisions confirm themselves, which no pilot shows
            known = self._known = self._learnt(payload)
            path.track(known)
        # Over the noise, a radio may decode in spite of echoes that would bury a weaker one.
        if path.has_echoes or not payload.done or self.snr > 1:
            path.fit_echoes(samples, known)
        path.fit_clock(known)
        rebuilt = path.rebuilt()
        if payload.done and self.format.radios > 1 and self.snr > _STRONG:
            own = self._with_faults(path, known, samples, rebuilt.alone(samples.shape))
            return Replica(self.matched, samples=own)
        return rebuilt

    def _learnt(self, payload: Payload) -> Known:
        """What the payload tells of the chips, less what it had from the equaliser, as in
        expectation propagation. Else each burst would cancel some of the others' signal."""
        group, radio = self.group, self.acquired.radio
        chips, power = group.spread(radio, payload.means), self.format.symbol_power(radio)
        variance = payload.variance * power
        if isinstance(payload, Decisions) and not payload.done:
            # Decisions fit any noise, and would keep up the gain of a radio that has stopped.
            gains, places = np.abs(self.path.best.tracker.gains), self.layout.symbol_chips
            chips *= gains[places // SLOT] > _STOPPED * gains.max()
        if payload.leaks:
            energy = group.code.bit_energy / self.format.modulation.bits / group.code.chips
            heard = self.symbols.chips, self.symbols.noise_vars
            leak = _native.remove_leaks(chips, *heard, payload.means, energy)
            variance = min(power, variance / (1 - leak))
        return self._known._replace(chips=self.layout.filled(chips), variance=variance)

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
            path.fit_clock(known)
            own = path.rebuilt().alone(samples.shape)
            faults = fit_faults(path, known.chips, own, samples - own)
        own += faults.added + faults.rescaled
        # Most of an amplifier's products only lower the gain.
        alike = (float(abs(np.vdot(own, faults.added))) / own.size / mean_power(own)) ** 2
        self.distortion = max(0, mean_power(faults.added) / mean_power(own) - alike)
        return own
