# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel estimate of one radio's burst: its clock and carrier, and its gain and echoes.

Times are in chips from the first of the samples, and frequencies in cycles per chip.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _native
from ..formats.layout import SLOT
from ..signals import HUGE_SAMPLE, MAX_CLOCK_OFFSET, MatchedFilter, Samples, power
from .echoes import DELAYS, FLAT, LAGS, MAIN, SPAN, Echoes, has_echoes
from .replica import Pulses, Replica

_FIRST_REACH = 3776  # chips of the first clock fit: format 2's preamble and header
_NO_CHIPS = np.zeros(0, np.complex64)


class Known(NamedTuple):
    """What is known of the chips that a radio sent."""

    chips: Samples  # their means
    variance: float  # of the chips of data about those
    data_start: int


class Clock(NamedTuple):
    """Chip n of the burst arrives at time start + n (1 + offset)."""

    start: float
    offset: float

    def at(self, chips: Any) -> Any:
        return self.start + chips * (1 + self.offset)

    def fit_lines(
        self, errors: NDArray[Any], weights: NDArray[Any], block: int, first: float
    ) -> tuple[NDArray[Any], float]:
        """Fits lines of one slope to weighted timing errors, of (radios, blocks) from chip `first`
        on. Gives how much later each radio's chip 0 is, and how much greater the offset."""
        return _native.fit_timing_lines(
            errors, weights, first, block, self.offset, MAX_CLOCK_OFFSET
        )


