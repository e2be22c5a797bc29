# SPDX-License-Identifier: GPL-3.0-or-later
"""What the formats for radios in step have in common: one set of places for all the radios."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..signals import Samples
from .layout import SLOT, Format, Group, Layout
from .sequences import random_bytes


@dataclass(frozen=True)
class SharedLayout:
    """Chip i of symbol m goes out times `scrambler[m, i]` and the radio's `rotations[m]`."""

    pilots: NDArray[np.intp]  # the places where some radio sends a known chip, rising
    known: Samples  # (radios, pilots): what each sends there
    start: int  # from here on, the radios' known chips are orthogonal
    block: int  # in each run of so many chips
    data_start: int
    symbol_chips: NDArray[np.intp]  # (symbols, L)
    scrambler: Samples  # (symbols, L)
    rotations: Samples  # (symbols, radios)


def random_rotations(label: str, count: int) -> Samples:
    turns = np.frombuffer(random_bytes(label, count), np.uint8)
    return np.exp(2j * np.pi / 256 * np.arange(256)).astype(np.complex64)[turns]


class JointFormat(Format):
    """Its radios start together, and are detected together."""

    joint = True

    @cached_property
    def shared(self) -> SharedLayout:
        return self._shared_layout()

    @abstractmethod
    def _shared_layout(self) -> SharedLayout: ...

    @cached_property
    def preambles(self) -> Samples:
        """(radios, chips): what each sends before `shared.start`."""
        return np.zeros((self.radios, 0), np.complex64)

    def group(self, *radios: int) -> Group:
        """Always that of all radios, so that a user's interleaver does not depend on who sends."""
        return super().group(*range(self.radios))

    def layout(self, radio: int) -> Layout:
        shared, known = self.shared, np.zeros(self.chips // SLOT * SLOT, np.complex64)
        known[: shared.start] = self.preambles[radio]
        known[shared.pilots] = shared.known[radio]
        pilots = np.flatnonzero(known).astype(np.uint32)
        scrambler = shared.scrambler * shared.rotations[:, radio, None]
        return Layout(known, pilots, shared.data_start, shared.symbol_chips, scrambler)
