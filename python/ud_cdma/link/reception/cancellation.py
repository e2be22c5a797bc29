# SPDX-License-Identifier: GPL-3.0-or-later
"""Removes the inter-chip interference of several radios, whose delays no one filter suits."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ...codes import Code
from ...detectors import Detector
from ..formats.format1 import BurstFormat
from ..formats.sequences import to_signs
from ..signals import Samples, convolve, power, product
from .detection import LEAST_NOISE, ReceivedSymbols
from .tracking import MAIN_TAP, ChannelEstimate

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


def cancel(
    burst: BurstFormat, chips: Samples, channels: Mapping[int, ChannelEstimate]
) -> ReceivedSymbols:
    """Decides, subtracts the interference that those decisions imply, and repeats.

    A radio without a channel is taken as silent.
    """
    model = _Model(burst, chips, channels)
    symbols = model.symbols(model.chips[burst.symbol_chips] * burst.scrambler, sign_var=1)
    if model.interference < _NEGLIGIBLE * model.noise_var:
        return symbols

    sign_var = 1.0
    for _ in range(_ROUNDS):
        if burst.code.chips <= _CHEAP_SOFT_CHIPS:
            signs = np.tanh(symbols.llrs() / 2)
            sign_var = 1 - float(np.mean(signs[:, model.users] ** 2))
        else:
            signs, sign_var = to_signs(symbols.bits()), sign_var * _HARD_ROUND_GAIN
        residual = model.residual(signs)
        symbols = model.cleaned(signs, residual, sign_var)

    # A wrong decision cancels the wrong interference, and so can confirm itself. Such a symbol
    # leaves more than noise unexplained.
    for _ in range(_REPAIRS if len(model.users) <= _MOST_REPAIRED_USERS else 0):
        suspects = model.suspects(residual, signs)
        if not len(suspects):
            break
        signs[suspects[:, None], model.users] = model.decide_exactly(suspects, signs, residual)
        residual = model.residual(signs)
        symbols = model.cleaned(signs, residual, sign_var)._replace(
            decided=(signs > 0).view(np.uint8)
        )
    return symbols


class _Model:
    """The received chips as a function of the users' signs x, scaled to a mean gain of 1."""

    def __init__(
        self, burst: BurstFormat, chips: Samples, channels: Mapping[int, ChannelEstimate]
    ) -> None:
        level = float(np.sqrt(np.mean([own.level**2 for own in channels.values()])))
        noise_var = float(np.mean([own.noise_var for own in channels.values()])) / level**2
        self.noise_var = max(noise_var, LEAST_NOISE)
        self.chips = chips * np.float32(1 / level)
        self.users = [user for user in range(burst.code.users) if user % burst.radios in channels]
        self.interference = 0.0  # per real dimension, before any is cancelled

        self._burst, self._channels = burst, channels
        self._tracks = {radio: own.gains * np.float32(1 / level) for radio, own in channels.items()}
        self._columns = burst.code.matrix.T.astype(np.float32)
        self._gains = np.zeros((burst.symbols, burst.code.users), np.complex64)
        self._main_taps = np.zeros(burst.code.users, np.float32)
        middles = burst.symbol_chips[:, burst.code.chips // 2]
        for radio, own in channels.items():
            users, main = slice(radio, None, burst.radios), float(own.taps[MAIN_TAP].real)
            self._gains[:, users] = (self._tracks[radio][middles] * burst.rotations[radio])[:, None]
            self._main_taps[users] = main
            strength = (own.level / level) ** 2 * len(burst.users_of(radio))
            self.interference += (1 - main**2) * strength / 2
        self._main_gains = self._gains * self._main_taps

    def symbols(self, chips: Samples, sign_var: float) -> ReceivedSymbols:
        """`sign_var` is the variance of a sign, given what was known of it for cancelling."""
        noise_var = self.noise_var + self.interference * sign_var
        return ReceivedSymbols(self._burst.code, chips, self._main_gains, noise_var)

    def residual(self, signs: _Signs) -> Samples:
        residual = self.chips.copy()
        for radio, own in self._channels.items():
            sent = self._burst.radio_chips(radio, signs[:, radio :: self._burst.radios])
            residual -= self._tracks[radio] * convolve(sent, own.taps, MAIN_TAP)
        return residual

    def cleaned(self, signs: _Signs, residual: Samples, sign_var: float) -> ReceivedSymbols:
        ideal = product(self._main_gains * signs, self._columns)
        return self.symbols(
            ideal + residual[self._burst.symbol_chips] * self._burst.scrambler, sign_var
        )

    def suspects(self, residual: Samples, signs: _Signs) -> NDArray[np.intp]:
        """The symbols that leave more than noise would, by three standard deviations, or that
        have a sign under 0.9 in size; the worst first."""
        chips = self._burst.code.chips
        excess = (
            power(residual[self._burst.symbol_chips]).sum(axis=1) / (2 * self.noise_var) - chips
        )
        unsure = 1 - np.abs(signs[:, self.users]).min(axis=1)
        scores = excess / (3 * np.sqrt(chips)) + unsure / 0.1
        worst = np.argsort(-scores)[: int(_MOST_REPAIRED * len(scores))]
        return worst[scores[worst] > 1]

    def decide_exactly(self, chosen: NDArray[np.intp], signs: _Signs, residual: Samples) -> _Signs:
        """New signs for some symbols, from a model that includes their own interference."""
        burst, chips = self._burst, self._burst.code.chips
        window = np.arange(-_SPILL, chips + _SPILL)
        lags = MAIN_TAP + window[:, None] - np.arange(chips)
        shapes = np.zeros((len(chosen), len(window), burst.code.users), np.complex64)
        for radio, own in self._channels.items():
            spreading = np.where(
                (lags >= 0) & (lags < len(own.taps)), own.taps.take(lags, mode="clip"), 0
            )
            columns = self._columns[radio :: burst.radios]
            per_chip = np.einsum("wc,uc->cwu", spreading, columns).astype(np.complex64)
            spread = product(burst.scrambler[chosen], per_chip.reshape(chips, -1))
            shapes[:, :, radio :: burst.radios] = spread.reshape(len(chosen), len(window), -1)
        shapes = (shapes * self._gains[chosen, None, :])[:, :, self.users]
        heard = residual[burst.symbol_chips[chosen, :1] + window][:, :, None]
        heard = heard + shapes @ signs[chosen][:, self.users, None]
        # All is in the gains, which differ from chip to chip.
        ones = Code(np.ones(shapes.shape[1:]))
        decide = Detector(ones, noise_var=self.noise_var, max_tries=_REPAIR_PASSES)
        return to_signs(decide(heard[:, :, 0], shapes).bits)
