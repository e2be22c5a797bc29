# SPDX-License-Identifier: GPL-3.0-or-later
"""What the transmitter and the receiver need to know of any format. Places count in chips."""

from __future__ import annotations

import math
import queue
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cache, cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ... import _native, checks, coding
from ...codes import AnyCode, Code, check_linear
from ...model.modulations import modulation as modulation_named
from ..signals import Samples, power, product
from .frames import Framing, Packet
from .sequences import to_signs

# docs/burst-format.md fixes these.
PAYLOAD_BYTES = 256
MAX_PAYLOAD_BYTES = 4096
MAX_RADIOS = 16  # that run free
MAX_RADIOS_IN_STEP = 64
MAX_BURST_CHIPS = 2**21

SLOT = _native.SLOT  # chips that share one estimate of the gain


def check_radios(code: AnyCode, radios: int, most: int = MAX_RADIOS_IN_STEP) -> int:
    return checks.integer("radios", radios, 1, min(most, code.users))


class Layout(NamedTuple):
    """Where one radio's chips lie in a burst."""

    known: Samples  # the preamble, header and pilots, with zeros between; whole slots
    pilots: NDArray[np.uint32]  # the places of the known chips on which the noise is measured
    data_start: int  # no symbol lies before this
    symbol_chips: NDArray[np.intp]  # (symbols, L): the place of each chip of each symbol
    scrambler: Samples  # (symbols, L): what those chips are multiplied by

    @property
    def amplitude(self) -> float:
        """Of a known chip."""
        return float(abs(self.known[self.pilots[0]]))

    def filled(self, symbols: Samples) -> Samples:
        """The known chips, with these (symbols, L) scrambled and put between them."""
        chips = self.known.copy()
        _native.put_symbols(self.symbol_chips, self.scrambler, symbols, chips)
        return chips


class Format(ABC):
    """The settings of a burst, as its header tells them."""

    version: int
    gap: int  # silent chips that end a burst
    joint: bool  # whether the radios start together, and are detected together
    framing: Framing
    chips: int  # of a whole burst
    peak: float  # the largest chip of any radio
    info_per_symbol: float  # the bits of a user that Eb counts
    max_radios = MAX_RADIOS
    has_real_chips = False  # as they are sent, after the scrambler
    is_chained = True  # whether a burst is worth looking for where the last one ends
    has_packets = True

    def __init__(self, code: AnyCode, radios: int, payload_bytes: int, modulation: str) -> None:
        self.code = check_linear(code)
        self.radios = check_radios(code, radios, self.max_radios)
        self.payload_bytes = checks.integer("payload_bytes", payload_bytes, 1, MAX_PAYLOAD_BYTES)
        self.modulation = modulation_named(modulation)
        powers = power(self.code.matrix.astype(complex)).mean(axis=0)
        self._symbol_powers = [float(powers[r :: self.radios].sum()) for r in range(self.radios)]
        self._groups: dict[tuple[int, ...], Group] = {}

    @abstractmethod
    def layout(self, radio: int) -> Layout: ...

    def shortened(self, payload_bytes: int) -> Format:
        """For a burst whose packets are no longer. Radios in step must keep one length."""
        return self

    @property
    def fec(self) -> str:
        return self.framing.fec

    @property
    def symbols(self) -> int:
        return self.framing.symbols

    def users_of(self, radio: int) -> range:
        return range(radio, self.code.users, self.radios)

    def symbol_power(self, radio: int) -> float:
        """The mean power of a radio's chips of data."""
        return self._symbol_powers[radio]

    def pilot_amplitude(self, radio: int) -> float:
        """That of the data, but no less than a quarter of a symbol's energy in each chip: then the
        preamble is found wherever the data decodes, however long the code is."""
        return math.sqrt(max(self.symbol_power(radio), self.code.bit_energy / 4))

    def group(self, *radios: int) -> Group:
        if radios not in self._groups:
            if len(self._groups) > MAX_RADIOS:
                self._groups.clear()
            self._groups[radios] = Group(self, radios)
        return self._groups[radios]

    def _largest_sum(self) -> float:
        """The largest chip of data that any radio can send."""
        sizes = np.abs(self.code.matrix)
        return max(float(sizes[:, r :: self.radios].sum(axis=1).max()) for r in range(self.radios))

    def _checked_length(self, chips: int) -> int:
        if chips > MAX_BURST_CHIPS:
            raise ValueError(
                f"payload_bytes={self.payload_bytes}: with code={self.code.name} a burst would "
                f"take {chips} chips, and may take {MAX_BURST_CHIPS}"
            )
        return chips


