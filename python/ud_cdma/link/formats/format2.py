# SPDX-License-Identifier: GPL-3.0-or-later
"""Format 2: radios that run free, each with its own chirp, scrambler and pilots."""

from __future__ import annotations

import math
import zlib

import numpy as np

from ... import checks
from ...codes import Code
from ...coding.names import FULL_NAMES
from .frames import InterleavedFraming, PlainFraming
from .layout import PAYLOAD_BYTES, SLOT, Format, Layout
from .preamble import GROUP, PREAMBLE_HEADER_CHIPS, VERSION, HeaderFields, Sequences

#: In the order of their numbers in the header.
_CODECS = tuple(FULL_NAMES)[:8]
FEC_NAMES = (*_CODECS, "none")
FEC_SYNONYMS = {FULL_NAMES[name]: name for name in _CODECS if FULL_NAMES[name] != name}
MODULATIONS = ("bpsk", "qpsk")
UNCODED_VERSION = 3  # version 2, but for the FEC "none"


def _fingerprint(code: Code) -> int:
    return zlib.crc32((code.matrix + 0j).astype(">c8").tobytes()) & 0xFFFF


class UplinkHeader(HeaderFields):
    def format(self, code: Code, radio: int) -> UplinkFormat:
        if self.version > UNCODED_VERSION:
            raise ValueError(
                f"radio {radio} sends format version {self.version}, and this receiver reads "
                f"up to version {UNCODED_VERSION}: update gr-ud_cdma"
            )
        if self.fingerprint != _fingerprint(code):
            raise ValueError(
                f"radio {radio} sends with another code: its fingerprint is "
                f"{self.fingerprint:04x}, and that of {code.name} is {_fingerprint(code):04x}"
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
        code: Code,
        *,
        radios: int = 1,
        fec: str = FEC_NAMES[0],
        payload_bytes: int = PAYLOAD_BYTES,
        modulation: str = "bpsk",
    ) -> None:
        super().__init__(code, radios, payload_bytes, modulation)
        checks.choice("modulation", self.modulation.name, MODULATIONS)
        fec = fec.strip().lower()
        fec = checks.choice("fec", FEC_SYNONYMS.get(fec, fec), FEC_NAMES)
        if fec == "none":
            self.version, self.info_per_symbol = UNCODED_VERSION, self.modulation.bits
            self.framing = PlainFraming(self.payload_bytes, fec, self.modulation)
        else:
            self.framing = words = InterleavedFraming(self.payload_bytes, fec, self.modulation)
            self.version, self.info_per_symbol = VERSION, words.info_bits / self.symbols
        self.peak = max(self._largest_sum(), *map(self._pilot_amplitude, range(self.radios)))
        slots = math.ceil(self.symbols * code.chips / (SLOT - SLOT // GROUP))
        self.chips = self._checked_length(PREAMBLE_HEADER_CHIPS + slots * SLOT + self.gap)

    def shortened(self, payload_bytes: int) -> UplinkFormat:
        settings = {"fec": self.fec, "modulation": self.modulation.name}
        return UplinkFormat(self.code, radios=self.radios, payload_bytes=payload_bytes, **settings)

    def layout(self, radio: int) -> Layout:
        fec, qpsk = FEC_NAMES.index(self.fec), MODULATIONS.index(self.modulation.name)
        settings = self.radios, fec, qpsk, self.payload_bytes
        header = UplinkHeader(self.version, *settings, _fingerprint(self.code))
        sequences = Sequences(radio, self.chips - self.gap)
        known = sequences.known_chips(header) * np.float32(self._pilot_amplitude(radio))
        places = sequences.data_places[: self.symbols * self.code.chips].reshape(self.symbols, -1)
        scrambler = sequences.scrambler[places]
        return Layout(known, sequences.pilots, PREAMBLE_HEADER_CHIPS, places, scrambler)

    def _pilot_amplitude(self, radio: int) -> float:
        """That of the data, but no less than a quarter of a symbol's energy in each chip: then the
        preamble is found wherever the data decodes, however long the code is."""
        return math.sqrt(max(self.symbol_power(radio), self.code.bit_energy / 4))
