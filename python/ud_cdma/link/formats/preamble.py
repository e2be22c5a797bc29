# SPDX-License-Identifier: GPL-3.0-or-later
"""The preamble and header of format 2, and each radio's scrambler and pilots."""

from __future__ import annotations

import binascii
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...coding import Convolutional
from ..signals import Samples
from .sequences import random_bytes, to_bits, to_signs

# docs/burst-format.md fixes the numbers of this module.
CHIRP_CHIPS = 1280
SYNC_CHIPS = 512
PREAMBLE_CHIPS = CHIRP_CHIPS + SYNC_CHIPS
GROUP = 8  # chips, one of which is a pilot

# A header must be read before any radio can be cancelled. Under 12 others a chip has an SINR of
# about 0.1, and 14 chips for each coded bit then make an Eb/N0 of 4.5 dB.
_REPEATS = 14
_FIELD_BYTES = 5
_CODEC = Convolutional(8 * _FIELD_BYTES + 16)
FIELD_SIGNS = _CODEC.coded_bits
_HEADER_CHIPS = _REPEATS * FIELD_SIGNS
PREAMBLE_HEADER_CHIPS = PREAMBLE_CHIPS + _HEADER_CHIPS * GROUP // (GROUP - 1)

# A prime, so that any two radios' chirps differ by a chirp that fills the band evenly.
CHIRP_PERIOD = 1021


def pack(values: Sequence[int], widths: Sequence[int]) -> int:
    """Fields of so many bits as one number, the first the most significant."""
    fields = 0
    for value, width in zip(values, widths, strict=True):
        fields = fields << width | value
    return fields


def unpack(fields: int, widths: Sequence[int]) -> list[int]:
    return [fields >> sum(widths[i + 1 :]) & 2**width - 1 for i, width in enumerate(widths)]


def encode_fields(fields: int) -> NDArray[np.float32]:
    """The signs of 40 bits, with their CRC and FEC."""
    return to_signs(_CODEC.encode(to_bits(_with_crc(fields.to_bytes(_FIELD_BYTES, "big")))))


def decode_fields(llrs: NDArray[Any]) -> list[int | None]:
    """From (words, FIELD_SIGNS) LLRs. None where the CRC fails."""
    words = [word.tobytes() for word in np.packbits(_CODEC.decode(llrs).bits, axis=1)]
    pairs = [(word[:_FIELD_BYTES], word) for word in words]
    return [
        int.from_bytes(data, "big") if word == _with_crc(data) else None for data, word in pairs
    ]


def _with_crc(data: bytes) -> bytes:
    return data + binascii.crc_hqx(data, 0xFFFF).to_bytes(2, "big")


def chirp_rate(radio: int) -> float:
    """By how many cycles a chip the frequency of a radio's chirp rises from chip to chip."""
    return 2 * 31 * (radio + 1) / CHIRP_PERIOD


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

    @cached_property
    def without_header(self) -> Samples:
        return self.known_chips(None)

    def known_chips(self, header: int | None) -> Samples:
        """The preamble, the pilots and any header's fields, at amplitude 1, with zeros between."""
        chips = self._known.astype(np.float32)
        if header is not None:
            chips[self.header_places] = np.tile(encode_fields(header), _REPEATS)
        return chips * self.scrambler


@lru_cache
def preamble_sequences(radio: int) -> Sequences:
    return Sequences(radio, PREAMBLE_HEADER_CHIPS)
