# SPDX-License-Identifier: GPL-3.0-or-later
"""The preamble and header of format 2, and each radio's scrambler and pilots."""

from __future__ import annotations

import binascii
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...coding import Convolutional
from ..signals import Samples
from .sequences import random_bytes, to_bits, to_signs

# docs/burst-format.md fixes the numbers of this module.
VERSION = 2

CHIRP_CHIPS = 1280
SYNC_CHIPS = 512
PREAMBLE_CHIPS = CHIRP_CHIPS + SYNC_CHIPS
GROUP = 8  # chips, one of which is a pilot

# A header must be read before any radio can be cancelled. Under 12 others a chip has an SINR of
# about 0.1, and 14 chips for each coded bit then make an Eb/N0 of 4.5 dB.
_REPEATS = 14
_WIDTHS = (2, 4, 4, 1, 13, 16)  # of the header's fields, in bits
_LEAST = (VERSION, 1, 0, 0, 1, 0)  # the value that is sent as 0
_FIELD_BYTES = sum(_WIDTHS) // 8
_CODEC = Convolutional(8 * _FIELD_BYTES + 16)
_HEADER_CHIPS = _REPEATS * _CODEC.coded_bits
PREAMBLE_HEADER_CHIPS = PREAMBLE_CHIPS + _HEADER_CHIPS * GROUP // (GROUP - 1)

# A prime, so that any two radios' chirps differ by a chirp that fills the band evenly.
_CHIRP_PERIOD = 1021

_Header = TypeVar("_Header", bound="HeaderFields")


class HeaderFields(NamedTuple):
    """All that a receiver needs to know of a burst, given its code and its radio's number."""

    version: int
    radios: int
    fec: int
    qpsk: int
    payload_bytes: int
    fingerprint: int

    def to_signs(self) -> NDArray[np.float32]:
        number = 0
        for value, least, width in zip(self, _LEAST, _WIDTHS, strict=True):
            number = number << width | value - least
        bits = to_bits(_with_crc(number.to_bytes(_FIELD_BYTES, "big")))
        return np.tile(to_signs(_CODEC.encode(bits)), _REPEATS)

    @classmethod
    def from_llrs(cls: type[_Header], llrs: NDArray[Any]) -> _Header | None:
        """From an LLR for each of `to_signs`. None if the CRC fails."""
        data = np.packbits(_CODEC.decode(llrs.reshape(_REPEATS, -1).sum(axis=0)).bits).tobytes()
        if data != _with_crc(data[:_FIELD_BYTES]):
            return None
        number, values = int.from_bytes(data[:_FIELD_BYTES], "big"), []
        for least, width in zip(_LEAST[::-1], _WIDTHS[::-1], strict=True):
            number, value = divmod(number, 1 << width)
            values.append(value + least)
        return cls(*values[::-1])


def _with_crc(data: bytes) -> bytes:
    return data + binascii.crc_hqx(data, 0xFFFF).to_bytes(2, "big")


def chirp_rate(radio: int) -> float:
    """By how many cycles a chip the frequency of a radio's chirp rises from chip to chip."""
    return 2 * 31 * (radio + 1) / _CHIRP_PERIOD


def chirp(radio: int, chips: NDArray[np.intp]) -> Samples:
    return np.exp(1j * np.pi * chirp_rate(radio) * chips**2).astype(np.complex64)


class Sequences:
    """The scrambler and the pilots of one radio, over the first `chips` chips of a burst."""

    def __init__(self, radio: int, chips: int) -> None:
        def draws(name: str, count: int) -> NDArray[np.uint8]:
            return np.frombuffer(random_bytes(f"radio {radio} {name}", count), np.uint8)

        self.scrambler: Samples = np.array([1, 1j, -1, -1j], "c8")[draws("scrambler", chips) % 4]
        self.scrambler[:CHIRP_CHIPS] = 1
        self.sync = self.scrambler[CHIRP_CHIPS:PREAMBLE_CHIPS].copy()
        self.scrambler[:PREAMBLE_CHIPS] *= chirp(radio, np.arange(PREAMBLE_CHIPS))

        # At random places, or two radios' pilots could meet throughout and show too little noise.
        groups = np.arange(0, chips, GROUP, np.uint32)
        self.pilots = groups + draws("pilots", len(groups)) % GROUP
        self._known = np.arange(chips) < PREAMBLE_CHIPS
        self._known[self.pilots] = True
        self.header_places, self.data_places = np.split(
            np.flatnonzero(~self._known), [_HEADER_CHIPS]
        )

    def known_chips(self, header: HeaderFields | None) -> Samples:
        """The preamble, the pilots and any header, at amplitude 1, with zeros between."""
        chips = self._known.astype(np.float32)
        if header:
            chips[self.header_places] = header.to_signs()
        return chips * self.scrambler


@lru_cache
def preamble_sequences(radio: int) -> Sequences:
    return Sequences(radio, PREAMBLE_HEADER_CHIPS)
