# SPDX-License-Identifier: GPL-3.0-or-later
"""Format 2 for radios in step: a common scrambler, orthogonal pilots, and a stamp for each radio.

docs/burst-format.md fixes the numbers of this module.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...codes import AnyCode, Code, check_code
from ...model.modulations import MODULATIONS
from ..signals import Samples
from . import format2
from .joint import JointFormat, SharedLayout, random_rotations
from .layout import MAX_RADIOS_IN_STEP, PAYLOAD_BYTES, Format, Header, Layout
from .preamble import (
    FIELD_SIGNS,
    GROUP,
    PREAMBLE_HEADER_CHIPS,
    Sequences,
    decode_fields,
    encode_fields,
    pack,
    preamble_sequences,
    unpack,
)

VERSION = 4
PREAMBLES = 8  # radio r sends that of number r mod this: under more, no header could be read
FRAME_NUMBERS = 2**24
MAX_FRAME_SYMBOLS = 4096

_PACKETS, _OPEN, _PROBE = range(3)
_LEAST_WALSH = 16  # which gives a stamp's bits 6 dB more than those of the data, or better
_VERSION_FIELD = VERSION - format2.VERSION
_WIDTHS, _PROBE_WIDTHS, _STAMP_WIDTHS = (2, 2, 6, 4, 2, 12, 12), (2, 2, 6, 6, 24), (24, 16)
_STAMP_POINTS = FIELD_SIGNS // 2
_OPEN_CHIPS = 2**15  # of data in a frame by default, for an overhead of about a quarter
_FINGERPRINTS = 2**12


class Stamp(NamedTuple):
    """What each radio tells of its own part in a frame."""

    frame: int  # its own number for the frame
    symbols: int  # of an open frame that hold data: fewer than all at the end of a stream


class FrameHeader(NamedTuple):
    kind: int
    last_radio: int
    fec: int
    modulation: int
    size: int  # the bytes of a packet, or the symbols of an open frame, less 1
    fingerprint: int

    def to_fields(self) -> int:
        return pack((_VERSION_FIELD, *self), _WIDTHS)

    def format(self, code: AnyCode, radio: int) -> InStepFormat:
        if self.kind > _OPEN or self.fec >= len(format2.FEC_NAMES):
            raise ValueError(f"radio {radio} has a header that the format does not allow: {self}")
        own = _sizes(code) if self.kind == _OPEN else format2.fingerprint(code)
        if self.fingerprint != own % _FINGERPRINTS:
            raise ValueError(
                f"radio {radio} sends with another code: its fingerprint is "
                f"{self.fingerprint:03x}, and that of {code.name} is {own % _FINGERPRINTS:03x}"
            )
        radios, modulation = self.last_radio + 1, list(MODULATIONS)[self.modulation]
        if self.kind == _OPEN:
            return OpenFormat(code, radios, modulation, self.size + 1)
        fec = format2.FEC_NAMES[self.fec]
        return PacketFormat(code, radios, fec, self.size + 1, modulation)


class ProbeHeader(NamedTuple):
    last_radio: int
    radio: int
    frame: int

    def to_fields(self) -> int:
        return pack((_VERSION_FIELD, _PROBE, *self), _PROBE_WIDTHS)

    def format(self, code: AnyCode, radio: int) -> ProbeFormat:
        return ProbeFormat(code, self)


def header_of(fields: int) -> Header:
    """Whichever follows the preamble of format 2."""
    version, kind, *probe = unpack(fields, _PROBE_WIDTHS)
    if version != _VERSION_FIELD:
        return format2.UplinkHeader.from_fields(fields)
    return ProbeHeader(*probe) if kind == _PROBE else FrameHeader(*unpack(fields, _WIDTHS)[1:])


def _sizes(code: AnyCode) -> int:
    """All that an open frame says of its code, as its chips may be anything."""
    return 61 * code.chips + code.users


def _powers(code: AnyCode) -> Code:
    """A matrix whose users have the power of these in each chip."""
    if isinstance(code, Code):
        return code
    return Code(np.sqrt(np.mean(np.abs(check_code(code).sent()) ** 2, axis=1)), code.name)


class InStepFormat(JointFormat):
    """A frame is a preamble and header, the stamps, symbols among pilots, and a gap."""

    version, gap, max_radios = VERSION, 16, MAX_RADIOS_IN_STEP

    def _set_sizes(self, largest_chip: float) -> None:
        self.walsh = max(_LEAST_WALSH, 2 ** math.ceil(math.log2(self.radios)))
        self._amplitudes = np.array(list(map(self.pilot_amplitude, range(self.radios))), np.float32)
        self.peak = float(max(largest_chip, self._amplitudes.max()))
        data = _STAMP_POINTS * self.walsh + self.symbols * self.code.chips
        body = math.ceil(data / (self.walsh * (GROUP - 1))) * self.walsh * GROUP
        self.chips = self._checked_length(PREAMBLE_HEADER_CHIPS + body + self.gap)

    @property
    @abstractmethod
    def header(self) -> FrameHeader: ...

    @cached_property
    def preambles(self) -> Samples:
        """Each in a phase of its own, or radios that share one could cancel by design."""
        fields, phases = self.header.to_fields(), random_rotations("preamble phases", self.radios)
        chips = [preamble_sequences(r % PREAMBLES).known_chips(fields) for r in range(self.radios)]
        return np.array(chips) * (phases * self._amplitudes)[:, None]

    def layout(self, radio: int) -> Layout:
        """The noise is measured on one chip in eight, in the preamble as elsewhere."""
        pilots = np.r_[preamble_sequences(radio % PREAMBLES).pilots, self.shared.pilots]
        return super().layout(radio)._replace(pilots=pilots.astype(np.uint32))

    @property
    def stamp_chips(self) -> NDArray[np.intp]:
        """(points, walsh): their places."""
        return self._sequences.data_places[: _STAMP_POINTS * self.walsh].reshape(_STAMP_POINTS, -1)

    @cached_property
    def stamp_carriers(self) -> Samples:
        """(radios, points, walsh): what each point of a stamp is multiplied by."""
        chips = self._orthogonal("stamp", self.stamp_chips.ravel())
        return chips.reshape(self.radios, *self.stamp_chips.shape)

    def stamp(self, radio: int, stamp: Stamp) -> Samples:
        """What a radio sends on `stamp_chips`."""
        signs = encode_fields(pack(stamp, _STAMP_WIDTHS)) / np.float32(math.sqrt(2))
        return signs.view(np.complex64)[:, None] * self.stamp_carriers[radio]

    @staticmethod
    def read_stamps(llrs: NDArray[Any]) -> list[Stamp | None]:
        """From (radios, points) complex LLRs. None where the CRC fails."""
        read = decode_fields(llrs.astype(np.complex64).view(np.float32))
        return [None if each is None else Stamp(*unpack(each, _STAMP_WIDTHS)) for each in read]

    @cached_property
    def _sequences(self) -> Sequences:
        return Sequences(0, self.chips - self.gap)

    def _shared_layout(self) -> SharedLayout:
        sequences, start = self._sequences, PREAMBLE_HEADER_CHIPS
        pilots = sequences.pilots[start // GROUP :].astype(np.intp)
        places = sequences.data_places[self.stamp_chips.size :][: self.symbols * self.code.chips]
        places = places.reshape(self.symbols, -1)
        rotations = [random_rotations(f"radio {r}", self.symbols) for r in range(self.radios)]
        return SharedLayout(
            pilots=pilots,
            known=self._orthogonal("pilot", pilots),
            start=start,
            block=self.walsh * GROUP,
            data_start=start,
            symbol_chips=places,
            scrambler=sequences.scrambler[places],
            rotations=np.transpose(rotations),
        )

    def _orthogonal(self, name: str, places: NDArray[np.intp]) -> Samples:
        """(radios, places): each radio's Walsh code over and over, each time in a new phase. So
        what a carrier offset leaks into the other codes is noise, and no steady bias."""
        radios, chips = np.arange(self.radios), np.arange(self.walsh)
        ones = np.unpackbits((radios[:, None] & chips).astype(np.uint8)[..., None], axis=-1)
        codes = 1 - 2 * (ones.sum(axis=-1) % 2).astype(np.float32)
        codes *= self._amplitudes[:, None]
        runs = len(places) // self.walsh
        phases = np.array([random_rotations(f"radio {r} {name} phases", runs) for r in radios])
        plain = (phases[:, :, None] * codes[:, None]).reshape(self.radios, -1)
        return plain * self._sequences.scrambler[places]


class PacketFormat(InStepFormat):
    """Each user sends a packet or filler, as in a burst that runs free."""

    def __init__(
        self,
        code: AnyCode,
        radios: int = 1,
        fec: str = "conv",
        payload_bytes: int = PAYLOAD_BYTES,
        modulation: str = "bpsk",
    ) -> None:
        super().__init__(code, radios, payload_bytes, modulation)
        self.framing = format2.framing_of(self.payload_bytes, fec, self.modulation)
        self.info_per_symbol = self.framing.info_per_symbol
        self._set_sizes(self._largest_sum())

    @property
    def header(self) -> FrameHeader:
        fec, points = format2.FEC_NAMES.index(self.fec), self.modulation.name
        settings = self.radios - 1, fec, list(MODULATIONS).index(points), self.payload_bytes - 1
        return FrameHeader(_PACKETS, *settings, format2.fingerprint(self.code) % _FINGERPRINTS)


class OpenFormat(InStepFormat):
    """The symbols' chips are whatever they are given. `code` tells their level."""

    has_packets, fec = False, "none"

    def __init__(
        self, code: AnyCode, radios: int = 1, modulation: str = "bpsk", symbols: int | None = None
    ) -> None:
        super().__init__(_powers(code), radios, 1, modulation)
        self.spreading, self.payload_bytes = code, 0
        if symbols is None:
            symbols = min(MAX_FRAME_SYMBOLS, max(1, _OPEN_CHIPS // code.chips))
        self._symbols = checks.integer("frame_symbols", symbols, 1, MAX_FRAME_SYMBOLS)
        self.info_per_symbol = code.points(modulation).bits
        sizes = np.abs(code.sent(modulation)).max(axis=1)
        self._set_sizes(max(sizes[:, r :: self.radios].sum(axis=1).max() for r in range(radios)))

    @property
    def symbols(self) -> int:
        return self._symbols

    @property
    def header(self) -> FrameHeader:
        settings = self.radios - 1, 0, list(MODULATIONS).index(self.modulation.name)
        return FrameHeader(_OPEN, *settings, self.symbols - 1, _sizes(self.code) % _FINGERPRINTS)


class ProbeFormat(Format):
    """A preamble and header alone, which a radio sends until it is in step. A receiver knows all
    of it once it has read the header, so it can be measured, and cancelled from others' frames."""

    version, gap, joint, max_radios = VERSION, 16, False, MAX_RADIOS_IN_STEP
    chips, info_per_symbol = PREAMBLE_HEADER_CHIPS + gap, 1
    is_chained, has_packets, fec, symbols = False, False, "none", 0

    def __init__(self, code: AnyCode, header: ProbeHeader) -> None:
        super().__init__(_powers(code), header.last_radio + 1, 1, "bpsk")
        self.header = header

    def layout(self, radio: int) -> Layout:
        sequences = preamble_sequences(radio % PREAMBLES)
        known = sequences.known_chips(self.header.to_fields())
        known *= np.float32(self.pilot_amplitude(radio))
        none = np.zeros((0, self.code.chips), np.intp)
        return Layout(known, sequences.pilots, len(known), none, none.astype(np.complex64))
