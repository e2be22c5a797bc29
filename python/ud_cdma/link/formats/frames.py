# SPDX-License-Identifier: GPL-3.0-or-later
"""What one user sends in one burst: a packet or filler, as bits."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import fec
from .header import CRC_BYTES, with_crc
from .sequences import random_bytes, to_bits

SEQUENCE_NUMBERS = 2**16

_FIELDS = struct.Struct(">BHH")  # kind, length, sequence number
FIELD_BYTES = _FIELDS.size
_DATA, _FILLER = 0, 1
FILLER_LIKENESS = 0.75  # midway between filler and other data, which shares half of its bits


class Packet(NamedTuple):
    user: int
    sequence: int
    data: bytes


def frame_body(packet: Packet | None, payload_bytes: int) -> bytes:
    """A frame up to its CRC, alike in both formats. Without a packet it is filler."""
    if packet is None:
        return _FIELDS.pack(_FILLER, 0, 0) + random_bytes("filler", payload_bytes)
    fields = _FIELDS.pack(_DATA, len(packet.data), packet.sequence)
    return fields + packet.data.ljust(payload_bytes, b"\0")


def read_body(user: int, body: bytes, payload_bytes: int) -> tuple[bool, Packet | None]:
    """Whether its fields are allowed, and its packet unless it is filler."""
    kind, length, sequence = _FIELDS.unpack_from(body)
    if kind > _FILLER or length > payload_bytes:
        return False, None
    return True, Packet(user, sequence, body[FIELD_BYTES:][:length]) if kind == _DATA else None


@dataclass(frozen=True)
class Framing:
    """Turns packets into the bits of format 1 and back. Whitening is left to the caller."""

    payload_bytes: int
    fec: bool

    @property
    def bits(self) -> int:
        size = FIELD_BYTES + self.payload_bytes + CRC_BYTES
        return fec.coded_bits(size) if self.fec else 8 * size

    def packet_bits(self, packet: Packet | None) -> NDArray[np.uint8]:
        frame = with_crc(frame_body(packet, self.payload_bytes))
        return fec.encode(frame) if self.fec else to_bits(frame)

    def decode(self, user: int, llrs: NDArray[Any]) -> tuple[bool, Packet | None]:
        return self.read(user, fec.decode(llrs) if self.fec else np.packbits(llrs > 0).tobytes())

    def read(self, user: int, frame: bytes) -> tuple[bool, Packet | None]:
        """Whether the frame is valid, and its packet unless it is filler."""
        if frame != with_crc(frame[:-CRC_BYTES]):
            return False, None
        return read_body(user, frame, self.payload_bytes)
