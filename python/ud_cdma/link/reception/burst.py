# SPDX-License-Identifier: GPL-3.0-or-later
"""One burst of one radio, from its acquisition until it leaves the receiver's window."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ... import _native
from ..acquisition.chirps import CARRIER_RANGE, UplinkAcquisition
from ..formats.format2 import SLOT, RadioLayout
from ..formats.frames import FILLER_LIKENESS
from ..formats.preamble import PREAMBLE_HEADER_CHIPS
from ..report import SOFT_SYMBOLS, Burst, RadioReport
from ..signals import PULSE_CHIPS, MatchedFilter, Samples, mean_power
from .decoding import Decoding

_MAX_UPDATES = 24  # a cap on the time that a hopeless burst takes
_WORTH_AN_UPDATE = 0.03  # the share of its noise that must have been cancelled since: 0.13 dB


class TrackedBurst:
    """Holds the burst's samples as best they are known, which the window has subtracted.

    `acquired.time` counts from the stream's start, as do the samples `first` and `end`.
    `clock_offset` is that of the radio's last burst, if there was one.
    """

    def __init__(
        self,
        layout: RadioLayout,
        matched: MatchedFilter,
        acquired: UplinkAcquisition,
        clock_offset: float | None,
    ) -> None:
        burst = layout.format
        self.layout, self.acquired = layout, acquired
        self._origin = math.floor(acquired.time) - PULSE_CHIPS
        self.first = self._origin * matched.sps
        self.end = matched.reach(acquired.time + burst.chips * (1 + _native.MAX_CLOCK_OFFSET))
        self.updates = 0
        self.heard = self.decoded = self.reported = False

        self._matched = matched
        start = acquired.time - self._origin
        grid = matched.bank, matched.sps, start, clock_offset or 0, acquired.frequency
        unit = acquired.amplitude / layout.amplitude
        self._path = _native.radio_path(*grid, unit, acquired.inverted, layout.sequences.pilots)
        self._subtracted: Samples | None = None  # its samples as last rebuilt, negated
        self._locked = clock_offset is not None
        self._expected = layout.known
        self._power = 0.0  # of the residual at its last update

    @cached_property
    def _decoding(self) -> Decoding:
        """Made only if the burst is heard."""
        return Decoding(self.layout)

    @property
    def clock_offset(self) -> float:
        return self._path.clock_offset

    @property
    def heard_to_end(self) -> bool:
        """Whether the radio is heard to the burst's end."""
        return self.heard and bool(abs(self._path.gains[-1]) > self._path.level / 2)

    def predict_next(self) -> UplinkAcquisition:
        """Where the radio's next burst will be, if it follows at once."""
        path = self._path
        return self.acquired._replace(
            time=self._origin + path.start + self.layout.format.chips * (1 + path.clock_offset),
            frequency=path.carrier,
            amplitude=path.unit * path.level * self.layout.amplitude,
        )

    def wants_update(self, residual: Samples) -> bool:
        """Whether enough has been cancelled since the last. Once decoded, a burst improves only
        by the noise that got into its gain estimates."""
        if not 0 < self.updates < _MAX_UPDATES:
            return not self.updates
        gone = (self._power - mean_power(residual)) / self._path.unit**2
        noise = self._path.noise
        share = 1 / self._path.averaged if self.decoded else 1
        return gone * share > _WORTH_AN_UPDATE * max(noise - gone, noise / 100)

    def update(self, residual: Samples) -> Samples | None:
        """Tracks and decodes, with the others as noise. Returns what to add to the residual."""
        path, before = self._path, self._subtracted
        samples = residual.copy() if before is None else residual - before
        self.updates += 1
        self._power = mean_power(residual)
        if not self._locked:
            self._lock(samples)
        path.read(samples, len(self._expected))
        self._fit_gains()
        if not path.present:
            return None
        self.heard = True
        if not self.decoded:
            self._decoding.resume(*path.equalised())
            self.decoded = self._decoding.done
            self._expected = self.layout.spread(self._decoding.means)
            self._fit_gains()
        path.fit_clock()
        self._subtracted = np.zeros_like(residual)
        path.subtract(self._subtracted)
        if self.decoded:
            self._power = mean_power(np.add(samples, self._subtracted, out=samples))
        return self._subtracted if before is None else np.subtract(self._subtracted, before, before)

    def _lock(self, samples: Samples) -> None:
        """Estimates the clock offset from the pilots, over ever more of the burst."""
        reach = PREAMBLE_HEADER_CHIPS
        while reach < 3 * len(self._expected):
            self._path.read(samples, min(reach, len(self._expected)))
            self._path.fit_gains(self._expected, 0, PREAMBLE_HEADER_CHIPS)
            self._path.fit_clock()
            reach *= 3
        self._locked = True

    def _fit_gains(self) -> None:
        variance = self._decoding.variance if self.heard else 1
        unknown = variance * self.layout.format.symbol_power(self.layout.radio)
        self._path.fit_gains(self._expected, unknown, PREAMBLE_HEADER_CHIPS)

    def report(self, residual: Samples, problems: dict[str, str]) -> Burst:
        """Ends the decoding. `problems` are those that only the window can see."""
        layout, burst = self.layout, self.layout.format
        decided, frames = self._decoding.bits, self._decoding.frames()
        self._decoding.close()
        self.reported = True
        by_user = (burst.symbols, -1, burst.modulation.bits)
        bits = np.zeros((burst.symbols, burst.code.users, burst.modulation.bits), np.uint8)
        bits[:, layout.radio :: burst.radios] = decided.reshape(by_user)
        wrong = (decided != layout.filler).sum(axis=0).reshape(by_user[1:]).sum(axis=1)
        length = burst.symbols * burst.modulation.bits

        idle = [frames[user][1] is None for user in layout.users]
        fillers = idle & (wrong < (1 - FILLER_LIKENESS) * length)
        whole = self.decoded or self.heard_to_end
        left = self._left(residual)
        radio, snr_db = self._describe(mean_power(left[:PREAMBLE_HEADER_CHIPS]))
        return Burst(
            sample=round((self._origin + self._path.start) * self._matched.sps),
            payload_bytes=burst.payload_bytes,
            radios=[radio],
            whole=whole,
            snr_db=snr_db,
            packets=[packet for _, packet in frames.values() if packet],
            good_frames=sum(valid for valid, _ in frames.values()),
            bad_users=[
                user
                for user, filler in zip(layout.users, fillers, strict=True)
                if not (frames[user][0] or filler)
            ],
            problems=problems or self._problems(radio, whole),
            filler_bits=int(fillers.sum()) * length,
            filler_errors=int(wrong[fillers].sum()),
            chips=self._decoding.chips,
            bits=bits.reshape(burst.symbols, -1),
            version=burst.version,
            end=round(self.predict_next().time * self._matched.sps),
            users=list(layout.users),
            radio_count=burst.radios,
            soft=self._soft(left),
        )

    def _left(self, residual: Samples) -> Samples:
        """The residual at this radio's first chips. The others' bursts there have ended, and are
        cancelled; those under its last chips may not be yet."""
        path, chips = self._path, self.layout.symbol_chips[:SOFT_SYMBOLS][-1, -1] + 1
        left = self._matched.read(
            residual, chips, path.start, path.clock_offset, self.acquired.frequency
        )
        return (left.conj() if self.acquired.inverted else left) / np.float32(path.unit)

    def _soft(self, left: Samples) -> NDArray[np.float32]:
        places = self.layout.symbol_chips[:SOFT_SYMBOLS]
        turns = self._path.gains.conj() / np.float32(self._path.level**2)
        errors = self.layout.despread(left[places] * turns[places // SLOT])
        return self._decoding.means[:SOFT_SYMBOLS] + errors

    def _describe(self, noise: float) -> tuple[RadioReport, float]:
        """With the SNR in dB."""
        path, burst = self._path, self.layout.format
        snr = path.level**2 / max(noise, 1e-9)
        radio = RadioReport(
            radio=self.layout.radio,
            gain_db=20 * math.log10(path.unit * path.level),
            phase=float(np.angle(path.gains[len(path.gains) // 2])),
            carrier_offset=path.carrier,
            delay=0.0,
            clock_ppm=-1e6 * path.clock_offset,
            ebn0_db=10 * math.log10(snr * burst.code.bit_energy / burst.info_per_symbol),
        )
        return radio, 10 * math.log10(snr * burst.symbol_power(radio.radio))

    @staticmethod
    def _problems(radio: RadioReport, whole: bool) -> dict[str, str]:
        name, problems = f"radio {radio.radio}", {}
        if abs(radio.carrier_offset) > CARRIER_RANGE:
            problems[f"{name} carrier"] = (
                f"{name}: its carrier is off by {radio.carrier_offset:+.0%} of the chip rate, "
                f"beyond the search range of {CARRIER_RANGE:.0%}, where only strong radios are "
                "found; correct its frequency or its ppm"
            )
        if not whole:
            problems[f"{name} lost"] = (
                f"{name}: lost part-way through a burst; it stopped, or samples were dropped"
            )
        return problems
