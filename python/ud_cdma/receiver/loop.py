# SPDX-License-Identifier: GPL-3.0-or-later
"""The rounds of one frame: estimate, equalise, detect and decode."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .detection import Deciding, Decoding
from .equaliser import Equalised
from .estimate import Estimate, Told
from .layout import Layout
from .sequence import decide_in_turn
from .symbols import Alphabet, SoftSymbols

AnyEstimator = Callable[[Layout, NDArray[Any], SoftSymbols, Told, "Estimate | None"], Estimate]
AnyEqualiser = Callable[[Layout, NDArray[Any], Estimate, SoftSymbols], Equalised]

# Noise alone reaches a likelihood ratio of e^x at most once in e^x frames.
_SURE_LLR = 15


class Outcome(NamedTuple):
    bits: NDArray[np.uint8]  # (K, info_bits)
    checked: NDArray[np.bool_]  # (K,)
    active: NDArray[np.bool_]  # (K,)
    estimate: Estimate
    known: SoftSymbols
    rounds: int


@dataclass(frozen=True)
class Loop:
    layout: Layout
    alphabet: Alphabet
    estimator: AnyEstimator
    equaliser: AnyEqualiser
    rounds: int
    pilots_only: bool

    def from_pilots(self, heard: NDArray[Any], told: Told) -> tuple[Estimate, SoftSymbols]:
        unknown = self.alphabet.unknown(len(self.layout.data_at))
        return self.estimator(self.layout, heard, unknown, told, None), unknown

    def coded(self, heard: NDArray[Any], told: Told, decoding: Decoding) -> Outcome:
        estimate, known = self.from_pilots(heard, told)
        decoding.restart()
        rounds, calm_rounds = 0, 0
        while rounds < self.rounds:
            _native.check_interruption()
            words = decoding.round(self.equaliser(self.layout, heard, estimate, known))
            rounds += 1
            # The decoders' extrinsic LLRs: unlike the detector's, they hold no chip's own noise.
            known = self.alphabet.soft(decoding.decoder.posterior - decoding.decoder.detected)
            if not self.pilots_only:
                estimate = self.estimator(self.layout, heard, known, told, estimate)
            # A user that seems silent gets a round with all the others cancelled.
            is_calm = np.all(words.checked | (estimate.activity < 0.5))
            calm_rounds = calm_rounds + 1 if is_calm else 0
            if decoding.decoder.settled or calm_rounds == 2:
                break
        active = words.checked | self._active(
            estimate, bool(words.checked.any()), not self.pilots_only
        )
        return Outcome(words.bits, words.checked, active, estimate, known, rounds)

    def uncoded(self, heard: NDArray[Any], told: Told, decide: Deciding) -> Outcome:
        first, known = self.from_pilots(heard, told)
        # Decisions fit any noise, so the pilots alone say who sends.
        sends = (first.activity > 0.5)[:, None]
        estimate, bits, rounds = first, None, 0
        while rounds < self.rounds:
            _native.check_interruption()
            heard_users, last = replace(estimate, taps=estimate.taps * sends), bits
            if self.layout.echo and last is None:
                bits = decide_in_turn(self.layout, heard, heard_users, self.alphabet, decide)
            else:
                bits = decide(self.equaliser(self.layout, heard, heard_users, known))
            rounds += 1
            known = self.alphabet.decided(bits)
            known = known._replace(means=known.means * sends)
            if last is not None and np.array_equal(last, bits):
                break
            if not self.pilots_only:
                estimate = self.estimator(self.layout, heard, known, told, estimate)
            if rounds == 3 or (
                not self.layout.echo and (self.pilots_only or told.taps is not None)
            ):
                break
        assert bits is not None
        estimate = replace(estimate, activity=first.activity, evidence=first.evidence)
        by_user = bits.reshape(len(bits), len(sends), -1).swapaxes(0, 1).reshape(len(sends), -1)
        active = self._active(estimate, False, False)
        return Outcome(by_user, np.zeros_like(active), active, estimate, known, rounds)

    def _active(
        self, estimate: Estimate, has_signal: bool, must_be_sure: bool
    ) -> NDArray[np.bool_]:
        least = 1 - np.exp(-_SURE_LLR) if must_be_sure else 0.5
        return (estimate.activity > least) & (has_signal or estimate.evidence > _SURE_LLR)
