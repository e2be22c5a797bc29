# SPDX-License-Identifier: GPL-3.0-or-later
"""From a group's equalised symbols to its users' frames, by decisions or by the iterative decoder.

Arrays of bits are (symbols, the group's users x bits a symbol).
"""

from __future__ import annotations

import queue
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _native, coding
from ...detectors import Detector
from ..formats.frames import Frame
from ..formats.layout import Group
from ..formats.sequences import to_signs
from ..signals import mean_power
from .equalising import Symbols

_MAX_ROUNDS = 12  # at a time
_PROGRESS = 0.9  # the rounds go on while each leaves less than this of the bits' variance
_PROGRESS_STRIDE = 8  # one bit in so many is enough to show it
_NEARLY_DONE = 0.02  # the bits' variance; tuned on 3 radios of 8x13, where 1% of packets are lost
_HARD_VARIANCE = 0.04  # hard decisions tell none: this is that of a BER of 1%

_Word = tuple[NDArray[Any], NDArray[Any]]  # chips and gains


class Payload(ABC):
    """The work on one burst's symbols, which goes on as they get cleaner."""

    def __init__(self, group: Group, radios: Sequence[int]) -> None:
        self.group, self.radios = group, radios  # those of the group that are heard
        self.users = sorted(user for radio in radios for user in group.format.users_of(radio))
        self.frames = dict.fromkeys(self.users, Frame(False))
        self.bits: NDArray[Any]  # as the detector last took them
        self.means: NDArray[np.float32]  # of the bits' signs, by which the burst is cancelled
        self.variance = 1.0  # of the signs about their means
        self.leaks = False  # whether the noise on the symbols' own chips has got into the means
        self.done = False

    @abstractmethod
    def resume(self, symbols: Symbols) -> None:
        """Sets all the attributes."""

    def close(self) -> None:  # noqa: B027
        """No more symbols will come."""

    def _read(self, info: NDArray[np.uint8], checked: NDArray[np.bool_]) -> None:
        """From (users, bits). A frame that was valid once stays so."""
        for user, bits, is_checked in zip(self.group.users, info, checked, strict=True):
            if user in self.frames and not self.frames[user].valid:
                self.frames[user] = self.group.format.framing.read(user, bits, is_checked)
        self.done = all(frame.valid for frame in self.frames.values())


def _chips(group: Group, symbols: Symbols) -> NDArray[Any]:
    return symbols.chips.real if group.is_real and symbols.gains is None else symbols.chips


def decide(group: Group, symbols: Symbols) -> NDArray[np.uint8]:
    """The likeliest word for each symbol."""
    noise_var, modulation = float(np.median(symbols.noise_vars)), group.format.modulation.name
    detect = Detector(group.code, noise_var=noise_var, modulation=modulation)
    return detect(_chips(group, symbols), symbols.gains).bits


def payload_of(group: Group, radios: Sequence[int]) -> Payload:
    if not group.format.has_packets:
        return Undecided(group, radios)
    return (Decisions if group.format.fec == "none" else Decoding)(group, radios)


class Undecided(Payload):
    """Symbols that hold no packets. Any that there are go to the user's own despreader."""

    def __init__(self, group: Group, radios: Sequence[int]) -> None:
        super().__init__(group, radios)
        self.frames = {}
        self.means = np.zeros((group.format.symbols, len(group.senders)), np.float32)
        # Until all radios send, one that joins may yet be found under them, and cancelled.
        self.done = len(radios) == len(group.radios)

    def resume(self, symbols: Symbols) -> None:
        pass


class Decisions(Payload):
    """Without FEC: the likeliest word for each symbol."""

    def resume(self, symbols: Symbols) -> None:
        group, burst = self.group, self.group.format
        self.bits = decide(group, symbols) if symbols.decided is None else symbols.decided
        plain = burst.framing.unwhitened(group.users, self.bits)
        by_user = plain.reshape(burst.symbols, len(group.users), -1).swapaxes(0, 1)
        self._read(by_user.reshape(len(group.users), -1), np.ones(len(group.users), bool))
        self.means, self.variance = to_signs(self.bits), 0 if self.done else _HARD_VARIANCE


