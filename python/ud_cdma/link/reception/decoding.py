# SPDX-License-Identifier: GPL-3.0-or-later
"""From one radio's chips, under noise that holds the other radios, to its users' frames."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import coding
from ..formats.format2 import SLOT, RadioLayout
from ..formats.frames import Packet
from ..signals import Samples, mean_power

_MAX_ROUNDS = 12  # at a time
_PROGRESS = 0.9  # the rounds go on while each leaves less than this of the bits' variance
_PROGRESS_STRIDE = 8  # one bit in so many is enough to show it
_STEPS_PER_DECADE = 5  # of the noise level: 2 dB each
_RUN = 32  # symbols that share a noise level, and so a filter

_Frame = tuple[NDArray[Any], NDArray[Any]]  # chips and gains


class Decoding:
    """The iterative decoder's work on one burst, which goes on as its chips get cleaner.

    Arrays of bits are (symbols, the radio's users x bits a symbol).
    """

    def __init__(self, layout: RadioLayout) -> None:
        self._layout = layout
        self._decoders = [layout.take_decoder() for _ in range(layout.format.words)]
        self._words: list[coding.Decoded] = []
        self._bit_variance = np.inf  # the variance of some information bits, which shows progress
        self.chips: Samples = np.zeros((0, layout.code.chips), np.complex64)  # descrambled
        self.means: NDArray[np.float32] = np.zeros((0, 0), np.float32)  # of the bits' signs
        self.variance = 1.0  # of the signs about their means

    @property
    def done(self) -> bool:
        return all(word.checked.all() for word in self._words)

    @property
    def bits(self) -> NDArray[np.bool_]:
        """As the detector last took them."""
        return np.concatenate([each.detected for each in self._decoders]) > 0

    def resume(self, equalised: Samples, noise_vars: NDArray[Any]) -> None:
        """Takes the whole burst at a gain of 1, and the noise variance of each slot."""
        layout, words = self._layout, len(self._decoders)
        self.chips = equalised[layout.symbol_chips] * layout.symbol_scrambler.conj()
        chips = self.chips.real if layout.is_real else self.chips
        noise_vars = noise_vars[layout.symbol_chips[:, layout.code.chips // 2] // SLOT]
        frames = list(map(_noise_normalised, np.split(chips, words), np.split(noise_vars, words)))
        # Few users hardly disturb each other: a second round pays only once others are cancelled.
        self._iterate(frames, _MAX_ROUNDS if layout.code.users > layout.code.chips else 1)
        while not self.done and self._try_search(frames):
            self._bit_variance = np.inf
            self._iterate(frames, _MAX_ROUNDS)
        # Only what the code says of a bit is free of the noise on that bit's own chips.
        llrs = np.concatenate([each.posterior - each.detected for each in self._decoders])
        self.means = np.tanh(llrs / 2)
        self.variance = max(0, 1 - mean_power(self.means))

    def _iterate(self, frames: list[_Frame], rounds: int) -> None:
        for _ in range(rounds):
            self._words = [
                decoder.round(frame, 1.0, gains)
                for decoder, (frame, gains) in zip(self._decoders, frames, strict=True)
            ]
            before = self._bit_variance
            self._bit_variance = sum(
                1 - mean_power(np.tanh(w.llrs[:, ::_PROGRESS_STRIDE] / 2)) for w in self._words
            )
            if self.done or self._bit_variance >= _PROGRESS * before:
                break

    def _try_search(self, frames: list[_Frame]) -> bool:
        started = [
            decoder.try_search(frame, 1.0, gains)
            for decoder, (frame, gains) in zip(self._decoders, frames, strict=True)
        ]
        return any(started)

    def close(self) -> None:
        """Leaves the decoders to the radio's next burst."""
        while self._decoders:
            self._layout.spare_decoders.put(self._decoders.pop())

    def frames(self) -> dict[int, tuple[bool, Packet | None]]:
        """For each user, whether its frame is valid, and its packet unless it is filler."""
        info = np.stack([word.bits for word in self._words], axis=1)
        checked = np.all([word.checked for word in self._words], axis=0)
        return {
            user: self._layout.read(user, words) if valid else (False, None)
            for user, words, valid in zip(self._layout.users, info, checked, strict=True)
        }


def _noise_normalised(chips: NDArray[Any], noise_vars: NDArray[Any]) -> _Frame:
    """The chips and their gains, at a noise variance of 1. The detector needs a new filter wherever
    the gain changes, so it does that only between runs, and in coarse steps."""
    levels = np.log10(np.maximum.reduceat(noise_vars, np.arange(0, len(chips), _RUN)))
    steps = np.round(_STEPS_PER_DECADE * (levels - np.median(levels)))
    starts = _RUN * np.flatnonzero(np.diff(steps, prepend=np.inf))
    lengths = np.diff(starts, append=len(chips))
    gains = np.sqrt(lengths / np.add.reduceat(noise_vars, starts)).astype(np.float32)
    gains = np.repeat(gains, lengths)[:, None]
    return chips * gains, gains
