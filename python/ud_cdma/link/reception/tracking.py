# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows one radio through a burst by its known chips: its clock, carrier and echoes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..acquisition.differential import EARLY_LATE, timing_error
from ..formats.format1 import PREAMBLE_HEADER_CHIPS, BurstFormat, preamble_start
from ..formats.sequences import PILOT
from ..signals import MatchedFilter, Samples, phasors, power, product

MAIN_TAP = 4  # echoes are modelled from 4 chips before the main path to 6 after
_LAGS = np.arange(-MAIN_TAP, 7)
_FIRST_REACH = 2500  # chips, over which 100 ppm make a quarter of a chip


class Clock(NamedTuple):
    """Chip n of the burst arrives at time start + n (1 + clock_offset)."""

    start: float
    clock_offset: float

    def at(self, chips: Any) -> Any:
        return self.start + chips * (1 + self.clock_offset)


class ChannelEstimate(NamedTuple):
    """A radio's chips arrive as gains * convolve(chips, taps)."""

    gains: Samples  # for each chip of the burst
    taps: NDArray[np.complex128]  # of unit energy; the main one is real
    level: float  # the mean of |gains|
    frequency: float  # of the gains, in cycles per chip
    noise_var: float  # per real dimension
    steady: bool  # whether the pilots kept their strength


class Tracker:
    """One radio's known chips, in slots: the preamble and header, then each block of pilots."""

    def __init__(self, burst: BurstFormat, radio: int) -> None:
        pilots = burst.pilot_starts(radio)[:, None] + np.arange(len(PILOT))
        self._places = np.r_[
            preamble_start(radio) + np.arange(PREAMBLE_HEADER_CHIPS), pilots.ravel()
        ]
        self._sizes = np.r_[PREAMBLE_HEADER_CHIPS, np.full(len(pilots), len(PILOT))]
        self._ends = np.cumsum(self._sizes)
        self._centres = self._slot_sums(self._places) / self._sizes
        self._known = burst.known_chips[radio][self._places]
        self._echoes = burst.known_chips[radio][self._places[:, None] - _LAGS].astype(float)
        self._solver = np.linalg.pinv(self._echoes)
        self._everywhere = np.arange(burst.chips, dtype=float)

    def clock(self, matched: MatchedFilter, samples: Samples, start: float) -> Clock:
        """Estimates the clock offset from the slots' timing, over ever more of the burst.

        The samples must be free of this radio's carrier offset.
        """
        clock, reach = Clock(start, 0), _FIRST_REACH
        while True:
            slots = max(3, np.searchsorted(self._centres, self._centres[0] + reach))
            known = slice(self._ends[slots - 1])
            chips = matched(samples, clock.at(self._places[known]) + EARLY_LATE)
            errors = timing_error(*self._slot_sums(chips * self._known[known], slots))
            offset, slope = self._line(errors)
            clock = Clock(clock.start + offset, clock.clock_offset + slope)
            if reach > 4 * self._centres[-1]:  # the second pass over the whole burst
                return clock
            reach *= 4

    def channel(self, chips: Samples, frequency: float) -> ChannelEstimate:
        """From the burst's chips, in which this radio is left with a carrier offset of about
        `frequency`."""
        heard = chips[self._places] * np.exp(-2j * np.pi * frequency * self._places)
        expected = self._known
        for _ in range(2):
            energies = self._slot_sums(power(expected)) + 1e-300
            gains = self._slot_sums(heard * expected.conj()) / energies
            derotated = heard * np.repeat(np.exp(-1j * np.angle(gains)), self._sizes)
            taps = _times(self._solver, derotated)
            taps /= np.linalg.norm(taps) + 1e-300
            expected = _times(self._echoes, taps)
        gains = self._slot_sums(heard * expected.conj()) / energies.clip(1e-300)
        misfit = self._slot_sums(power(heard - np.repeat(gains, self._sizes) * expected))
        noise_var = misfit.sum() / (2 * (len(heard) - len(gains)))

        turn = np.exp(1j * np.angle(taps[MAIN_TAP]))
        levels, phases = np.abs(gains), np.unwrap(np.angle(gains * turn))
        level = float(np.average(levels, weights=self._sizes))
        gain_var = noise_var / energies[-1]
        steady = levels[-1] > levels[0] / 2 and levels.min() > level / 2 - 3 * np.sqrt(gain_var)
        frequency_left = self._line(phases)[1] / (2 * np.pi)
        phases = self._smooth(phases, gain_var / (level**2 + 1e-300))
        phases += 2 * np.pi * frequency * self._centres
        track = phasors(np.interp(self._everywhere, self._centres, phases))
        track *= np.interp(self._everywhere, self._centres, self._smooth(levels, gain_var)).astype(
            "f4"
        )
        return ChannelEstimate(
            track, taps / turn, level, frequency + frequency_left, noise_var, steady
        )

    def _slot_sums(self, values: NDArray[Any], slots: int | None = None) -> NDArray[Any]:
        return np.add.reduceat(values, (self._ends - self._sizes)[:slots], axis=-1)

    def _line(self, values: NDArray[Any]) -> tuple[float, float]:
        """The least-squares line through the first slots' values: at chip 0, and its slope."""
        weights = self._sizes[: len(values)] / self._ends[len(values) - 1]
        middle = weights @ self._centres[: len(values)]
        spans = self._centres[: len(values)] - middle
        slope = (weights * spans) @ values / (weights @ spans**2)
        return float(weights @ values - slope * middle), float(slope)

    def _smooth(self, values: NDArray[Any], variance: float) -> NDArray[Any]:
        """A line, plus as much of the scatter as noise of `variance` does not explain."""
        offset, slope = self._line(values)
        line = offset + slope * self._centres
        scatter = values - line
        return line + scatter * max(0, 1 - variance / (np.mean(scatter**2) + 1e-300))


def _times(matrix: NDArray[Any], vector: NDArray[Any]) -> NDArray[np.complex128]:
    """A real matrix by a complex vector, without a complex copy of the matrix."""
    return product(matrix, vector.view(float).reshape(-1, 2)).view(complex).ravel()