class AntennaPath:
    """At one antenna, a radio's chips arrive times the `tracker`'s gains, and through `echoes`."""

    def __init__(self, pilots: NDArray[np.uint32]) -> None:
        self.tracker = _native.gain_tracker(pilots)
        self.echoes: Echoes | None = None  # on a flat channel
        self.halves: list[Samples] = []  # the second only if there are echoes
        self.heard: Samples  # each chip, from all paths, less what is known of its neighbours
        self.direct: Samples  # the chips expected, times their gains
        self.snr = 0.0  # of a chip of size 1

    def gathered(self, halves: list[Samples]) -> Samples:
        return self.echoes.gathered(halves) if self.echoes else halves[0][MAIN : MAIN + 1 - SPAN]

    def track(self, known: Known) -> None:
        self.heard = self.gathered(self.halves)
        chips = known.chips[: len(self.heard)]
        if self.echoes:
            if len(self.tracker.gains) * SLOT != len(chips):
                self.tracker.fit(self.heard, chips, known.variance, known.data_start)
            self.heard -= self.echoes.interference(self.with_gains(chips))
        self.tracker.fit(self.heard, chips, known.variance, known.data_start)
        self.direct = self.with_gains(chips)
        self.snr = self.tracker.power / self.tracker.mean_noise

    def timing(self, known: Known) -> NDArray[Any]:
        """The slots' timing errors times their weights, and those weights."""
        return self.tracker.timing(self.heard, self.direct, known.variance, known.data_start)

    def fit_echoes(self, start: Echoes, direct: Samples, known: Known) -> Echoes:
        """What is unknown of the data is noise to the fit, so the slots of data count less."""
        noise = self.tracker.noise
        noise[known.data_start // SLOT :] += known.variance * self.tracker.power
        self.echoes = start.refitted(self.halves, direct, noise.min() / noise)
        self.track(known)
        self.track(known)  # the first took the neighbours off at the old taps' gains
        return self.echoes

    def with_gains(self, chips: Samples) -> Samples:
        return self.tracker.apply(chips)


class RadioPath:
    """`unit` is roughly the gain, and all else counts in it. With `inverted`, the spectrum is taken
    to be mirrored. Samples are (antennas, n)."""

    def __init__(
        self,
        matched: MatchedFilter,
        clock: Clock,
        frequency: float,
        unit: float,
        inverted: bool,
        pilots: NDArray[np.uint32],
        antennas: int,
    ) -> None:
        self.clock, self.frequency, self.unit, self.inverted = clock, frequency, unit, inverted
        self.matched, self.pilots = matched, pilots
        self.antennas = [AntennaPath(pilots) for _ in range(antennas)]

    @property
    def present(self) -> bool:
        return any(antenna.tracker.present for antenna in self.antennas)

    @property
    def has_echoes(self) -> bool:
        return any(antenna.echoes for antenna in self.antennas)

    @property
    def best(self) -> AntennaPath:
        """The antenna with the highest SNR."""
        return max(self.antennas, key=lambda antenna: antenna.snr)

    @property
    def profile(self) -> NDArray[Any]:
        """The power at each of DELAYS, with each antenna weighed by its SNR."""
        own = [(a.snr + 1e-30) * power((a.echoes or FLAT).response) for a in self.antennas]
        return np.sum(own, axis=0)

    @property
    def strongest(self) -> float:
        """The delay of the strongest path."""
        return float(DELAYS[self.profile.argmax()]) if self.has_echoes else 0

    @property
    def level(self) -> float:
        """The RMS gain at the best antenna, in units."""
        return math.sqrt(self.best.tracker.power)

    @property
    def carrier(self) -> float:
        turn = self.best.tracker.turn / (math.tau * SLOT)
        return self.frequency + (-turn if self.inverted else turn)

    def halves(self, row: Samples, chips: int, antenna: AntennaPath) -> list[Samples]:
        """One antenna's samples, filtered on this radio's clock and carrier."""
        return [self._read(row, chips, half) for half in (0, 0.5)[: 2 if antenna.echoes else 1]]

    def estimate(self, samples: Samples, known: Known, chips: int | None = None) -> None:
        """Reads the burst, or its first `chips`, and fits the gains."""
        for row, antenna in zip(samples, self.antennas, strict=True):
            antenna.halves = self.halves(row, chips or len(known.chips), antenna)
        self.track(known)

    def track(self, known: Known) -> None:
        """Fits the gains again, once more is known."""
        for antenna in self.antennas:
            antenna.track(known)

    def fit_echoes(self, samples: Samples, known: Known) -> None:
        """After `estimate` on the same samples. It costs little where there are none."""
        best = self.best
        if not best.tracker.mean_noise < HUGE_SAMPLE:  # whose squares would overflow
            return
        for row, antenna in zip(samples, self.antennas, strict=True):
            if antenna.echoes:
                antenna.fit_echoes(antenna.echoes, antenna.direct, known)
            elif has_echoes(antenna.halves[0], antenna.direct, best.direct):
                antenna.halves.append(self._read(row, len(antenna.direct), 0.5))
                # Another antenna may have no path at all where the best has its strongest.
                first = FLAT if antenna is best else Echoes(np.zeros(len(DELAYS)))
                first = antenna.fit_echoes(first, best.direct, known)
                antenna.fit_echoes(first, antenna.direct, known)  # with less of them as noise

    def fit_clock(self, known: Known) -> None:
        """Fits a line to the slots' timing errors, by weighted least squares."""
        errors, weights = np.add.reduce([antenna.timing(known) for antenna in self.antennas])
        late, slower = self.clock.fit_lines(errors[None], weights[None], SLOT, 0)
        self.clock = Clock(self.clock.start + float(late[0]), self.clock.offset + slower)

    def lock(self, samples: Samples, known: Known, echoes: bool = True) -> None:
        """Estimates the clock offset from the known chips, over ever more of the burst."""
        reach = max(_FIRST_REACH, (int(self.pilots[0]) // SLOT + 16) * SLOT)
        while reach < 3 * len(known.chips):
            self.estimate(samples, known, min(reach, len(known.chips)))
            if echoes and reach > _FIRST_REACH:
                self.fit_echoes(samples, known)
            self.fit_clock(known)
            reach *= 3

    def rebuilt(self, chips: Samples | None = None, late: float = 0) -> Replica:
        """What these chips become, or else those last tracked, if sent so many chips `late`."""
        pulses, gain = [], self.unit * self.matched.sps
        for index, antenna in enumerate(self.antennas):
            direct = antenna.direct if chips is None else antenna.with_gains(chips)
            parts = antenna.echoes.sent(direct) if antenna.echoes else [direct]
            for half, part in zip((0, 0.5), parts, strict=False):
                start = self.clock.at(late + (LAGS[0] + half if antenna.echoes else 0))
                part = part.conj() if self.inverted else part
                pulses.append(Pulses(index, part, start, self.clock.offset, self.frequency, gain))
        return Replica(self.matched, pulses)

    def release(self) -> None:
        """Frees the chips that were read. Many bursts are held, and fresh memory is slow."""
        for antenna in self.antennas:
            antenna.halves, antenna.heard, antenna.direct = [], _NO_CHIPS, _NO_CHIPS

    def _read(self, row: Samples, chips: int, half: float) -> Samples:
        start = self.clock.at(LAGS[0] + half)
        grid = start, self.clock.offset, self.frequency
        read = self.matched.read(row, chips + SPAN - 1, *grid, gain=1 / self.unit)
        return np.conjugate(read, out=read) if self.inverted else read
