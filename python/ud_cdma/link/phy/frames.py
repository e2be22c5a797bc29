"""What one user sends in one burst: a packet or filler, as bits."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import fec
from .header import with_crc
from .sequences import random_bytes, to_bits

SEQUENCE_NUMBERS = 2**16

_FIELDS = struct.Struct(">BHH")  # kind, length, sequence number
_DATA, _FILLER = 0, 1


class Packet(NamedTuple):
    user: int
    sequence: int
    data: bytes


@dataclass(frozen=True)
class Framing:
    """Turns packets into bits and back. Whitening is left to the caller."""

    payload_bytes: int
    fec: bool

    @property
    def bits(self) -> int:
        size = _FIELDS.size + self.payload_bytes + 4
        return fec.coded_bits(size) if self.fec else 8 * size

    def packet_bits(self, packet: Packet) -> NDArray[np.uint8]:
        fields = _FIELDS.pack(_DATA, len(packet.data), packet.sequence)
        return self._encode(fields + packet.data.ljust(self.payload_bytes, b"\0"))

    def filler_bits(self) -> NDArray[np.uint8]:
        return self._encode(
            _FIELDS.pack(_FILLER, 0, 0) + random_bytes("filler", self.payload_bytes)
        )

    def decode(self, user: int, llrs: NDArray[Any]) -> tuple[bool, Packet | None]:
        """Whether the frame is sound, and its packet unless it is filler."""
        frame = fec.decode(llrs) if self.fec else np.packbits(llrs > 0).tobytes()
        kind, length, sequence = _FIELDS.unpack_from(frame)
        if frame != with_crc(frame[:-4]) or kind > _FILLER or length > self.payload_bytes:
            return False, None
        data = frame[_FIELDS.size : _FIELDS.size + length]
        return True, Packet(user, sequence, data) if kind == _DATA else None

    def _encode(self, body: bytes) -> NDArray[np.uint8]:
        return fec.encode(with_crc(body)) if self.fec else to_bits(with_crc(body))
