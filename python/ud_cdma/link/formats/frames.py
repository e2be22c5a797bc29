# SPDX-License-Identifier: GPL-3.0-or-later
"""From each user's packet to the bits that it sends in a burst, and back."""

from __future__ import annotations

import math
import struct
import zlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _native, coding
from ...codes import Code
from ...coding.names import wimax_lengths
from ...model.modulations import Modulation
from .sequences import random_bits, random_bytes, to_bits

SEQUENCE_NUMBERS = 2**16
CRC_BYTES = 4
FILLER_LIKENESS = 0.75  # midway between filler and other data, which shares half of its bits

_FIELDS = struct.Struct(">BHH")  # kind, length, sequence number
_DATA, _FILLER = 0, 1

Bits = NDArray[np.uint8]


class Packet(NamedTuple):
    user: int
    sequence: int
    data: bytes


class Frame(NamedTuple):
    valid: bool
    packet: Packet | None = None  # unless it is filler


def with_crc(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(CRC_BYTES, "big")


def _whitening(users: Sequence[int], bits: int) -> Bits:
    """(users, bits). It makes the users' bits look independent, whatever they send."""
    return np.array([_user_whitening(user, bits) for user in users])


@lru_cache(maxsize=256)
def _user_whitening(user: int, bits: int) -> Bits:
    return random_bits(f"user {user}", bits)


class Framing(ABC):
    """A frame is a packet or filler, with its kind, length and sequence number."""

    symbols: int
    info_per_symbol: float  # the bits of a user that Eb counts
    words = 1  # of the codec, in a frame

    def __init__(self, payload_bytes: int, fec: str, modulation: Modulation) -> None:
        self.payload_bytes, self.fec, self.modulation = payload_bytes, fec, modulation
        self.body_bytes = _FIELDS.size + payload_bytes

    @abstractmethod
    def encode(self, code: Code, users: Sequence[int], packets: Mapping[int, Packet]) -> Bits:
        """(symbols, users x bits a symbol). `code` has the columns of `users`."""

    @abstractmethod
    def codec(self, users: Sequence[int]) -> coding.Codec:
        """What the iterative decoder needs for these users' words, if there is FEC."""

    @abstractmethod
    def read(self, user: int, info: Bits, checked: bool) -> Frame:
        """From the bits of a user's words, and whether the decoder vouches for them."""

    def unwhitened(self, users: Sequence[int], bits: NDArray[Any]) -> Bits:
        """The bits of `encode`, less any whitening that came after the FEC."""
        return bits

    def _body(self, packet: Packet | None) -> bytes:
        if packet is None:
            return _FIELDS.pack(_FILLER, 0, 0) + random_bytes("filler", self.payload_bytes)
        fields = _FIELDS.pack(_DATA, len(packet.data), packet.sequence)
        return fields + packet.data.ljust(self.payload_bytes, b"\0")

    def _read_body(self, user: int, body: bytes) -> Frame:
        kind, length, sequence = _FIELDS.unpack_from(body)
        if kind > _FILLER or length > self.payload_bytes:
            return Frame(False)
        packet = Packet(user, sequence, body[_FIELDS.size :][:length])
        return Frame(True, packet if kind == _DATA else None)


class PlainFraming(Framing):
    """A CRC, then `fec`, which is "conv" or "none", then whitening. Nothing is interleaved."""

    def __init__(self, payload_bytes: int, fec: str, modulation: Modulation) -> None:
        super().__init__(payload_bytes, fec, modulation)
        bits = 8 * (self.body_bytes + CRC_BYTES)
        self._codec = coding.Convolutional(bits)
        self._bits = bits if fec == "none" else self._codec.coded_bits
        self.symbols, self.info_per_symbol = self._bits // modulation.bits, modulation.bits

    def encode(self, code: Code, users: Sequence[int], packets: Mapping[int, Packet]) -> Bits:
        words = np.array([to_bits(with_crc(self._body(packets.get(user)))) for user in users])
        if self.fec != "none":
            words = self._codec.encode(words)
        return self._by_symbol(words ^ _whitening(users, self._bits))

    def codec(self, users: Sequence[int]) -> coding.Codec:
        return _Whitened(self._codec.info_bits, _whitening(users, self._bits))

    def read(self, user: int, info: Bits, checked: bool) -> Frame:
        frame = np.packbits(info).tobytes()
        valid = frame == with_crc(frame[:-CRC_BYTES])
        return self._read_body(user, frame) if valid else Frame(False)

    def unwhitened(self, users: Sequence[int], bits: NDArray[Any]) -> Bits:
        return bits ^ self._by_symbol(_whitening(users, self._bits))

    def _by_symbol(self, words: Bits) -> Bits:
        return words.reshape(len(words), self.symbols, -1).swapaxes(0, 1).reshape(self.symbols, -1)


class _Whitened(coding.Convolutional):
    """With each user's whitening, (users, coded bits), in place of its interleaver."""

    def __init__(self, info_bits: int, whitening: Bits) -> None:
        self._whitening = whitening
        super().__init__(info_bits)

    def _compile(self) -> Any:
        return _native.whitened_codec(super()._compile(), self._whitening)


class InterleavedFraming(Framing):
    """Whitening, then words of the named codec, each with a CRC and its user's interleaver."""

    def __init__(self, payload_bytes: int, fec: str, modulation: Modulation) -> None:
        super().__init__(payload_bytes, fec, modulation)
        name, bits = f"{fec}+crc", 8 * self.body_bytes
        if not fec.startswith("conv"):
            sizes = wimax_lengths(name)
            self.words = math.ceil(bits / max(sizes))
            bits = min(size for size in sizes if self.words * size >= bits)
        self._codec = coding.named(name, bits)
        self.info_bits = self.words * self._codec.info_bits
        self.symbols = self.words * math.ceil(self._codec.coded_bits / modulation.bits)
        self.info_per_symbol = self.info_bits / self.symbols

    def encode(self, code: Code, users: Sequence[int], packets: Mapping[int, Packet]) -> Bits:
        info = _whitening(users, self.info_bits)
        for user, row in zip(users, info, strict=True):
            row[: 8 * self.body_bytes] ^= to_bits(self._body(packets.get(user)))
        words = info.reshape(len(users), self.words, -1).swapaxes(0, 1)
        return coding.coded_bits(code, self._codec, words, modulation=self.modulation.name)

    def codec(self, users: Sequence[int]) -> coding.Codec:
        return self._codec

    def read(self, user: int, info: Bits, checked: bool) -> Frame:
        if not checked:
            return Frame(False)
        bits = info ^ _whitening([user], self.info_bits)[0]
        return self._read_body(user, np.packbits(bits).tobytes())
