# SPDX-License-Identifier: GPL-3.0-or-later
"""The searches with which a stalled loop goes on, in plain NumPy. `loop_tuning.h` has the limits.

Once the load times the codec's rate is high, a linear filter with soft cancellation has a fixed
point that no SNR removes. A joint search separates the users of a UD code whenever the noise
allows. But a search that fails is slow, so each must pass two tests first:

1. The capacity of white Gaussian chips of the received power, which is at least the channel's,
   exceeds the bits that the search must find.
2. In a trial on a few symbols, it beats the linear detector.

The *hard* search is `detect`, once, without priors. Its words tell nothing of their own BER, so its
trial sends known bits through the symbols' gains, with the noise that the words found leave. Its
decisions replace the linear LLRs wherever they are proved or fit the noise. The linear detector
runs on, learns from the decoders, and takes over again once they agree better with it.

The *soft* search is `fast` with the decoders' priors, in each round while it gains. It works at a
lower SNR, but only small codes can afford it.
"""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..codes import Code
from ..detectors import Detector, SoftDetector
from ..detectors.sorter import Symbols
from ..model import Modulation
from ._compiled import MAX_INPUT_LLR, MAX_OUTPUT_LLR, tuning
from .extrinsic import LoopDetector, extrinsic_of


class _Outcome(NamedTuple):
    """What the hard search made of one symbol."""

    bits: NDArray[np.uint8]
    usable: bool
    trusted: bool
    residual: float  # for each real dimension


