# SPDX-License-Identifier: GPL-3.0-or-later
"""What a burst of format 2 holds, and where."""

from __future__ import annotations

import math
import queue
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _native, checks, coding
from ...codes import Code, check_linear
from ...coding.names import FULL_NAMES, wimax_lengths
from ...model.modulations import modulation as modulation_named
from ..signals import Samples, power, product
from .format1 import MAX_BURST_CHIPS, MAX_PAYLOAD_BYTES, PAYLOAD_BYTES, check_radios
from .frames import FIELD_BYTES, Packet, frame_body, read_body
from .preamble import GROUP, PREAMBLE_HEADER_CHIPS, VERSION, Sequences, UplinkHeader, fingerprint
from .sequences import random_bits, to_bits, to_signs

#: In the order of their numbers in the header.
FEC_NAMES = tuple(FULL_NAMES)[:8]
FEC_SYNONYMS = {FULL_NAMES[name]: name for name in FEC_NAMES if FULL_NAMES[name] != name}
MODULATIONS = ("bpsk", "qpsk")

SLOT = _native.SLOT  # chips that share one estimate of the gain; a burst has whole slots
GAP = 16  # silent chips that end a burst


def _codec(fec: str, bits: int) -> tuple[coding.Codec, int]:
    """The codec for frames of `bits`, and how many of its words a frame takes."""
    name = f"{fec}+crc"
    if fec.startswith("conv"):
        return coding.named(name, bits), 1
    sizes = wimax_lengths(name)
    words = math.ceil(bits / max(sizes))
    return coding.named(name, min(size for size in sizes if words * size >= bits)), words


