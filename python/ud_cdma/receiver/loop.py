# SPDX-License-Identifier: GPL-3.0-or-later
"""The rounds of one frame: estimate, equalise, detect and decode."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _native
from ..coding import Decoded
from ..coding._compiled import LOST_DOUBT
from .detection import Deciding, Decoding
from .equaliser import Equalised
from .estimate import SURE_LLR, Estimate, Told
from .layout import Layout
from .sequence import capacity, decide_in_turn
from .symbols import Alphabet, SoftSymbols

AnyEstimator = Callable[[Layout, NDArray[Any], SoftSymbols, Told, "Estimate | None"], Estimate]
AnyEqualiser = Callable[[Layout, NDArray[Any], Estimate, SoftSymbols], Equalised]

_SURE = 1 - np.exp(-SURE_LLR)
# A stage runs again once the unsure power has changed by this share of itself and the noise. Tuned
# on plus-16x33 with three paths, where running both in each round lost no fewer words.
_REFIT_CHANGE, _EQUALISE_CHANGE = 0.3, 0.1
# Users that seem silent get so many rounds after all others have checked. Tuned on plus-16x33 with
# half of its users silent.
_LAST_ROUNDS = 4
# The loop ends if so many rounds learn less than this share of one user's symbols.
_IDLE_ROUNDS, _LEAST_GAIN = 3, 0.02
# Hard decisions gain little after so many rounds.
_UNCODED_ROUNDS = 3
# A stalled loop loses many words together. Fewer than this share are lost to their own fades.
_STALLED_SHARE = 0.2
# The search of a stalled frame fails, slowly, on more bits in a symbol than this.
_MOST_SEARCHED_BITS = 100


class Outcome(NamedTuple):
    bits: NDArray[np.uint8]  # (K, info_bits)
    checked: NDArray[np.bool_]  # (K,)
    active: NDArray[np.bool_]  # (K,)
    estimate: Estimate
    known: SoftSymbols
    rounds: int
    unresolved: int = 0  # symbols


def _change(before: SoftSymbols, now: SoftSymbols, estimate: Estimate) -> float:
    variances, powers = now.chip_variances, estimate.powers
    change = np.abs(variances - before.chip_variances) @ powers
    return float(change / (variances @ powers + estimate.noise_var + np.finfo(float).tiny))


def _is_sure(first: Estimate, last: Estimate, known: SoftSymbols) -> NDArray[np.bool_]:
    """(K,): who surely sends. A decoder finds a faint word in any noise, so either the pilots
    alone must say so too, or the word must be more than half known."""
    is_known = known.chip_variances < known.chip_energies / 2
    return (last.activity > _SURE) & ((first.activity > _SURE) | is_known)


class _Progress:
    """Counts a frame's rounds, and says when more would be in vain."""

    def __init__(self) -> None:
        self.rounds = self.last_rounds = self._idle_rounds = 0
        self._least_unsure = np.inf

    def count(self, words: Decoded, known: SoftSymbols, sends: NDArray[np.bool_]) -> None:
        self.rounds += 1
        is_last = words.checked.any() and np.all(words.checked | ~sends)
        self.last_rounds = self.last_rounds + 1 if is_last else 0
        unsure = np.sum(known.chip_variances / known.chip_energies)
        if unsure < self._least_unsure - _LEAST_GAIN:
            self._least_unsure, self._idle_rounds = unsure, 0
        else:
            self._idle_rounds += 1

    @property
    def has_ended(self) -> bool:
        return self.last_rounds > _LAST_ROUNDS or self._idle_rounds >= _IDLE_ROUNDS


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
        first, known = self.from_pilots(heard, told)
        decoding.restart(all_send=told.activity is None and bool(first.activity.all()))
        estimate, fitted, equalised, progress = first, known, known, _Progress()
        seen = self.equaliser(self.layout, heard, first, known)
        while True:
            _native.check_interruption()
            words = decoding.round(seen)
            # The decoders' extrinsic LLRs: unlike the detector's, they hold no chip's own noise.
            known = self.alphabet.soft(decoding.priors)
            is_due = progress.last_rounds or _change(fitted, known, estimate) > _REFIT_CHANGE
            if is_due and not self.pilots_only:
                estimate, fitted = self.estimator(self.layout, heard, known, told, estimate), known
            progress.count(words, known, _is_sure(first, estimate, known))
            is_done = decoding.settled or np.all(words.checked | (estimate.activity == 0))
            if is_done or progress.has_ended or progress.rounds == self.rounds:
                break
            if fitted is known or _change(equalised, known, estimate) > _EQUALISE_CHANGE:
                seen, equalised = self.equaliser(self.layout, heard, estimate, known), known
        sends = estimate.activity > 0.5 if self.pilots_only else _is_sure(first, estimate, known)
        if decoding.may_search and self._is_stalled(heard, estimate, words, sends):
            found = self._decide(
                heard, told, replace(estimate, activity=sends * 1.0), decoding.deciding
            )
            searched, priors = decoding.decode_hard(found.bits)
            if searched.doubt[sends].clip(max=1).sum() < words.doubt[sends].clip(max=1).sum():
                words = searched._replace(doubt=np.where(sends, searched.doubt, 1))
                estimate, known = found.estimate, self.alphabet.soft(priors)
        has_signal = words.checked.any() or first.evidence > SURE_LLR
        active = words.checked | (sends & has_signal)
        return Outcome(words.bits, words.checked, active, estimate, known, progress.rounds)

    def _is_stalled(
        self, heard: NDArray[Any], estimate: Estimate, words: Decoded, sends: NDArray[np.bool_]
    ) -> bool:
        """Whether many words are lost, although the chips could carry them even uncoded."""
        bits, lost = sends.sum() * self.alphabet.bits, np.sum(sends & (words.doubt >= LOST_DOUBT))
        if lost <= _STALLED_SHARE * sends.sum() or bits > _MOST_SEARCHED_BITS:
            return False
        return bool(capacity(self.layout, heard, estimate, self.alphabet) > bits)

    def uncoded(self, heard: NDArray[Any], told: Told, deciding: Deciding) -> Outcome:
        found = self._decide(heard, told, self.from_pilots(heard, told)[0], deciding)
        users = len(found.active)
        bits = found.bits.reshape(len(found.bits), users, -1).swapaxes(0, 1).reshape(users, -1)
        return found._replace(bits=bits, active=found.active & (found.estimate.evidence > SURE_LLR))

    def _decide(
        self, heard: NDArray[Any], told: Told, first: Estimate, decide: Deciding
    ) -> Outcome:
        """Rounds of hard decisions, whose bits are given as they are sent: (symbols, K m)."""
        # Decisions fit any noise, so they have no say in who sends.
        sends = first.activity > 0.5
        told = told if told.activity is None else told._replace(activity=sends * 1.0)
        learns = not self.pilots_only and (told.taps is None or told.noise_var is None)
        most = min(self.rounds, _UNCODED_ROUNDS if learns or self.layout.echo else 1)
        estimate, known = first, self.alphabet.unknown(len(self.layout.data_at))
        for rounds in range(1, most + 1):
            estimate, last = replace(estimate, taps=estimate.taps * sends[:, None]), known
            if self.layout.echo and rounds == 1:
                found = decide_in_turn(self.layout, heard, estimate, self.alphabet, decide)
            else:
                found = decide(self.equaliser(self.layout, heard, estimate, known))
            known = self.alphabet.decided(found.bits)
            known = known._replace(means=known.means * sends[:, None])
            if np.array_equal(known.means, last.means):
                break
            if learns:
                estimate = self.estimator(self.layout, heard, known, told, estimate)
        estimate = replace(estimate, activity=first.activity, evidence=first.evidence)
        unresolved = int(found.unresolved.sum())
        return Outcome(found.bits, np.zeros_like(sends), sends, estimate, known, rounds, unresolved)
