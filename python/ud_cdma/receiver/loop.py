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
from .equaliser import Equalised, detector_noise
from .estimate import SURE_LLR, Estimate, Told
from .layout import Layout
from .progress import Progress, surely_send
from .sequence import capacity, decide_in_turn
from .symbols import Alphabet, SoftSymbols

AnyEstimator = Callable[[Layout, NDArray[Any], SoftSymbols, Told, "Estimate | None"], Estimate]
AnyEqualiser = Callable[[Layout, NDArray[Any], Estimate, SoftSymbols], Equalised]

# A word with less doubt than this shows that the frame is not noise alone.
_SIGNAL_DOUBT = 0.03
# A step of expectation maximisation takes a user's symbols to be at least this far known.
_LEAST_KNOWN = 0.25
# The most rounds of hard decisions. Most frames repeat theirs in the second.
_UNCODED_ROUNDS = 5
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


def _with_own_chips(known: SoftSymbols, posterior: SoftSymbols, users: Any) -> SoftSymbols:
    """For these users, a step of expectation maximisation, which needs no help from a decoder.

    That divides by the symbols' whole energy, and the fit by that of their means, so those grow.
    """
    shares = np.maximum(posterior.shares, _LEAST_KNOWN)
    means = np.where(users[:, None], posterior.means / shares[:, None], known.means)
    return replace(known, means=means)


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
        words, estimate, known, rounds = self._decode(heard, told, decoding, first, known)
        sends = estimate.activity > 0.5 if self.pilots_only else surely_send(first, estimate, known)
        if decoding.may_search and self._is_stalled(heard, estimate, words, sends):
            sure = replace(estimate, activity=sends * 1.0)
            found = self._decide(heard, told, sure, decoding.deciding)
            searched, priors = decoding.decode_hard(found.bits)
            if searched.doubt[sends].clip(max=1).sum() < words.doubt[sends].clip(max=1).sum():
                words = searched._replace(doubt=np.where(sends, searched.doubt, 1))
                estimate, known = found.estimate, self.alphabet.soft(priors)
        has_signal = words.doubt.min() < _SIGNAL_DOUBT or first.evidence > SURE_LLR
        active = words.checked | (sends & has_signal)
        return Outcome(words.bits, words.checked, active, estimate, known, rounds)

    def _decode(
        self,
        heard: NDArray[Any],
        told: Told,
        decoding: Decoding,
        first: Estimate,
        known: SoftSymbols,
    ) -> tuple[Decoded, Estimate, SoftSymbols, int]:
        estimate, progress = first, Progress(self.layout, first, known)
        seen, is_new = self.equaliser(self.layout, heard, first, known), False
        while True:
            _native.check_interruption()
            words = decoding.round(seen)
            known = guide = self.alphabet.soft(decoding.known_llrs)
            if self._learns(told):
                if (stuck := progress.stuck(known, estimate)).any():
                    guide = _with_own_chips(known, self.alphabet.soft(decoding.posterior), stuck)
                if is_new := progress.estimate_is_due(known, estimate, anyway=guide is not known):
                    estimate = self.estimator(self.layout, heard, guide, told, estimate)
            may_gain = progress.goes_on(words, known, estimate) and (is_new or not decoding.settled)
            if not may_gain or progress.rounds == self.rounds:
                return words, estimate, known, progress.rounds
            if progress.equalising_is_due(known, estimate):
                seen = self.equaliser(self.layout, heard, estimate, known)

    def _learns(self, told: Told) -> bool:
        is_told = told.taps is not None and told.noise_var is not None
        return not self.pilots_only and not (is_told and told.knows_who_sends)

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
        learns = self._learns(told)
        most = min(self.rounds, _UNCODED_ROUNDS if learns or self.layout.echo else 1)
        estimate, known = first, self.alphabet.unknown(len(self.layout.data_at))
        turn_noise, rounds = np.inf, 0
        while rounds < most:
            rounds += 1
            estimate, last = replace(estimate, taps=estimate.taps * sends[:, None]), known
            # Neighbours that are wrong together stay so, unless they are decided in turn again.
            noise = detector_noise(heard, estimate, known)
            if self.layout.echo and noise < turn_noise / 2:
                turn_noise = noise
                found = decide_in_turn(self.layout, heard, estimate, self.alphabet, decide)
            else:
                found = decide(self.equaliser(self.layout, heard, estimate, known))
            known = self.alphabet.decided(found.bits)
            known = replace(known, means=known.means * sends[:, None])
            if np.array_equal(known.means, last.means):
                break
            if learns:
                estimate = self.estimator(self.layout, heard, known, told, estimate)
        estimate = replace(estimate, activity=first.activity, evidence=first.evidence)
        unresolved = int(found.unresolved.sum())
        return Outcome(found.bits, np.zeros_like(sends), sends, estimate, known, rounds, unresolved)
