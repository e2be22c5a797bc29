# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts of a trial before the receiver: the source, the codec and the channel."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _native, coding
from ...codes import spread
from ...coding.framing import places
from ..cases import Case
from .shifts import Mixture

Bits = NDArray[np.uint8]
Users = NDArray[np.bool_]  # (frames, K)


class Uncoded:
    """The codec that sends the information as it is. Only `activity` or taps give it frames."""

    rate = 1.0

    def __init__(self, case: Case) -> None:
        self.users, self.user_bits = case.code.users, case.code.points(case.modulation).bits
        self.frame_symbols = case.frame_symbols if case.activity is not None or case.has_taps else 1
        self.info_bits = self.frame_symbols * self.user_bits  # of a user in a frame

    def rows(self, info: Bits) -> Bits:
        """The information of frames, as it is counted: in rows with `user_bits` for each user."""
        return info.reshape(-1, self.users * self.user_bits)

    def words(self, rows: Bits) -> Bits:
        """Each user's information apart: (frames, K, info_bits)."""
        by_row = rows.reshape(-1, self.info_bits // self.user_bits, self.users, self.user_bits)
        return by_row.swapaxes(1, 2).reshape(-1, self.users, self.info_bits)

    def from_words(self, words: Bits) -> Bits:
        by_user = words.reshape(len(words), self.users, -1, self.user_bits)
        return by_user.swapaxes(1, 2).reshape(-1, self.users * self.user_bits)

    def encode(self, rows: Bits) -> Bits:
        """The bits of the symbols, (symbols, K m)."""
        return rows

    def each_bit(self, users: Users) -> NDArray[np.bool_]:
        """A flag for each frame and user, repeated for each of its bits in `rows`."""
        return users.repeat(self.info_bits // self.user_bits, axis=0).repeat(self.user_bits, axis=1)


class Coded(Uncoded):
    """A frame holds one word of each user. A row of the information has one bit of each."""

    def __init__(self, case: Case, codec: coding.Codec) -> None:
        self.case, self.codec = case, codec
        self.users, self.user_bits = case.code.users, 1
        self.frame_symbols = len(places(case.code, codec, case.modulation))
        self.info_bits, self.rate = codec.info_bits, codec.rate

    def rows(self, info: Bits) -> Bits:
        return self.from_words(info.reshape(-1, self.users, self.info_bits))

    def encode(self, rows: Bits) -> Bits:
        """With a stagger, as one stream."""
        case = self.case
        return coding.coded_bits(
            case.code,
            self.codec,
            self.words(rows),
            modulation=case.modulation,
            stagger=case.stagger,
        )


class Sent(NamedTuple):
    bits: Bits  # the information, in the codec's rows
    active: Users | None  # None if all users send


def draw_source(
    random: np.random.SFC64, frames: int, codec: Uncoded, activity: float | None
) -> Sent:
    """Random information. With an `activity`, each user sends in a frame with that chance."""
    count = frames * codec.users * codec.info_bits
    packed = random.random_raw(-(-count // 64)).astype("<u8", copy=False).view(np.uint8)
    bits = codec.rows(np.unpackbits(packed, count=count))
    if activity is None:
        return Sent(bits, None)
    return Sent(bits, random.random_raw((frames, codec.users)) / 2**64 <= activity)


class Shifts(NamedTuple):
    """What importance sampling drew, to weigh each symbol by."""

    noise: NDArray[np.float32]
    parts: NDArray[np.intp]  # of the mixture
    mixture: Mixture


class Arrived(NamedTuple):
    chips: NDArray[Any]  # with noise
    gains: NDArray[Any] | None  # or taps, as the receiver may be told them
    shifts: Shifts | None = None


class NoisyChannel:
    """The case's channel, and white Gaussian noise. Its seeds are the first draws of a piece."""

    def __init__(self, case: Case, frame_symbols: int) -> None:
        self.case, self.frame_symbols = case, frame_symbols

    def seeded(self, random: np.random.SFC64) -> list[Any]:
        """What `send` takes as its `seeds`."""
        return list(random.random_raw(2).tolist())

    def send(self, bits: Bits, active: Users | None, noise_var: float, seeds: list[Any]) -> Arrived:
        case, (noise_seed, fading_seed) = self.case, seeds
        chips, gains = case.channel.transmit(
            case.code,
            bits,
            fading_seed,
            modulation=case.modulation,
            active=None if active is None else active.repeat(self.frame_symbols, axis=0),
            frame_symbols=self.frame_symbols,
        )
        _native.gaussian_noise(noise_seed).add_to(chips.view(np.float32), math.sqrt(noise_var))
        return Arrived(chips, gains)


_mixture = lru_cache(maxsize=8)(Mixture)


class ShiftedChannel(NoisyChannel):
    """Importance sampling: AWGN that is shifted to make errors common."""

    def seeded(self, random: np.random.SFC64) -> list[Any]:
        return [random.random_raw(), np.random.Generator(random)]

    def send(self, bits: Bits, active: Users | None, noise_var: float, seeds: list[Any]) -> Arrived:
        code, (noise_seed, random) = self.case.code, seeds
        mixture, noise = _mixture(code, noise_var), np.zeros((len(bits), code.chips), np.float32)
        _native.gaussian_noise(noise_seed).add_to(noise, math.sqrt(noise_var))
        parts = mixture.draw(noise, random)
        return Arrived(spread(code, bits) + noise, None, Shifts(noise, parts, mixture))


SAMPLINGS = {"plain": NoisyChannel, "importance": ShiftedChannel}
