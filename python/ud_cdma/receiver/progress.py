# SPDX-License-Identifier: GPL-3.0-or-later
"""When a coded frame's stages are worth running again. All limits are tuned on plus-16x33."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..coding import Decoded
from .estimate import SURE_LLR, Estimate
from .layout import Layout
from .symbols import SoftSymbols

_SURE = 1 - np.exp(-SURE_LLR)
# The words that decoders find in noise are seldom this far known.
_SURE_SHARE = 0.8
# The estimator runs again once it would know this many times as much of some user.
_REFIT_GAIN = 1.3
# The equaliser does once the unsure power has changed by this share of itself and the noise.
_EQUALISE_CHANGE = 0.1
# Users that are stuck get so many fits to the detector's symbols. More lost no fewer words.
_BLIND_FITS = 2
# Users that seem silent get so many rounds after all others have checked.
_LAST_ROUNDS = 4
# The loop ends if so many rounds learn less than this share of one user's symbols.
_IDLE_ROUNDS, _LEAST_GAIN = 3, 0.02


def surely_send(first: Estimate, last: Estimate, known: SoftSymbols) -> NDArray[np.bool_]:
    """(K,). A decoder finds a faint word in any noise, so either the `first` estimate, from the
    pilots alone, must say so too, or the word must be mostly known."""
    return (last.activity > _SURE) & ((first.activity > _SURE) | (known.shares > _SURE_SHARE))


class Progress:
    """Of one frame. `known` is always what the decoders said in the latest round."""

    def __init__(self, layout: Layout, first: Estimate, unknown: SoftSymbols) -> None:
        self._layout, self._first = layout, first
        self._fitted = self._equalised = unknown
        self.rounds = self._last_rounds = self._idle_rounds = self._blind_fits = 0
        self._most_known = -np.inf

    def stuck(self, known: SoftSymbols, estimate: Estimate) -> NDArray[np.bool_]:
        """(K,): who sends, and is still half unknown although little but noise is left."""
        is_quiet = known.chip_variances @ estimate.powers < estimate.noise_var
        may_fit = is_quiet and self._blind_fits < _BLIND_FITS
        users = may_fit & (self._first.activity > _SURE) & (known.shares < 0.5)
        self._blind_fits += bool(users.any())
        return users

    def estimate_is_due(self, known: SoftSymbols, estimate: Estimate, *, anyway: bool) -> bool:
        now, before = (self._in_pilots(each, estimate) for each in (known, self._fitted))
        if is_due := bool(anyway or self._last_rounds or np.any(now > _REFIT_GAIN * before)):
            self._fitted = known
        return is_due

    def equalising_is_due(self, known: SoftSymbols, estimate: Estimate) -> bool:
        variances, powers = known.chip_variances, estimate.powers
        change = np.abs(variances - self._equalised.chip_variances) @ powers
        least = _EQUALISE_CHANGE * (variances @ powers + estimate.noise_var)
        if is_due := bool(self._fitted is known or change > least):
            self._equalised = known
        return is_due

    def goes_on(self, words: Decoded, known: SoftSymbols, estimate: Estimate) -> bool:
        """Counts a round, and says whether another could gain."""
        self.rounds += 1
        sends = surely_send(self._first, estimate, known)
        is_last = words.checked.any() and np.all(words.checked | ~sends)
        self._last_rounds = self._last_rounds + 1 if is_last else 0
        self._idle_rounds += 1
        if (total := known.shares.sum()) > self._most_known + _LEAST_GAIN:
            self._most_known, self._idle_rounds = total, 0
        if np.all(words.checked | (estimate.activity == 0)):
            return False
        return self._last_rounds <= _LAST_ROUNDS and self._idle_rounds < _IDLE_ROUNDS

    def _in_pilots(self, known: SoftSymbols, estimate: Estimate) -> NDArray[Any]:
        """(K,): how many clean pilots would tell the estimator as much as it has."""
        noise = 2 * estimate.noise_var + np.finfo(float).tiny
        worth = known.shares * noise / (noise + known.chip_variances @ estimate.powers)
        return len(self._layout.pilot_at) + self._layout.data_at.size * worth