class Decoding(Payload):
    """With FEC: the iterative decoder, under noise that holds the other groups."""

    def __init__(self, group: Group, radios: Sequence[int]) -> None:
        super().__init__(group, radios)
        self._decoders = [self._take_decoder() for _ in range(group.format.framing.words)]
        self._bit_variance = np.inf  # the variance of some information bits, which shows progress

    def resume(self, symbols: Symbols) -> None:
        words, code = self._words(symbols), self.group.code
        self._iterate(words, _MAX_ROUNDS if code.users > code.chips else 1)
        # Few users hardly disturb each other, so their rounds pay only for the last errors.
        if 1 < code.users <= code.chips and not self.done and self._bit_variance < _NEARLY_DONE:
            self._iterate(words, _MAX_ROUNDS)
        while not self.done and code.users > 1 and self._try_search(words):
            self._bit_variance = np.inf
            self._iterate(words, _MAX_ROUNDS)
        if self.done and not all(frame.packet for frame in self.frames.values()):
            self._iterate(words, 1)  # so that filler measures the BER with the other users known
        detected = np.concatenate([each.detected for each in self._decoders])
        self.bits = (detected > 0).view(np.uint8)
        llrs = np.concatenate([each.posterior for each in self._decoders])
        # What the code says of a bit is free of the noise on that bit's own chips. If the users are
        # few, the detector adds much, and the noise that comes with it is known and can be undone.
        self.leaks = not self.done and code.users <= code.chips and symbols.gains is None
        self.means = np.tanh((llrs if self.leaks or self.done else llrs - detected) / 2)
        self.variance = max(0, 1 - mean_power(self.means))

    def close(self) -> None:
        while self._decoders:
            self.group.spare_decoders.put(self._decoders.pop())

    def _take_decoder(self) -> coding.FrameDecoder:
        """For one word of each user."""
        group, burst = self.group, self.group.format
        try:
            decoder = group.spare_decoders.get_nowait()
        except queue.Empty:
            codec = burst.framing.codec(group.users)
            lone = group.lone_user  # for whom no search could do better
            code, detector = (lone.code, "ep") if lone else (group.code, None)
            return coding.FrameDecoder(
                code, codec, modulation=burst.modulation.name, detector=detector
            )
        decoder.restart()
        return decoder

    def _words(self, symbols: Symbols) -> list[_Word]:
        """Each word's chips and gains, at a noise variance of 1."""
        count = len(self._decoders)
        if lone := self.group.lone_user:
            symbols = Symbols(lone.matched(symbols.chips), symbols.noise_vars / lone.energy)
        scales = _native.noise_scales(symbols.noise_vars.reshape(count, -1))
        scales = scales.reshape(-1, *[1] * (symbols.chips.ndim - 1))
        gains = scales if symbols.gains is None else scales * symbols.gains
        chips = _chips(self.group, symbols) * scales
        by_word = (each.reshape(count, -1, *each.shape[1:]) for each in (chips, gains))
        return list(zip(*by_word, strict=True))

    def _iterate(self, words: list[_Word], rounds: int) -> None:
        for _ in range(rounds):
            decoded = [
                decoder.round(chips, 1.0, gains)
                for decoder, (chips, gains) in zip(self._decoders, words, strict=True)
            ]
            checked = np.logical_and.reduce([word.checked for word in decoded])
            self._read(np.concatenate([word.bits for word in decoded], axis=1), checked)
            if self.done:
                break
            before = self._bit_variance
            self._bit_variance = sum(
                1 - mean_power(np.tanh(word.llrs[:, ::_PROGRESS_STRIDE] / 2)) for word in decoded
            )
            if self._bit_variance >= _PROGRESS * before:
                break

    def _try_search(self, words: list[_Word]) -> bool:
        started = [
            decoder.try_search(chips, 1.0, gains)
            for decoder, (chips, gains) in zip(self._decoders, words, strict=True)
        ]
        return any(started)
