# SPDX-License-Identifier: GPL-3.0-or-later
"""Decides all users' bits jointly, and equalises the burst of a lone radio."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...codes import Code
from ...coding import FrameDecoder
from ...detectors import Detector, SoftDetector
from ..formats.format1 import BurstFormat
from ..formats.sequences import to_signs
from ..signals import Samples, convolve, power, product
from .tracking import MAIN_TAP, ChannelEstimate

_EQUALISER_REACH = 12  # chips each way: twice the latest echo that is modelled
_ROUNDS = 10  # without interleavers, the errors have stopped falling by then
LEAST_NOISE = 1e-3  # at a gain of 1; it keeps the equaliser and the LLRs finite without noise


class ReceivedSymbols(NamedTuple):
    """y = C diag(h) x + n, descrambled and scaled so that the mean gain is 1."""

    code: Code
    chips: Samples  # (symbols, L)
    gains: Samples | None  # (symbols, K), or None for all 1
    noise_var: float
    decided: NDArray[np.uint8] | None = None  # bits from a fuller model than this

    def bits(self) -> NDArray[np.uint8]:
        if self.decided is not None:
            return self.decided
        return Detector(self.code, noise_var=self.noise_var)(*self._input()).bits

    def rounds(self, decoder: FrameDecoder) -> Iterator[NDArray[np.uint8]]:
        """(K, information bits), after each round of iterative detection and decoding."""
        chips, gains = self._input()
        chips = np.ascontiguousarray(chips)
        decoder.restart()
        for _ in range(_ROUNDS):
            yield decoder.round(chips, self.noise_var, gains).bits
            if decoder.settled:
                return

    def llrs(self) -> NDArray[np.float32]:
        return SoftDetector(self.code, self.noise_var, method="fast")(*self._input())[0]

    def soft(self, bits: NDArray[np.uint8], users: list[int]) -> NDArray[np.float32]:
        """What the first symbols tell of each user, with the others' decided `bits` taken off."""
        columns, signs = self.code.matrix[:, users], to_signs(bits[:, users])
        gains = 1 if self.gains is None else self.gains[: len(bits), users]
        residual = self.chips[: len(bits)] - product(gains * signs, columns.T)
        errors = product(residual, columns.conj()) / (
            gains * power(columns.astype(complex)).sum(axis=0)
        )
        return (signs + errors.real).astype(np.float32)

    def _input(self) -> tuple[NDArray[Any], Samples | None]:
        return self.chips.real if self.gains is None else self.chips, self.gains


def equalise(burst: BurstFormat, chips: Samples, channel: ChannelEstimate) -> ReceivedSymbols:
    """One radio: a linear equaliser, after which all users have a gain of 1.

    The chips are real, so frequencies f and -f carry the same data, and the equaliser combines
    both. Its real output is what counts.
    """
    size = 8 * _EQUALISER_REACH
    noise_var = max(channel.noise_var / channel.level**2, LEAST_NOISE)
    response = np.fft.fft(channel.taps, size)
    strength = (power(response) + power(response)[-np.arange(size)]) / 2
    inverse = response.conj() / (strength + noise_var / burst.symbol_power)
    inverse /= (inverse * response).real.mean()
    taps = np.fft.ifft(inverse)[np.arange(-_EQUALISER_REACH, _EQUALISER_REACH + 1) - MAIN_TAP]
    flat = chips * channel.gains.conj() * (1 / (power(channel.gains) + np.float32(1e-30)))
    equalised = convolve(flat, taps, _EQUALISER_REACH)[burst.symbol_chips] * burst.scrambler
    return ReceivedSymbols(burst.code, equalised, None, noise_var * float(power(taps).sum()))
