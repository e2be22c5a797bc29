# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel estimate of radios in step, from their orthogonal pilots.

The samples are filtered once, on a clock and carrier common to all. There a radio's chips arrive
times a gain that moves slowly, and spill into their neighbours by its timing error and its echoes.
Each fit works on what the present estimate leaves, so that the radios' leaks into each other fade.
Times are in chips, and frequencies in cycles per chip.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..formats.joint import SharedLayout
from ..report import RESPONSE_LAGS
from ..signals import (
    SERIAL_PRODUCTS,
    MatchedFilter,
    Samples,
    mean_power,
    power,
    product,
    raised_cosine,
)
from .replica import Pulses, Replica
from .smoothing import smoothed, strongest_frequency
from .tracking import Clock

LAGS = np.array(RESPONSE_LAGS)
MAIN = -LAGS[0]
MARGIN = 40  # chips that are read before and after the burst, for the lags

_SLOPE = (raised_cosine(LAGS - 0.01) - raised_cosine(LAGS + 0.01)) / 0.02  # of the taps, by delay
_FIRST_REACH = 1024  # chips of the first clock fit, in which 200 ppm make 0.2 chip
_SMALL_STEP = 0.1  # chips, over which the pulse is nearly straight
_ON_THE_CHIP = 0.03  # a delay that taps a whole chip apart make to within -28 dB
_FAR_OFF = 0.75  # chips from the median: radios within the limits lie at most 0.5 apart
_LEAST_EVIDENCE = 25  # of a radio's pilots over the noise, which alone gives under 15
_FAINTEST_RADIO = 1e-3  # beside the strongest, whose leaks could pass for a weaker one
_ECHO_THRESHOLD = 12  # noise passes it once in e^12 tries
_NEGLIGIBLE = 1e-3  # what a lag may leave, as a share of the noise
_SMALL_LEAK = 0.02  # the same for the leaks between radios, which the gains average out
_LEAST_NOISE = 1e-5  # beside the pilots' power, where the pulse's own errors lie


def _taps(times: NDArray[Any]) -> NDArray[np.float32]:
    return raised_cosine(times).astype(np.float32)


def _tone(frequencies: NDArray[Any], places: NDArray[Any]) -> Samples:
    """(frequencies, places). Single precision is ten times as quick, and errs by under 1e-4."""
    angles = np.outer(math.tau * frequencies, places).astype(np.float32)
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1).view(np.complex64)[..., 0]