class Header(Protocol):
    """Hashable, and equal for all radios of a joint burst."""

    def format(self, code: AnyCode, radio: int) -> Format:
        """Raises a ValueError that tells the operator why this code cannot receive the burst."""


class LoneUser:
    """A lone user's matched filter keeps all that a symbol's chips tell. So a decoder can take its
    output, as that of a `code` of one chip, with the noise's variance divided by `energy`."""

    def __init__(self, spreading: Code) -> None:
        column = spreading.matrix[:, 0].astype(complex)
        self.code, self.energy = Code([[1]]), float(power(column).sum())
        # In real numbers, as BLAS would wake its threads for a product with one column.
        rows = np.outer([1, 1j], column / self.energy).astype(np.complex64)
        self._filter = rows.view(np.float32).T

    def matched(self, chips: Samples) -> Samples:
        """From (symbols, L) to (symbols, 1)."""
        return product(chips.view(np.float32), self._filter).view(np.complex64)


class Group:
    """The radios of one burst that are detected together; often one alone.

    Arrays of bits are (symbols, the group's users x bits a symbol).
    """

    def __init__(self, burst: Format, radios: tuple[int, ...]) -> None:
        self.format, self.radios = burst, radios
        self.layout = cache(burst.layout)
        self.users = sorted(user for radio in radios for user in burst.users_of(radio))
        self.code = burst.code.subset(self.users)
        #: The radio that sends each of a symbol's bits.
        self.senders = np.repeat(np.array(self.users) % burst.radios, burst.modulation.bits)
        #: Those of past bursts, which save making the interleavers again.
        self.spare_decoders: queue.SimpleQueue[coding.FrameDecoder] = queue.SimpleQueue()
        columns = np.kron(self.code.matrix, burst.modulation.weights).T
        self.is_real = not columns.imag.any()  # before the scrambler
        self._columns = np.ascontiguousarray(columns, np.complex64).view(np.float32)

    @cached_property
    def filler(self) -> NDArray[np.uint8]:
        """The bits while no user has a packet."""
        return self.format.framing.encode(self.code, self.users, {})

    @cached_property
    def lone_user(self) -> LoneUser | None:
        return LoneUser(self.code) if len(self.users) == 1 else None

    def chips(self, radio: int, packets: Mapping[int, Packet]) -> Samples:
        """A radio's burst, without its gap. A user without a packet sends filler."""
        bits = self.format.framing.encode(self.code, self.users, packets)
        return self.layout(radio).filled(self.spread(radio, to_signs(bits)))

    def spread(self, radio: int, signs: NDArray[np.float32]) -> Samples:
        """A radio's (symbols, L), given the signs of the group's bits, or their means."""
        own = self._bits_of(radio)
        return product(signs[:, own], self._columns[own]).view(np.complex64)

    def despread(self, radio: int, chips: Samples) -> NDArray[np.float32]:
        """The matched filter of each of a radio's bits, on its first (symbols, L), scrambled."""
        columns = self._columns[self._bits_of(radio)]
        plain = chips * self.layout(radio).scrambler[: len(chips)].conj()
        return product(plain.view(np.float32), columns.T) / (columns**2).sum(axis=1)

    def _bits_of(self, radio: int) -> NDArray[np.bool_] | slice:
        return self.senders == radio if len(self.radios) > 1 else slice(None)
