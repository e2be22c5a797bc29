# SPDX-License-Identifier: GPL-3.0-or-later
"""Format 2: radios that run free, each with its own chirp, scrambler and pilots."""

from __future__ import annotations

import math
import operator
import zlib
from typing import NamedTuple

import numpy as np

from ... import checks
from ...codes import AnyCode, check_linear
from ...coding.names import FULL_NAMES
from ...model.modulations import Modulation
from .frames import Framing, InterleavedFraming, PlainFraming
from .layout import PAYLOAD_BYTES, SLOT, Format, Layout
from .preamble import GROUP, PREAMBLE_HEADER_CHIPS, Sequences, pack, unpack

#: In the order of their numbers in the header.
_CODECS = tuple(FULL_NAMES)[:8]
FEC_NAMES = (*_CODECS, "none")
FEC_SYNONYMS = {FULL_NAMES[name]: name for name in _CODECS if FULL_NAMES[name] != name}
MODULATIONS = ("bpsk", "qpsk")
VERSION = 2
UNCODED_VERSION = 3  # version 2, but for the FEC "none"

_WIDTHS = (2, 4, 4, 1, 13, 16)  # of the header's fields, in bits
_LEAST = (VERSION, 1, 0, 0, 1, 0)  # the value that is sent as 0


def fingerprint(code: AnyCode) -> int:
    return zlib.crc32((check_linear(code).matrix + 0j).astype(">c8").tobytes()) & 0xFFFF


def framing_of(payload_bytes: int, fec: str, modulation: Modulation) -> Framing:
    checks.choice("modulation", modulation.name, MODULATIONS)
    fec = fec.strip().lower()
    fec = checks.choice("fec", FEC_SYNONYMS.get(fec, fec), FEC_NAMES)
    return (PlainFraming if fec == "none" else InterleavedFraming)(payload_bytes, fec, modulation)


class UplinkHeader(NamedTuple):
    """All that a receiver needs to know of a burst, given its code and its radio's number."""

    version: int
    radios: int
    fec: int
    qpsk: int
    payload_bytes: int
    fingerprint: int

    def to_fields(self) -> int:
        return pack([value - least for value, least in zip(self, _LEAST, strict=True)], _WIDTHS)

    @classmethod
    def from_fields(cls, fields: int) -> UplinkHeader:
        return cls(*map(operator.add, unpack(fields, _WIDTHS), _LEAST))

    def format(self, code: AnyCode, radio: int) -> UplinkFormat:
        if self.version > UNCODED_VERSION:
            raise ValueError(
                f"radio {radio} sends format version {self.version}, and this receiver reads "
                f"up to version {self.version - 1}: update gr-ud_cdma"
            )
        if self.fingerprint != fingerprint(code):
            raise ValueError(
                f"radio {radio} sends with another code: its fingerprint is "
                f"{self.fingerprint:04x}, and that of {code.name} is {fingerprint(code):04x}"
            )
        if self.fec >= len(FEC_NAMES) or (self.fec == len(_CODECS)) != (self.version > VERSION):
            raise ValueError(f"radio {radio} has a header that the format does not allow: {self}")
        return UplinkFormat(
            code,
            radios=self.radios,
            fec=FEC_NAMES[self.fec],
            payload_bytes=self.payload_bytes,
            modulation=MODULATIONS[self.qpsk],
        )


class UplinkFormat(Format):
    """A burst is a preamble, a header, symbols among pilots and a gap."""

    gap, joint = 16, False

    def __init__(
        self,
        code: AnyCode,
        *,
        radios: int = 1,
        fec: str = FEC_NAMES[0],
        payload_bytes: int = PAYLOAD_BYTES,
        modulation: str = "bpsk",
    ) -> None:
        super().__init__(code, radios, payload_bytes, modulation)
        self.framing = framing_of(self.payload_bytes, fec, self.modulation)
        self.version = UNCODED_VERSION if self.fec == "none" else VERSION
        self.info_per_symbol = self.framing.info_per_symbol
        self.peak = max(self._largest_sum(), *map(self.pilot_amplitude, range(self.radios)))
        slots = math.ceil(self.symbols * code.chips / (SLOT - SLOT // GROUP))
        self.chips = self._checked_length(PREAMBLE_HEADER_CHIPS + slots * SLOT + self.gap)

    def shortened(self, payload_bytes: int) -> UplinkFormat:
        settings = {"fec": self.fec, "modulation": self.modulation.name}
        return UplinkFormat(self.code, radios=self.radios, payload_bytes=payload_bytes, **settings)

    def layout(self, radio: int) -> Layout:
        fec, qpsk = FEC_NAMES.index(self.fec), MODULATIONS.index(self.modulation.name)
        settings = self.radios, fec, qpsk, self.payload_bytes
        header = UplinkHeader(self.version, *settings, fingerprint(self.code))
        sequences = Sequences(radio, self.chips - self.gap)
        known = sequences.known_chips(header.to_fields()) * np.float32(self.pilot_amplitude(radio))
        places = sequences.data_places[: self.symbols * self.code.chips].reshape(self.symbols, -1)
        scrambler = sequences.scrambler[places]
        return Layout(known, sequences.pilots, PREAMBLE_HEADER_CHIPS, places, scrambler)