class JointChannel:
    """Arrays are by antenna, then by each of `radios`, which are those still thought to send.

    `guesses` has each candidate's delay, and its carrier against `frequency`, as far as known.
    """

    def __init__(
        self,
        layout: SharedLayout,
        matched: MatchedFilter,
        clock: Clock,
        frequency: float,
        inverted: bool,
        guesses: dict[int, tuple[float, float]],
        antennas: int,
    ) -> None:
        self.layout, self.matched = layout, matched
        self.clock, self.frequency, self.inverted = clock, frequency, inverted
        self.length = int(max(layout.pilots[-1], layout.symbol_chips[-1, -1])) + 1
        blocks = math.ceil((self.length - layout.start) / layout.block)
        self.centres = layout.start + layout.block * (np.arange(blocks) + 0.5)
        self.radios = np.array(list(guesses))
        self.delays, offsets = np.array(list(guesses.values())).T
        self.offsets = -offsets if inverted else offsets
        self.powers = np.zeros((antennas, len(offsets)))  # of the gains
        self.gains = np.zeros((antennas, len(offsets), blocks), np.complex64)  # less the offsets
        self.echoes = np.zeros((antennas, len(offsets), len(LAGS)), np.complex64)
        self.noise = np.zeros(antennas)  # the power that the estimate leaves on the pilots
        self.chips: Samples  # (antennas, MARGIN + length + MARGIN), as read
        self._places: NDArray[np.intp]  # of the known chips that are in use
        self._known: Samples  # (radios, places)
        self._kept: Samples | None  # what `_direct` gave, while it holds
        self._use_pilots(self.length)
        self._pilot_power = mean_power(self._known)
        self._evidence = np.zeros(len(offsets))

    @property
    def taps(self) -> Samples:
        """(antennas, radios, LAGS)."""
        return _taps(LAGS - self.delays[:, None]) + self.echoes

    @property
    def carriers(self) -> NDArray[Any]:
        return self.frequency + (-self.offsets if self.inverted else self.offsets)

    def gains_at(self, places: NDArray[Any]) -> Samples:
        """(antennas, radios, places)."""
        at = np.clip((places - self.centres[0]) / self.layout.block, 0, len(self.centres) - 1)
        before, after = np.floor(at).astype(np.intp), np.ceil(at).astype(np.intp)
        first = self.gains[..., before]
        gains = first + (self.gains[..., after] - first) * (at - before).astype(np.float32)
        return gains * _tone(self.offsets, places)

    def read(self, samples: Samples) -> None:
        grid = self.clock.at(-MARGIN), self.clock.offset, self.frequency
        chips = np.array(
            [self.matched.read(row, self.length + 2 * MARGIN, *grid) for row in samples]
        )
        self.chips = chips.conj() if self.inverted else chips

    def rebuilt(self, arriving: Callable[[Samples], Samples]) -> Replica:
        """A burst whose chips through any taps are `arriving(taps)`. The pulse is wider than the
        chip rate, so a delay between two chips takes taps half a chip apart."""
        pulses, parts = [], {0.0: self.taps}
        if np.abs(self.delays).max() > _ON_THE_CHIP:
            times = 2 * (LAGS - self.delays[:, None])
            parts = {0: _taps(times) + self.echoes, 0.5: _taps(times + 1) + 0 * self.echoes}
        for half, taps in parts.items():
            grid = self.clock.at(half - MARGIN), self.clock.offset, self.frequency
            for antenna, own in enumerate(arriving(taps) * self.matched.sps):
                pulses.append(Pulses(antenna, own.conj() if self.inverted else own, *grid))
        return Replica(self.matched, pulses)

    def lock(self, samples: Samples) -> None:
        """Estimates the clock offset from the pilots, over ever more of the burst."""
        reach = max(_FIRST_REACH, 2 * self.layout.block)
        while self.layout.data_start + reach / 3 < self.length:
            self._use_pilots(self.layout.data_start + reach)
            self.read(samples)
            self.fit_gains()
            self.fit_timing(apart=False)
            reach *= 3
        self._use_pilots(self.length)

    def learn(self, places: NDArray[np.intp], chips: Samples) -> None:
        """Adds to the pilots what each radio has been found to send at further places."""
        order = np.argsort(np.r_[self._places, places])
        self._places = np.r_[self._places, places][order]
        self._known = np.hstack([self._known, chips])[:, order]
        self._is_pilot, self._kept = order < len(order) - len(places), None

    def drop_silent(self) -> None:
        levels = self.powers.sum(axis=0)
        sends = (self._evidence > _LEAST_EVIDENCE) & (levels > _FAINTEST_RADIO * levels.max())
        self.radios, self.offsets = self.radios[sends], self.offsets[sends]
        self.delays, self._known = self.delays[sends], self._known[sends]
        self.gains, self.echoes = self.gains[:, sends], self.echoes[:, sends]
        self.powers, self._evidence = self.powers[:, sends], self._evidence[sends]
        self._kept = None

    def spilled(
        self, places: NDArray[np.intp], through: Callable[[Samples], Samples], taps: Samples
    ) -> Samples:
        """The chips that arrive through these `taps`, if `through` makes (antennas, lags,
        *places.shape) of the (antennas, lags, radios) taps of some lags."""
        arrived = np.zeros_like(self.chips)
        strengths = (power(taps) * self.powers[..., None]).sum(axis=1) * self._pilot_power
        matters = (strengths > _NEGLIGIBLE * self.noise[:, None]).any(axis=0) | (LAGS == 0)
        for row, parts in zip(arrived, through(taps[..., matters].swapaxes(1, 2)), strict=True):
            for lag, part in zip(LAGS[matters], parts, strict=True):
                row[MARGIN + lag :][places] += part
        return arrived

    def known_chips(self, taps: Samples) -> Samples:
        """As they arrive through these taps."""
        return self._superposed(self._places, self._direct(), taps)

    def arriving(self, places: NDArray[np.intp], sent: Samples, taps: Samples) -> Samples:
        """The chips that arrive of (radios, places)."""
        return self._superposed(places, self.gains_at(places) * sent, taps)

    def fit_gains(self, data: Samples | float = 0) -> bool:
        """And the carriers. `data` is what the symbols are thought to add to the chips. Tells
        whether the carriers have settled, so that the radios no longer leak into each other."""
        before = self._direct()
        left = self._left(data, before)[:, MARGIN:][:, self._places]
        known = self._known * _tone(self.offsets, self._places)
        mains = self.taps[..., MAIN, None]
        weights = self._by_block(power(self._known)) * power(mains)
        sums = self._by_block(left[:, None] * known.conj()) * mains.conj() + self.gains * weights
        # Antennas count by their noise. Before the first fit that is unknown, and all is noise.
        trust = 1 / (self.noise if self.noise.all() else power(left).mean(axis=1) + 1e-30)
        block = self.layout.block
        gap = max(block, np.diff(self._places).max())
        turns = strongest_frequency(sums, trust, block / gap)
        self.offsets = self.offsets + turns / block
        sums *= _tone(-turns / block, self.centres)
        self.gains, evidence = smoothed(sums, weights, math.ceil(gap / block) + 1)
        self.powers, self._kept = power(self.gains).mean(axis=-1), None
        left -= ((self._direct() - before) * mains).sum(axis=1)
        least = _LEAST_NOISE * self.powers.mean() * self._pilot_power * len(self.radios) + 1e-30
        self.noise = power(left[:, self._is_pilot]).mean(axis=1) + least
        self._evidence = (evidence / self.noise[:, None]).sum(axis=0)
        leaks = self.powers @ (math.pi * turns) ** 2 / 3 * self._pilot_power
        return bool((leaks < _SMALL_LEAK * self.noise).all())

    def fit_timing(self, data: Samples | float = 0, apart: bool = True) -> bool:
        """Moves the common clock, and with `apart` each radio's delay; once those have settled, its
        echoes too. Tells whether they have. After it, `read` again."""
        direct = self._direct()
        left = self._left(data, direct)
        # Beside a pilot lies data, as far as it is not cancelled, and beside a stamp's chip none.
        body = power(left[:, MARGIN + self.layout.start :][:, : self.length - self.layout.start])
        sizes = np.add.reduceat(body, np.arange(0, body.shape[1], self.layout.block), axis=1)
        trust = (self.layout.block / (sizes + self.layout.block * self.noise[:, None] / 4))[:, None]
        neighbours = left[:, MARGIN + 1 :][:, self._places] - left[:, MARGIN - 1 :][:, self._places]
        slope = _SLOPE[MAIN + 1]
        errors = self._by_block((direct.conj() * neighbours[:, None]).real) * trust * slope
        energies = self._by_block(power(direct)) * trust
        before = self.delays
        self._move(errors.sum(axis=0), energies.sum(axis=0) * 2 * slope**2, apart)
        settled = bool(np.abs(self.delays - before).max() < _SMALL_STEP)
        if apart and settled:
            blocks = (self._places - self.layout.start) // self.layout.block
            weighted = direct.conj() * trust[..., blocks].astype(np.float32)
            self._fit_echoes(left, weighted, energies.sum(axis=-1) + 1e-30, self.delays - before)
        self._centre()
        return settled

    def _move(self, errors: NDArray[Any], weights: NDArray[Any], apart: bool) -> None:
        if not apart:
            errors, weights = errors.sum(axis=0, keepdims=True), weights.sum(axis=0, keepdims=True)
        late, slower = self.clock.fit_lines(errors, weights, self.layout.block, self.layout.start)
        middle = self.length / 2
        self.delays = self.delays + late + slower * middle
        self.clock = Clock(self.clock.start - slower * middle, self.clock.offset + slower)

    def _fit_echoes(
        self, left: Samples, weighted: Samples, energies: NDArray[Any], late: NDArray[Any]
    ) -> None:
        """Keeps the taps that stand out of their own error. `late` is already explained."""
        for own, row, weights, energy in zip(self.echoes, left, weighted, energies, strict=True):
            near = np.lib.stride_tricks.sliding_window_view(row[MARGIN - MAIN :], len(LAGS))
            own += _inner(weights, near[self._places]) / energy[:, None] - late[:, None] * _SLOPE
            own *= (power(own) * energy[:, None] > _ECHO_THRESHOLD) & (LAGS != 0)

    def _centre(self) -> None:
        """Puts the common clock midway between the radios, leaving out any that is far off."""
        near = self.delays[np.abs(self.delays - np.median(self.delays)) <= _FAR_OFF]
        middle = (near.min() + near.max()) / 2 if len(near) else 0
        self.clock = self.clock._replace(start=self.clock.start + middle)
        self.delays = self.delays - middle

    def _use_pilots(self, end: int) -> None:
        """Those before this chip."""
        count = np.searchsorted(self.layout.pilots, end)
        self._places, self._known = (
            self.layout.pilots[:count],
            self.layout.known[self.radios, :count],
        )
        self._is_pilot = np.ones(count, bool)  # and not learnt, so that it has data beside it
        self._kept = None

    def _direct(self) -> Samples:
        """(antennas, radios, places): the known chips, times their gains."""
        if self._kept is None:
            self._kept = self.gains_at(self._places) * self._known
        return self._kept

    def _superposed(self, places: NDArray[np.intp], direct: Samples, taps: Samples) -> Samples:
        def through(some: Samples) -> Samples:
            return np.array([product(d.T, t.T).T for d, t in zip(direct, some, strict=True)])

        return self.spilled(places, through, taps)

    def _left(self, data: Samples | float, direct: Samples) -> Samples:
        return self.chips - data - self._superposed(self._places, direct, self.taps)

    def _by_block(self, values: NDArray[Any]) -> NDArray[Any]:
        """Sums (..., places) to (..., blocks)."""
        blocks = (self._places - self.layout.start) // self.layout.block
        firsts = np.flatnonzero(np.diff(blocks, prepend=-1))
        sums = np.zeros((*values.shape[:-1], len(self.centres)), values.dtype)
        sums[..., blocks[firsts]] = np.add.reduceat(values, firsts, axis=-1)
        return sums


def _inner(rows: Samples, columns: Samples) -> Samples:
    """rows @ columns over a long inner axis, without waking BLAS's threads: see `product`."""
    size = max(1, SERIAL_PRODUCTS // (len(rows) * columns.shape[1]))
    whole = len(columns) // size * size
    pieces = rows[:, :whole].reshape(len(rows), -1, size).swapaxes(0, 1)
    sums = np.ascontiguousarray(pieces) @ columns[:whole].reshape(-1, size, columns.shape[1])
    return sums.sum(axis=0) + rows[:, whole:] @ columns[whole:]
