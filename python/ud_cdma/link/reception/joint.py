# SPDX-License-Identifier: GPL-3.0-or-later
"""Equalises radios in step together. On one clock for all, each radio's chips spill into their
neighbours, by its timing error and its echoes. Decisions take that off."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ...codes import Code
from ...detectors import Detector, SoftDetector
from ..formats.layout import Group
from ..formats.sequences import to_signs
from ..signals import Samples, convolve, mean_power, power, product, raised_cosine, shifted
from .echoes import DELAYS, FLAT
from .equalising import Symbols
from .tracking import Clock, RadioPath

_MAIN_TAP = 4  # the spill is modelled from 4 chips before the main path to 6 after
_LAGS = np.arange(-_MAIN_TAP, 7)
_FAR_OFF = 0.75  # chips from the median: radios within the limits lie at most 0.5 apart

# The counts and shares here trade time against errors. They are chosen, not derived.
_ROUNDS = 2
_REPAIRS = 2
_CHEAP_SOFT_CHIPS = 8  # above this, soft output takes too long to repeat
_HARD_ROUND_GAIN = 0.25  # hard decisions tell no variance: a round is taken to leave this share
_NEGLIGIBLE = 0.05  # interference, as a share of the noise
_SPILL = 2  # chips each side of a symbol that a repair looks at
_MOST_REPAIRED = 0.12  # of the symbols
_MOST_REPAIRED_USERS = 33  # those of 16x33
_REPAIR_PASSES = 32  # with a beam of 8

_Signs = NDArray[np.float32]


def _common_clock(clocks: Sequence[Clock], middle: float) -> Clock:
    """Midway between the radios at chip `middle`, leaving out any that is far off."""
    median = sorted(clocks, key=lambda clock: clock.at(middle))[(len(clocks) - 1) // 2]
    near = [clock for clock in clocks if abs(clock.at(middle) - median.at(middle)) < _FAR_OFF]
    offset = sum(clock.offset for clock in near) / len(near)
    times = [clock.at(middle) for clock in near]
    return Clock((min(times) + max(times)) / 2 - middle * (1 + offset), offset)


class JointEqualiser:
    """The chips at one antenna as a function of the users' signs, scaled to a mean gain of 1."""

    def __init__(self, group: Group, paths: Mapping[int, RadioPath], samples: Samples) -> None:
        self._group, self._layout = group, group.layouts[group.radios[0]]
        central = sorted(paths.values(), key=lambda path: path.frequency)[len(paths) // 2]
        antenna, count = central.antennas.index(central.best), len(self._layout.known)
        trackers = [(path.unit, path.antennas[antenna].tracker) for path in paths.values()]
        level = math.sqrt(np.mean([unit**2 * mean_power(own.gains) for unit, own in trackers]))
        noise = np.mean([(unit / level) ** 2 * own.noise.mean() for unit, own in trackers])
        self._noise_var = float(noise) / 2
        clock = _common_clock([path.clock for path in paths.values()], count / 2)
        self._chips = central.matched.read(samples[antenna], count, *clock, central.frequency)
        self._chips *= np.float32(1 / level)

        self._tracks, self._taps = {}, {}
        for radio, path in paths.items():
            own, apart = path.antennas[antenna], path.frequency - central.frequency
            late = path.clock.at(count / 2) - clock.at(count / 2)
            taps = raised_cosine(_LAGS[:, None] - DELAYS - late) @ (own.echoes or FLAT).taps
            turn = np.angle(taps[_MAIN_TAP])
            self._taps[radio] = taps * np.exp(-1j * turn)
            first = path.unit / level * np.exp(1j * (turn + math.tau * apart * path.clock.start))
            track = own.with_gains(np.full(count, first, np.complex64))
            self._tracks[radio] = shifted(track, apart * (1 + clock.offset))
        self._set_gains()

    def _set_gains(self) -> None:
        """The radios' scramblers differ by a rotation of each symbol, which counts as a gain.

        An inverted spectrum shows only in those, as all else in the burst is real. The squares of
        the chips hold the squares of the gains, and so tell.
        """
        group, places = self._group, self._layout.symbol_chips
        self._scrambler = np.sign((self._layout.scrambler / self._layout.scrambler[:, :1]).real)
        sending = [group.radios.index(radio) for radio in group.senders]
        rotations = np.array([layout.scrambler[:, 0] for layout in group.layouts.values()]).T
        gains = np.array([self._tracks[r][places[:, places.shape[1] // 2]] for r in group.radios]).T
        squares = (self._chips[places] ** 2).sum(axis=1)
        self.mirrored = np.vdot((gains**2 * (rotations**2).imag).sum(axis=1), squares).imag < 0
        self._gains = (gains * (rotations.conj() if self.mirrored else rotations))[:, sending]
        mains = np.array([self._taps[radio][_MAIN_TAP].real for radio in group.senders])
        energies = np.array([power(self._taps[radio]).sum() for radio in group.senders])
        self._main_gains = self._gains * mains.astype(np.float32)
        self._columns = group.code.matrix.T.astype(np.float32)
        # For each real dimension, before any is cancelled.
        self._interference = float((energies - mains**2) @ power(self._gains).mean(axis=0)) / 2

    def symbols(self) -> Symbols:
        """Decides, subtracts the interference that those decisions imply, and repeats."""
        code = self._group.code
        symbols = self._symbols(self._descrambled(self._chips), sign_var=1)
        if self._interference < _NEGLIGIBLE * self._noise_var:
            return symbols

        sign_var = 1.0
        for _ in range(_ROUNDS):
            noise_var, heard = float(symbols.noise_vars[0]), (symbols.chips, symbols.gains)
            if code.chips <= _CHEAP_SOFT_CHIPS:
                signs = np.tanh(SoftDetector(code, noise_var, method="fast")(*heard)[0] / 2)
                sign_var = max(0, 1 - mean_power(signs))
            else:
                signs = to_signs(Detector(code, noise_var=noise_var)(*heard).bits)
                sign_var *= _HARD_ROUND_GAIN
            residual = self._residual(signs)
            symbols = self._cleaned(signs, residual, sign_var)

        # A wrong decision cancels the wrong interference, and so can confirm itself. Such a symbol
        # leaves more than noise unexplained.
        for _ in range(_REPAIRS if code.users <= _MOST_REPAIRED_USERS else 0):
            suspects = self._suspects(residual, signs)
            if not len(suspects):
                break
            signs[suspects] = self._decide_exactly(suspects, signs, residual)
            residual = self._residual(signs)
            decided = (signs > 0).view(np.uint8)
            symbols = self._cleaned(signs, residual, sign_var)._replace(decided=decided)
        return symbols

    def _descrambled(self, chips: Samples) -> Samples:
        return chips[self._layout.symbol_chips] * self._scrambler

    def _symbols(self, chips: Samples, sign_var: float) -> Symbols:
        """`sign_var` is the variance of a sign, given what was known of it for cancelling."""
        noise_vars = np.full(len(chips), self._noise_var + self._interference * sign_var)
        return Symbols(chips, noise_vars, self._main_gains)

    def _residual(self, signs: _Signs) -> Samples:
        residual = self._chips.copy()
        for radio, track in self._tracks.items():
            sent = self._group.spread(radio, signs)
            sent = sent.conj() if self.mirrored else sent
            residual -= track * convolve(sent, self._taps[radio], _MAIN_TAP)
        return residual

    def _cleaned(self, signs: _Signs, residual: Samples, sign_var: float) -> Symbols:
        ideal = product(self._main_gains * signs, self._columns)
        return self._symbols(ideal + self._descrambled(residual), sign_var)

    def _suspects(self, residual: Samples, signs: _Signs) -> NDArray[np.intp]:
        """The symbols that leave more than noise would, by three standard deviations, or that
        have a sign under 0.9 in size; the worst first."""
        chips = self._group.code.chips
        left = power(residual[self._layout.symbol_chips]).sum(axis=1) / (2 * self._noise_var)
        scores = (left - chips) / (3 * np.sqrt(chips)) + (1 - np.abs(signs).min(axis=1)) / 0.1
        worst = np.argsort(-scores)[: int(_MOST_REPAIRED * len(scores))]
        return worst[scores[worst] > 1]

    def _decide_exactly(self, chosen: NDArray[np.intp], signs: _Signs, residual: Samples) -> _Signs:
        """New signs for some symbols, from a model that includes their own interference."""
        chips = self._group.code.chips
        window = np.arange(-_SPILL, chips + _SPILL)
        lags = _MAIN_TAP + window[:, None] - np.arange(chips)
        taps = np.array([self._taps[radio] for radio in self._group.senders])
        spills = np.where((lags >= 0) & (lags < len(_LAGS)), taps.take(lags, 1, mode="clip"), 0)
        per_chip = np.einsum("uwc,uc->cwu", spills, self._columns).astype(np.complex64)
        shapes = product(self._scrambler[chosen], per_chip.reshape(chips, -1))
        shapes = shapes.reshape(len(chosen), len(window), -1) * self._gains[chosen, None, :]
        heard = residual[self._layout.symbol_chips[chosen, :1] + window]
        heard += (shapes @ signs[chosen, :, None])[:, :, 0]
        # All is in the gains, which differ from chip to chip.
        ones = Code(np.ones(shapes.shape[1:]))
        decide = Detector(ones, noise_var=self._noise_var, max_tries=_REPAIR_PASSES)
        return to_signs(decide(heard, shapes).bits)
