"""Frees a burst's symbols of inter-chip interference, and decides all users' bits jointly."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..codes import Code
from ..detectors import Detector, SoftDetector
from .layout import BurstFormat
from .sequences import to_signs
from .signals import Samples, convolve, power
from .tracking import MAIN_TAP, Channel

_EQUALISER_REACH = 12  # chips each way
_ROUNDS = 6
_CHEAP_SOFT_CHIPS = 8  # above this, soft output takes too long to repeat
_LEAST_NOISE = 1e-3


class Symbols(NamedTuple):
    """y = C diag(h) x + n, descrambled and scaled so that the mean gain is 1."""

    code: Code
    chips: Samples  # (symbols, L)
    gains: Samples | None  # (symbols, K), or None for all 1
    noise_var: float

    def bits(self) -> NDArray[np.uint8]:
        return Detector(self.code, noise_var=self.noise_var)(*self._input()).bits

    def llrs(self) -> NDArray[np.float32]:
        return SoftDetector(self.code, self.noise_var, method="fast")(*self._input())[0]

    def _input(self) -> tuple[NDArray[Any], Samples | None]:
        return self.chips.real if self.gains is None else self.chips, self.gains


def equalise(burst: BurstFormat, chips: Samples, channel: Channel) -> Symbols:
    """One radio: a linear equaliser, after which all users have a gain of 1.

    The chips are real, so frequencies f and -f carry the same data, and the equaliser combines
    both. Its real output is what counts.
    """
    size = 8 * _EQUALISER_REACH
    noise_var = max(channel.noise_var / channel.level**2, _LEAST_NOISE)
    response = np.fft.fft(channel.taps, size)
    strength = (power(response) + power(response)[-np.arange(size)]) / 2
    inverse = response.conj() / (strength + noise_var / burst.symbol_power)
    inverse /= (inverse * response).real.mean()
    taps = np.fft.ifft(inverse)[np.arange(-_EQUALISER_REACH, _EQUALISER_REACH + 1) - MAIN_TAP]
    upright = chips * channel.gains.conj() * (1 / (power(channel.gains) + np.float32(1e-30)))
    equalised = convolve(upright, taps, _EQUALISER_REACH)[burst.symbol_chips] * burst.scrambler
    return Symbols(burst.code, equalised, None, noise_var * float(power(taps).sum()))


def cancel(burst: BurstFormat, chips: Samples, channels: Mapping[int, Channel]) -> Symbols:
    """Several radios: no one filter suits all their delays. So decide, subtract the interference
    that those decisions imply, and repeat. A radio without a channel is taken as silent."""
    level = float(np.sqrt(np.mean([channel.level**2 for channel in channels.values()])))
    noise_var = float(np.mean([channel.noise_var for channel in channels.values()])) / level**2
    noise_var = max(noise_var, _LEAST_NOISE)
    chips = chips * np.float32(1 / level)
    tracks = {radio: own.gains * np.float32(1 / level) for radio, own in channels.items()}

    gains = np.zeros((burst.symbols, burst.code.users), np.complex64)
    interference = 0.0  # per real dimension
    for radio, own in channels.items():
        main = float(own.taps[MAIN_TAP].real)
        middle = tracks[radio][burst.symbol_chips[:, burst.code.chips // 2]]
        gains[:, radio :: burst.radios] = (main * middle * burst.rotations[radio])[:, None]
        interference += (1 - main**2) * (own.level / level) ** 2 * len(burst.users_of(radio)) / 2

    cleaned = chips[burst.symbol_chips] * burst.scrambler
    columns = burst.code.matrix.T.astype(np.float32)
    doubt = 1.0  # the variance of a bit, given what is known of it
    for _ in range(_ROUNDS):
        if interference * doubt < 0.02 * noise_var:
            break
        symbols = Symbols(burst.code, cleaned, gains, noise_var + interference * doubt)
        if burst.code.chips <= _CHEAP_SOFT_CHIPS:
            signs = np.tanh(symbols.llrs() / 2)
            doubt = 1 - float(np.mean(signs[:, gains[0] != 0] ** 2))
        else:
            signs, doubt = to_signs(symbols.bits()), doubt / 4
        left = chips.copy()
        for radio, own in channels.items():
            sent = burst.radio_chips(radio, signs[:, radio :: burst.radios])
            left -= tracks[radio] * convolve(sent, own.taps, MAIN_TAP)
        cleaned = left[burst.symbol_chips] * burst.scrambler + (gains * signs) @ columns
    return Symbols(burst.code, cleaned, gains, noise_var + interference * doubt)
