# SPDX-License-Identifier: GPL-3.0-or-later
"""Format 1, which is only read: radios in step take turns with preambles, headers and pilots.

docs/burst-format.md fixes the numbers of this module.
"""

from __future__ import annotations

import math
import struct
import zlib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import checks, coding
from ...codes import AnyCode, Code, check_linear
from .frames import CRC_BYTES, PlainFraming, with_crc
from .joint import JointFormat, SharedLayout, random_rotations
from .layout import PAYLOAD_BYTES, SLOT
from .sequences import random_bits, to_bits, to_signs

VERSION = 1
_GUARD = 4  # silent chips around each radio's turn


def _m_sequence(degree: int, tap: int) -> NDArray[np.float32]:
    bits = [1] * degree
    while len(bits) < 2**degree - 1:
        bits.append(bits[-degree] ^ bits[-tap])
    return to_signs(np.array(bits, np.uint8))


# The search looks at products of neighbouring chips, as a carrier offset only turns these by a
# constant. They sum to almost 0, so that DC and tones do not match.
PREAMBLE_STEPS = _m_sequence(7, 6)
PREAMBLE = np.cumprod(np.r_[1, PREAMBLE_STEPS]).astype(np.float32)
_PILOT = _m_sequence(5, 3)

_FIELDS = struct.Struct(">BBHIBBBH")
_CODEC = coding.Convolutional(8 * (_FIELDS.size + CRC_BYTES))
_WHITENING = to_signs(random_bits("header", _CODEC.coded_bits))
PREAMBLE_HEADER_CHIPS = len(PREAMBLE) + _CODEC.coded_bits


def preamble_start(radio: int) -> int:
    return _GUARD + radio * (PREAMBLE_HEADER_CHIPS + _GUARD)


class BurstHeader(NamedTuple):
    version: int
    last_chip: int
    users: int
    fingerprint: int
    radios: int
    radio: int
    fec: int
    payload_bytes: int

    def to_signs(self) -> NDArray[np.float32]:
        return to_signs(_CODEC.encode(to_bits(with_crc(_FIELDS.pack(*self))))) * _WHITENING

    @classmethod
    def from_llrs(cls, llrs: NDArray[Any]) -> BurstHeader | None:
        """None if the CRC fails."""
        data = np.packbits(_CODEC.decode(llrs * _WHITENING).bits).tobytes()
        return cls(*_FIELDS.unpack_from(data)) if data == with_crc(data[:-CRC_BYTES]) else None

    def format(self, code: AnyCode, radio: int) -> BurstFormat:
        code = check_linear(code)
        if self.version != VERSION:
            raise ValueError(
                f"a burst has format version {self.version}, and this receiver reads version "
                f"{VERSION}: update gr-ud_cdma"
            )
        sent_with = self.last_chip + 1, self.users, self.fingerprint
        if sent_with != (code.chips, code.users, _fingerprint(code)):
            raise ValueError(
                f"a burst was sent with another code: {self.last_chip + 1}x{self.users} with "
                f"fingerprint {self.fingerprint:08x}, not {code.name} with "
                f"fingerprint {_fingerprint(code):08x}"
            )
        if self.fec > 1:
            raise ValueError(f"radio {radio} has a header that the format does not allow: {self}")
        return BurstFormat(
            code, radios=self.radios, fec=bool(self.fec), payload_bytes=self.payload_bytes
        )


def _fingerprint(code: Code) -> int:
    return zlib.crc32(code.matrix.tobytes())


class BurstFormat(JointFormat):
    """A burst is each radio's preamble and header, pilot blocks between symbols, and a gap."""

    version, gap = VERSION, 64
    has_real_chips, is_chained = True, False
    info_per_symbol = 1  # even with FEC

    def __init__(
        self, code: Code, *, radios: int = 1, fec: bool = False, payload_bytes: int = PAYLOAD_BYTES
    ) -> None:
        super().__init__(code, radios, payload_bytes, "bpsk")
        name = "conv" if checks.flag("fec", fec) else "none"
        self.framing = PlainFraming(self.payload_bytes, name, self.modulation)
        self.peak = self._largest_sum()

        self._run = math.ceil((512 if self.radios == 1 else 1024) / code.chips)  # symbols
        self._block = _GUARD + self.radios * (len(_PILOT) + _GUARD)  # chips of pilots between runs
        blocks = np.arange(math.ceil(self.symbols / self._run) + 1)
        self._block_starts = (
            self.radios * (PREAMBLE_HEADER_CHIPS + _GUARD)
            + blocks * self._block
            + np.minimum(blocks * self._run, self.symbols) * code.chips
        )
        self.chips = self._checked_length(int(self._block_starts[-1]) + self._block + self.gap)

    def _shared_layout(self) -> SharedLayout:
        run, within = np.divmod(np.arange(self.symbols), self._run)
        starts = self._block_starts[run] + self._block + within * self.code.chips
        places = starts[:, None] + np.arange(self.code.chips)
        known = np.array([self._known_chips(radio) for radio in range(self.radios)])
        pilots = np.flatnonzero(known.any(axis=0))
        scrambler = to_signs(random_bits("scrambler", places.size)).reshape(places.shape)
        rotations = [random_rotations(f"radio {r}", self.symbols) for r in range(self.radios)]
        rotations[0][:] = 1
        return SharedLayout(
            pilots=pilots,
            known=known[:, pilots],
            start=0,
            block=SLOT,
            data_start=int(starts[0]),
            symbol_chips=places,
            scrambler=scrambler.astype(np.complex64),
            rotations=np.transpose(rotations),
        )

    def _known_chips(self, radio: int) -> NDArray[np.complex64]:
        code, chips = self.code, np.zeros(self.chips // SLOT * SLOT, np.complex64)
        settings = self.radios, radio, int(self.fec != "none"), self.payload_bytes
        header = BurstHeader(VERSION, code.chips - 1, code.users, _fingerprint(code), *settings)
        chips[preamble_start(radio) :][:PREAMBLE_HEADER_CHIPS] = np.r_[PREAMBLE, header.to_signs()]
        starts = self._block_starts + _GUARD + radio * (len(_PILOT) + _GUARD)
        chips[starts[:, None] + np.arange(len(_PILOT))] = _PILOT
        level = math.sqrt(np.count_nonzero(code.matrix) / code.chips)
        return chips * np.float32(min(level, math.floor(self.peak)))
