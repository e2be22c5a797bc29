# SPDX-License-Identifier: GPL-3.0-or-later
"""Where everything lies in a burst, in chips from its start."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...codes import Code, check_linear
from ..signals import product
from .frames import Framing, Packet
from .header import HEADER_CHIPS, VERSION, Header, fingerprint
from .sequences import PILOT, PREAMBLE, random_bits, random_bytes, to_signs

# docs/burst-format.md fixes these, and the pilots' spacing.
PAYLOAD_BYTES = 256
MAX_PAYLOAD_BYTES = 4096
MAX_RADIOS = 16
MAX_BURST_CHIPS = 2**21

GUARD = 4  # silent chips around each slot
GAP = 64  # silent chips that end a burst
PREAMBLE_HEADER_CHIPS = len(PREAMBLE) + HEADER_CHIPS

_MAX_ENTRY = 32  # which puts the pilots 30 dB under the data


def preamble_start(radio: int) -> int:
    """Where a radio's preamble begins."""
    return GUARD + radio * (PREAMBLE_HEADER_CHIPS + GUARD)


def check_radios(code: Code, radios: int) -> int:
    return checks.integer("radios", radios, 1, min(MAX_RADIOS, code.users))


def _peak(code: Code, radios: int) -> float:
    """The largest chip of any radio."""
    return max(float(np.abs(code.matrix[:, r::radios]).sum(axis=1).max()) for r in range(radios))


def suits_format_1(code: Code, radios: int) -> bool:
    """Its chips are real, and its pilots have the level of entries near 1."""
    is_real = not np.iscomplexobj(code.matrix)
    return is_real and _peak(code, radios) >= 1 and np.abs(code.matrix).max() <= _MAX_ENTRY


class BurstFormat:
    """A burst is each radio's preamble and header, pilot blocks between symbols, and a gap."""

    version = VERSION
    info_per_symbol = 1  # what Eb counts, even with FEC

    def __init__(
        self, code: Code, *, radios: int = 1, fec: bool = False, payload_bytes: int = PAYLOAD_BYTES
    ) -> None:
        self.code = check_linear(code)
        self.radios = check_radios(code, radios)
        self.fec = checks.flag("fec", fec)
        self.payload_bytes = checks.integer("payload_bytes", payload_bytes, 1, MAX_PAYLOAD_BYTES)
        self.framing = Framing(self.payload_bytes, self.fec)
        self.symbols = self.framing.bits

        self._segment = math.ceil((512 if self.radios == 1 else 1024) / code.chips)  # symbols
        self._pilot_block = GUARD + self.radios * (len(PILOT) + GUARD)
        blocks = np.arange(math.ceil(self.symbols / self._segment) + 1)
        self._block_starts = (
            self.radios * (PREAMBLE_HEADER_CHIPS + GUARD)
            + blocks * self._pilot_block
            + np.minimum(blocks * self._segment, self.symbols) * code.chips
        )
        self.chips = int(self._block_starts[-1]) + self._pilot_block + GAP
        if self.chips > MAX_BURST_CHIPS:
            raise ValueError(
                f"payload_bytes={payload_bytes}: with code={code.name} a burst would take "
                f"{self.chips} chips, and may take {MAX_BURST_CHIPS}"
            )

        self.peak = _peak(code, self.radios)
        self.symbol_power = np.count_nonzero(code.matrix) / code.chips
        self.pilot_amplitude = min(math.sqrt(self.symbol_power), math.floor(self.peak))

    def users_of(self, radio: int) -> range:
        return range(radio, self.code.users, self.radios)

    def header(self, radio: int) -> Header:
        size = self.code.chips, self.code.users
        settings = self.radios, radio, int(self.fec), self.payload_bytes
        return Header(VERSION, *size, fingerprint(self.code), *settings)

    def pilot_starts(self, radio: int) -> NDArray[np.intp]:
        return self._block_starts + GUARD + radio * (len(PILOT) + GUARD)

    @cached_property
    def known_chips(self) -> NDArray[np.float32]:
        """(radios, chips): each radio's preamble, header and pilots, and zeros elsewhere."""
        chips = np.zeros((self.radios, self.chips), np.float32)
        for radio, own in enumerate(chips):
            own[preamble_start(radio) :][:PREAMBLE_HEADER_CHIPS] = np.r_[
                PREAMBLE, self.header(radio).to_chips()
            ]
            own[self.pilot_starts(radio)[:, None] + np.arange(len(PILOT))] = PILOT
        return chips * np.float32(self.pilot_amplitude)

    @cached_property
    def symbol_chips(self) -> NDArray[np.intp]:
        """(symbols, L): the place of each chip of each symbol."""
        segment, within = np.divmod(np.arange(self.symbols), self._segment)
        starts = self._block_starts[segment] + self._pilot_block + within * self.code.chips
        return starts[:, None] + np.arange(self.code.chips)

    @cached_property
    def scrambler(self) -> NDArray[np.float32]:
        """(symbols, L), common to all users. It moves user 0's constant code away from DC."""
        bits = random_bits("scrambler", self.symbols * self.code.chips)
        return to_signs(bits).reshape(self.symbols, -1)

    @cached_property
    def whitening(self) -> NDArray[np.uint8]:
        """(symbols, K). It makes the users' bits look independent, whatever they send."""
        users = range(self.code.users)
        return np.column_stack([random_bits(f"user {user}", self.symbols) for user in users])

    @cached_property
    def rotations(self) -> NDArray[np.complex64]:
        """(radios, symbols): a rotation of each radio's symbols, and none for radio 0.

        Radios with unequal gains are hard to tell apart at some relative phases. Hopping through
        all of them gives the average error rate, wherever the oscillators happen to stand.
        """
        turns = np.zeros((self.radios, self.symbols))
        for radio in range(1, self.radios):
            turns[radio] = np.frombuffer(random_bytes(f"radio {radio}", self.symbols), np.uint8)
        return np.exp(2j * np.pi / 256 * turns).astype(np.complex64)

    @cached_property
    def filler(self) -> NDArray[np.uint8]:
        """(symbols,), before whitening."""
        return self.framing.packet_bits(None)

    def packet_chips(self, radio: int, packets: Mapping[int, Packet]) -> NDArray[np.complex64]:
        """A radio's whole burst. A user without a packet sends filler."""
        users = self.users_of(radio)
        bits = np.tile(self.filler[:, None], len(users))
        for user, packet in packets.items():
            bits[:, users.index(user)] = self.framing.packet_bits(packet)
        return self.radio_chips(radio, to_signs(bits ^ self.whitening[:, users]))

    def radio_chips(self, radio: int, signs: NDArray[np.float32]) -> NDArray[np.complex64]:
        """A radio's whole burst, given x (or its mean) as (symbols, that radio's users)."""
        columns = self.code.matrix[:, radio :: self.radios].T.astype(np.float32)
        chips = self.known_chips[radio].astype(np.complex64)
        plain = product(signs, columns)
        chips[self.symbol_chips] = plain * self.scrambler * self.rotations[radio, :, None]
        return chips
