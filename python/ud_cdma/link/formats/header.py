# SPDX-License-Identifier: GPL-3.0-or-later
"""The header: each radio says in every burst who it is and how the burst is laid out."""

from __future__ import annotations

import struct
import zlib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...codes import Code
from . import fec
from .sequences import random_bits, to_signs

VERSION = 1
CRC_BYTES = 4

_FIELDS = struct.Struct(">BBHIBBBH")
HEADER_CHIPS = fec.coded_bits(_FIELDS.size + CRC_BYTES)
_WHITENING = to_signs(random_bits("header", HEADER_CHIPS))


class Header(NamedTuple):
    version: int
    chips: int
    users: int
    fingerprint: int
    radios: int
    radio: int
    fec: int
    payload_bytes: int

    def to_chips(self) -> NDArray[np.float32]:
        fields = _FIELDS.pack(*self._replace(chips=self.chips - 1))
        return to_signs(fec.encode(with_crc(fields))) * _WHITENING

    @classmethod
    def from_chips(cls, chips: NDArray[Any]) -> Header | None:
        """None if the CRC fails."""
        decoded = fec.decode(chips * _WHITENING)
        if decoded != with_crc(decoded[:-CRC_BYTES]):
            return None
        header = cls(*_FIELDS.unpack(decoded[:-CRC_BYTES]))
        return header._replace(chips=header.chips + 1)


def fingerprint(code: Code) -> int:
    return zlib.crc32(code.matrix.tobytes())


def with_crc(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(CRC_BYTES, "big")