class UplinkFormat:
    """Format 2's settings. A burst is a preamble, a header, symbols among pilots and a gap."""

    version = VERSION

    def __init__(
        self,
        code: Code,
        *,
        radios: int = 1,
        fec: str = FEC_NAMES[0],
        payload_bytes: int = PAYLOAD_BYTES,
        modulation: str = "bpsk",
    ) -> None:
        self.code = check_linear(code)
        self.radios = check_radios(code, radios)
        fec = fec.strip().lower()
        self.fec = checks.choice("fec", FEC_SYNONYMS.get(fec, fec), FEC_NAMES)
        self.payload_bytes = checks.integer("payload_bytes", payload_bytes, 1, MAX_PAYLOAD_BYTES)
        self.modulation = modulation_named(modulation)
        checks.choice("modulation", self.modulation.name, MODULATIONS)

        self.codec, self.words = _codec(self.fec, 8 * (FIELD_BYTES + self.payload_bytes))
        self.symbols = self.words * math.ceil(self.codec.coded_bits / self.modulation.bits)
        slots = math.ceil(self.symbols * code.chips / (SLOT - SLOT // GROUP))
        self.chips = PREAMBLE_HEADER_CHIPS + slots * SLOT + GAP
        if self.chips > MAX_BURST_CHIPS:
            raise ValueError(
                f"payload_bytes={payload_bytes}: with code={code.name} a burst would take "
                f"{self.chips} chips, and may take {MAX_BURST_CHIPS}"
            )

        shares = [code.matrix[:, radio :: self.radios] for radio in range(self.radios)]
        sums = [float(np.abs(share).sum(axis=1).max()) for share in shares]
        self.peak = max(*sums, *map(self.pilot_amplitude, range(self.radios)))
        self.info_per_symbol = self.words * self.codec.info_bits / self.symbols  # for each user

    @property
    def header(self) -> UplinkHeader:
        fec, qpsk = FEC_NAMES.index(self.fec), MODULATIONS.index(self.modulation.name)
        return UplinkHeader(
            VERSION, self.radios, fec, qpsk, self.payload_bytes, fingerprint(self.code)
        )

    @classmethod
    def from_header(cls, code: Code, header: UplinkHeader, radio: int) -> UplinkFormat:
        """Raises a ValueError that tells the operator why this code cannot receive the burst."""
        if header.version != VERSION:
            raise ValueError(
                f"radio {radio} sends format version {header.version}, and this receiver reads "
                f"up to version {VERSION}: update gr-ud_cdma"
            )
        if header.fingerprint != fingerprint(code):
            raise ValueError(
                f"radio {radio} sends with another code: its fingerprint is "
                f"{header.fingerprint:04x}, and that of {code.name} is {fingerprint(code):04x}"
            )
        if header.fec >= len(FEC_NAMES) or radio >= header.radios:
            raise ValueError(f"radio {radio} has a header that the format does not allow: {header}")
        return cls(
            code,
            radios=header.radios,
            fec=FEC_NAMES[header.fec],
            payload_bytes=header.payload_bytes,
            modulation=MODULATIONS[header.qpsk],
        )

    def users_of(self, radio: int) -> range:
        return range(radio, self.code.users, self.radios)

    def symbol_power(self, radio: int) -> float:
        """The mean power of a radio's chips of data."""
        return float(power(self.code.matrix[:, radio :: self.radios]).sum() / self.code.chips)

    def pilot_amplitude(self, radio: int) -> float:
        """That of the data, but no less than a quarter of a symbol's energy in each chip: then the
        preamble is found wherever the data decodes, however long the code is."""
        return math.sqrt(max(self.symbol_power(radio), self.code.bit_energy / 4))


class RadioLayout:
    """One radio's burst: from its users' packets to its chips, and from their bits back."""

    def __init__(self, burst: UplinkFormat, radio: int) -> None:
        self.format, self.radio = burst, radio
        self.users = burst.users_of(radio)
        self.code = burst.code.subset(self.users)
        self.sequences = Sequences(radio, burst.chips - GAP)
        self.amplitude = burst.pilot_amplitude(radio)
        self.known = self.sequences.known_chips(burst.header) * np.float32(self.amplitude)

        places = self.sequences.data_places[: burst.symbols * self.code.chips]
        self.symbol_chips = places.reshape(burst.symbols, -1)
        self.symbol_scrambler = self.sequences.scrambler[self.symbol_chips]
        columns = np.kron(self.code.matrix, burst.modulation.weights).T
        self.is_real = not columns.imag.any()  # before the scrambler
        self._columns = np.ascontiguousarray(columns, np.complex64).view(np.float32)
        self.spare_decoders: queue.SimpleQueue[coding.FrameDecoder] = queue.SimpleQueue()
        size = burst.words * burst.codec.info_bits
        self._whitening = np.array([random_bits(f"user {user}", size) for user in self.users])

    def take_decoder(self) -> coding.FrameDecoder:
        """For one word of each user. A spare one saves making its interleavers."""
        try:
            decoder = self.spare_decoders.get_nowait()
        except queue.Empty:
            burst = self.format
            return coding.FrameDecoder(self.code, burst.codec, modulation=burst.modulation.name)
        decoder.restart()
        return decoder

    def chips(self, packets: Mapping[int, Packet]) -> Samples:
        """The whole burst. A user without a packet sends filler."""
        return np.pad(self.spread(to_signs(self._coded_bits(packets))), (0, GAP))

    def spread(self, signs: NDArray[np.float32]) -> Samples:
        """The burst less its gap, given the bits' signs or their means as (symbols, bits)."""
        chips = self.known.copy()
        chips[self.symbol_chips] = product(signs, self._columns).view("c8") * self.symbol_scrambler
        return chips

    def despread(self, chips: Samples) -> NDArray[np.float32]:
        """Each bit's matched filter, on the scrambled (symbols, L) that the burst begins with."""
        plain = chips * self.symbol_scrambler[: len(chips)].conj()
        return product(plain.view(np.float32), self._columns.T) / (self._columns**2).sum(axis=1)

    @cached_property
    def filler(self) -> NDArray[np.uint8]:
        """(symbols, bits) while no user has a packet."""
        return self._coded_bits({})

    def read(self, user: int, info: NDArray[Any]) -> tuple[bool, Packet | None]:
        """From a user's words, whether its frame is valid, and its packet unless it is filler."""
        bits = info.ravel() ^ self._whitening[self.users.index(user)]
        return read_body(user, np.packbits(bits).tobytes(), self.format.payload_bytes)

    def _coded_bits(self, packets: Mapping[int, Packet]) -> NDArray[np.uint8]:
        burst, info = self.format, self._whitening.copy()
        for user, row in zip(self.users, info, strict=True):
            bits = to_bits(frame_body(packets.get(user), burst.payload_bytes))
            row[: len(bits)] ^= bits
        words = info.reshape(len(self.users), burst.words, -1).swapaxes(0, 1)
        return coding.coded_bits(self.code, burst.codec, words, modulation=burst.modulation.name)