class JointSearch:
    """A frame's `priors` are the decoders' last answer, and `linear` the LLRs they answered."""

    def __init__(self, code: Code, points: Modulation, rate: float, impl: str) -> None:
        self._code, self._points, self._rate, self._impl = code, points, rate, impl
        self._bits = code.users * points.bits  # of a symbol
        self.restart()

    def restart(self) -> None:
        self.soft: LoopDetector | None = None  # if that is to take the linear detector's place
        self._signs: NDArray[np.int8] | None = None  # of the hard search, 0 where it failed
        self._is_fresh = False  # a search has started, and no round has used it yet
        self._tried = {"hard": 0.0, "soft": 0.0}  # the SNR at which each last was

    def start(self, frame: Symbols, noise_var: float, linear: NDArray[Any]) -> bool:
        """Starts a search that a trial shows to beat `linear`. False if none is left to try."""
        if self._is_fresh:
            return True
        if self.soft:
            self.soft = None
            return False
        snr = _power_over_noise(frame.chips, noise_var)
        capacity = _dimensions(frame.chips) / 2 * np.log2(max(snr, 1))

        def is_due(kind: str, bits: float) -> bool:
            if due := bool(capacity > bits and snr > tuning.retry_gain * self._tried[kind]):
                self._tried[kind] = snr
            return due

        try:
            self._is_fresh = (
                is_due("hard", self._bits) and self._start_hard(frame, noise_var, linear)
            ) or (
                is_due("soft", self._bits * self._rate)
                and self._start_soft(frame, noise_var, linear)
            )
        except ValueError:  # more bits than the search takes
            return False
        return self._is_fresh

    def improved(self, priors: NDArray[Any], linear: NDArray[Any]) -> NDArray[Any] | None:
        """Ends each round's detection: the hard search's LLRs, or None if `linear` is better."""
        signs, is_fresh, self._is_fresh = self._signs, self._is_fresh, False
        if signs is None or self.soft:
            return None
        lead = (signs * priors.clip(-1, 1))[signs * linear < 0].sum()
        if lead < 0 and not is_fresh:
            return None
        disputed = np.count_nonzero(signs[signs * priors <= 0])
        llr = np.log((np.count_nonzero(signs) + 1) / (disputed + 1e-9))
        return np.where(signs, signs * np.clip(llr, tuning.hard_llr, MAX_INPUT_LLR), linear)

    @cached_property
    def _hard(self) -> Detector:
        return Detector(self._code, modulation=self._points.name, impl=self._impl)

    def _start_hard(self, frame: Symbols, noise_var: float, linear: NDArray[Any]) -> bool:
        frame = frame._replace(priors=None)  # which would rule out the lattice
        sample = _sample(frame.chips, tuning.trial_symbols)
        allowed = max(tuning.hard_share * _expected_ber(linear[sample]), tuning.harmless_ber)
        if not self._hard_trial([_part(frame, [i]) for i in sample], noise_var, allowed):
            return False
        signs, failed = np.zeros(linear.shape, np.int8), 0
        for symbol, row in enumerate(signs):
            found = self._search(_part(frame, [symbol]), noise_var)
            row[:] = np.where(found.bits, 1, -1) * found.trusted
            failed += found.usable and not found.trusted
            if 2 * failed > symbol + tuning.trial_symbols:
                return False
        self._signs = signs
        return True

    def _hard_trial(self, sample: list[Symbols], noise_var: float, allowed_ber: float) -> bool:
        random, bers, residuals = np.random.default_rng(0), [], []
        for symbol in sample:
            found = self._search(symbol, noise_var)
            if found.trusted:
                residuals.append(found.residual)
                residual = np.mean(residuals)
                variance = float(np.clip(noise_var, residual, tuning.overfit * residual))
                sent = random.integers(0, 2, self._bits, np.uint8)
                chips = self._chips_of(symbol, sent)
                parts = chips.view(np.float32)
                parts += random.normal(0, np.sqrt(variance), parts.shape)
                self._hard.noise_var = variance
                bers.append(np.mean(self._hard.decide(symbol._replace(chips=chips)).bits != sent))
            else:
                bers.append(tuning.failed_ber * found.usable)
            if np.count_nonzero(bers) >= tuning.least_wrong_symbols and np.mean(bers) > allowed_ber:
                return False
        return bool(residuals)

    def _search(self, symbol: Symbols, noise_var: float) -> _Outcome:
        self._hard.noise_var = noise_var
        (bits,), (unresolved,), invalid = self._hard.decide(symbol)
        if invalid:
            return _Outcome(bits, False, False, 0)
        rows = _dimensions(symbol.chips)
        (residual,) = _energies(symbol.chips - self._chips_of(symbol, bits))
        plausible = noise_var * (rows + tuning.fit_deviations * np.sqrt(2 * rows))
        plausible += tuning.rounding * _energies(symbol.chips)[0]
        return _Outcome(bits, True, bool(not unresolved or residual <= plausible), residual / rows)

    def _chips_of(self, symbol: Symbols, bits: NDArray[np.uint8]) -> NDArray[Any]:
        """The chips that these bits give, without noise."""
        gains = 1 if symbol.gains is None else symbol.gains
        if not np.iscomplexobj(symbol.chips):
            gains = np.real(gains)
        chips = np.broadcast_to(
            gains * self._code.matrix @ self._points.map(bits), symbol.chips.shape
        )
        return chips.astype("c8") if np.iscomplexobj(symbol.chips) else chips.real.astype("f4")

    @cached_property
    def _fast(self) -> LoopDetector:
        soft = partial(SoftDetector, self._code, 1, modulation=self._points.name, impl=self._impl)
        soft(method="exact")  # refuses a large code that has no tree
        return extrinsic_of(soft(method="fast"))

    def _start_soft(self, frame: Symbols, noise_var: float, linear: NDArray[Any]) -> bool:
        _, antennas, chips, users = (1,) * 4 if frame.gains is None else frame.gains.shape
        has_tree = self._points.axis_bits == chips == 1 and (
            users == 1 or antennas == self._points.axes == 1
        )
        if self._bits > tuning.soft_bits and not has_tree:
            return False
        affordable = len(linear) // tuning.soft_trial_divisor + tuning.least_soft_trial
        sample = _sample(frame.chips, min(tuning.trial_symbols, affordable))
        part = _part(frame, sample)
        joint, alone = self._fast(part.chips, noise_var, part.gains, part.priors), linear[sample]
        early = slice(len(sample) // tuning.early_divisor + 1)
        if _expected_ber(joint[early]) > tuning.early_soft_share * _expected_ber(alone[early]):
            return False
        if _expected_ber(joint) < tuning.soft_share * _expected_ber(alone):
            self.soft = self._fast
        return bool(self.soft)


def _sample(chips: NDArray[Any], count: int) -> list[int]:
    """Symbols that are spread evenly over the frame."""
    return [(2 * i + 1) * len(chips) // (2 * count) for i in range(count)]


def _part(frame: Symbols, rows: list[int]) -> Symbols:
    chips, gains, priors = frame
    own_gains = gains if gains is None or len(gains) == 1 else gains[rows]
    return Symbols(chips[rows], own_gains, None if priors is None else priors[rows])


def _dimensions(chips: NDArray[Any]) -> int:
    """The real ones of a symbol."""
    return int(chips[0].size * (1 + np.iscomplexobj(chips)))


def _energies(chips: NDArray[Any]) -> NDArray[np.float64]:
    return np.sum(np.abs(chips.astype(complex)) ** 2, axis=(1, 2))


def _power_over_noise(chips: NDArray[Any], noise_var: float) -> float:
    """That of the finite symbols of a sample."""
    energies = _energies(chips[_sample(chips, tuning.power_symbols)])
    energies = energies[np.isfinite(energies)]
    power = float(energies.mean()) / _dimensions(chips) if energies.any() else 0
    return power and power / max(noise_var, power * 1e-30)


def _expected_ber(llrs: NDArray[Any]) -> float:
    return float(np.mean(1 / (1 + np.exp(np.minimum(np.abs(llrs), MAX_OUTPUT_LLR)))))
