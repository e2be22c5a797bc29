# SPDX-License-Identifier: GPL-3.0-or-later
"""Between the rate of a radio or recording and the link's whole number of samples a chip."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ... import _native, checks
from ..signals import MAX_SPS, ROLL_OFF, SPS, Samples, shifted

CHIP_RATE = 600e3
MAX_RATIO = 1000

BAND_EDGE = (1 + ROLL_OFF) / 2 + 0.2  # of the chip rate, at the largest carrier offset
# Kaiser's design rules for 60 dB: the window's shape, and its length times the transition's width.
_BETA, _LENGTH = 5.65, 3.63
_LONGEST_PIECE = 2**20  # samples: at a high ratio, one burst could fill the memory
_INSTANTS_PER_CHIP = 2048  # rounding to these errs by -65 dB


def hertz(value: float, unit: str = "Hz") -> str:
    """Such as 433.92 MHz."""
    prefixes = [(1e9, "G"), (1e6, "M"), (1e3, "k")]
    scale, prefix = next((each for each in prefixes if abs(value) >= each[0]), (1, ""))
    return f"{value / scale:.7g} {prefix}{unit}"


@dataclass(frozen=True)
class Sampling:
    """How a radio or recording samples the chips. Its clock runs `ppm` too fast."""

    rate: float
    chip_rate: float
    ppm: float = 0

    def __post_init__(self) -> None:
        checks.number("chip_rate", self.chip_rate, 1e-3, 1e9)
        checks.number("ppm", self.ppm, -1000, 1000)
        if not 2 - 1e-6 <= self.ratio <= MAX_RATIO:
            raise ValueError(
                f"rate={self.rate:g} with chip_rate={self.chip_rate:g} is {self.ratio:.3g} samples "
                f"a chip: must be from 2 to {MAX_RATIO}"
            )

    @property
    def ratio(self) -> float:
        return self.rate / self.chip_rate

    @property
    def sps(self) -> int:
        """The samples a chip at which the link is to work: if it can, with no resampling."""
        whole = round(self.ratio)
        return whole if math.isclose(whole, self.ratio) and whole <= MAX_SPS else SPS

    def to_link(self, sps: int) -> Resampler:
        return Resampler(self.ratio * (1 + self.ppm * 1e-6), sps)

    def from_link(self, sps: int) -> Resampler:
        return Resampler(sps, self.ratio * (1 + self.ppm * 1e-6))


class Resampler:
    """Changes a stream's samples a chip, by any ratio and without delay.

    Only the link's band is kept clean. Aliases may fall beside it, where the matched filter
    removes them, and that keeps the filter short: 8 taps for 2.048 MS/s, and 28 for 10.
    """

    def __init__(self, from_sps: float, to_sps: float) -> None:
        self._step = from_sps / to_sps
        slower = min(from_sps, to_sps)
        self._reach = math.ceil(_LENGTH * from_sps / (slower - 2 * BAND_EDGE) / 2)
        phases = math.ceil(_INSTANTS_PER_CHIP / from_sps)
        lags = np.arange(1 - self._reach, self._reach + 1) - np.arange(phases)[:, None] / phases
        window = np.i0(_BETA * np.sqrt(1 - (lags / self._reach) ** 2))
        bank = np.sinc(lags * slower / from_sps) * window
        self._bank = (bank / bank.sum(axis=1, keepdims=True)).astype(np.float32)
        self._kept: Samples = np.zeros(0, np.complex64)
        self._next = 0.0  # the next output's place in what is kept

    def __call__(self, samples: Samples) -> Samples:
        """The output so far. Its last few samples await those that follow."""
        if math.isclose(self._step, 1):
            return samples
        kept = np.concatenate([self._kept.reshape(-1, *samples.shape[1:]), samples])
        count = max(0, math.ceil((len(kept) - self._reach - 1 - self._next) / self._step))
        instants = self._next + self._step * np.arange(count)
        result = _by_antenna(lambda one: _native.filter_at(self._bank, one, instants), kept)
        self._next += self._step * count
        spent = max(0, int(self._next) - self._reach)
        self._kept, self._next = kept[spent:], self._next - spent
        return result

    def stream(self, pieces: Iterable[Samples]) -> Iterator[Samples]:
        """A whole stream, with its last samples."""
        most = math.ceil(_LONGEST_PIECE * self._step)
        for piece in pieces:
            yield from map(self, np.split(piece, range(most, len(piece), most)))
        if len(self._kept):
            yield self(np.zeros((self._reach + 1, *self._kept.shape[1:]), np.complex64))


def retuned(pieces: Iterable[Samples], shifts: Sequence[tuple[int, float]]) -> Iterator[Samples]:
    """A stream moved up by each of the `shifts`: its first sample, and cycles per sample."""
    due, frequency, turns, place = deque(shifts), 0.0, 0.0, 0
    for piece in pieces:
        rest = piece
        while len(rest):
            while due and due[0][0] <= place:
                frequency = due.popleft()[1]
            part, rest = np.split(rest, [min(len(rest), due[0][0] - place) if due else len(rest)])
            start = np.complex64(np.exp(2j * np.pi * turns))
            shift = partial(shifted, frequency=frequency)
            yield _by_antenna(shift, part) * start if frequency or turns else part
            turns, place = (turns + frequency * len(part)) % 1, place + len(part)


def _by_antenna(change: Callable[[Samples], Samples], piece: Samples) -> Samples:
    return change(piece) if piece.ndim == 1 else np.array([change(one) for one in piece.T]).T
