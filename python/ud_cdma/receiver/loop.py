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
# The channel is estimated again once the symbols' variances have moved this far, on average.
_LEAST_CHANGE = 0.01
# Users that seem silent get so many rounds after all others have checked. Tuned on plus-16x33 with
# half of its users silent.
_LAST_ROUNDS = 4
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


def _is_sure(first: Estimate, last: Estimate, known: SoftSymbols) -> NDArray[np.bool_]:
    """(K,): who surely sends. A decoder finds a faint word in any noise, so either the pilots
    alone must say so too, or the word must be more than half known."""
    is_known = known.chip_variances < known.chip_energies / 2
    return (last.activity > _SURE) & ((first.activity > _SURE) | is_known)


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
        first, fitted, rounds, last_rounds = estimate, known, 0, 0
        decoding.restart(all_send=told.activity is None and bool(estimate.activity.all()))
        while rounds < self.rounds and last_rounds <= _LAST_ROUNDS:
            _native.check_interruption()
            seen = self.equaliser(self.layout, heard, estimate, known)
            words, rounds = decoding.round(seen), rounds + 1
            # The decoders' extrinsic LLRs: unlike the detector's, they hold no chip's own noise.
            known = self.alphabet.soft(decoding.priors)
            change = np.abs(known.chip_variances - fitted.chip_variances) / known.chip_energies
            if not self.pilots_only and (change.mean() > _LEAST_CHANGE or last_rounds):
                estimate, fitted = self.estimator(self.layout, heard, known, told, estimate), known
            if decoding.settled or np.all(words.checked | (estimate.activity == 0)):
                break
            is_last = words.checked.any() and np.all(
                words.checked | ~_is_sure(first, estimate, known)
            )
            last_rounds = last_rounds + 1 if is_last else 0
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
        return Outcome(words.bits, words.checked, active, estimate, known, rounds)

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
