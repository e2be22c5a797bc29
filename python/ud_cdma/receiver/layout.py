# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a frame's pilots and symbols are, and what the pilots hold."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import count
from math import isqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from ..codes import AnyCode

Indices = NDArray[np.intp]

# Pilots beyond one for each tap give the noise. Eight give it to 1.5 dB.
_SPARE_PILOTS = 8
# Enough to sample four cycles of Doppler twice as often as they need.
_MOST_GROUPS = 16
# Echoes of the data spoil the start of each group, but only one pilot in so many.
_PILOTS_PER_SPOILT = 16
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def least_pilots(users: int, paths: int) -> int:
    """The pilot chips that it takes to find so many users' taps, and the noise."""
    return users * paths + _SPARE_PILOTS


@dataclass(frozen=True, eq=False)
class Layout:
    """A frame as data. A gap between two symbols must be empty, or hold `echo` pilots or more."""

    pilots: NDArray[Any]  # (K, pilot chips): what each user sends
    pilot_at: Indices  # (pilot chips,): their places in the frame
    data_at: Indices  # (symbols, L): the places of each symbol's chips, which follow each other
    paths: int
    subcarriers: int | None = None  # chip n is on subcarrier n mod this, and has no echoes

    @classmethod
    def spread(
        cls, code: AnyCode, symbols: int, pilot_chips: int, paths: int, subcarriers: int | None
    ) -> Layout:
        """Groups of pilots between the symbols, evenly from the frame's start to its end."""
        if subcarriers:  # each at an irregular place, or they might all be on a few subcarriers
            number = np.arange(pilot_chips)
            shares = (number + number**2 * _GOLDEN_RATIO % 1) / max(pilot_chips, 1)
        else:
            groups = _groups(code.users, symbols, pilot_chips, paths)
            shares = np.arange(pilot_chips) * groups // max(pilot_chips, 1) / max(groups - 1, 1)
        symbols_before = np.rint(shares * symbols).astype(np.intp)
        pilot_at = symbols_before * code.chips + np.arange(pilot_chips)
        data_at = np.delete(np.arange(pilot_chips + symbols * code.chips), pilot_at)
        pilots = _sequences(code.users, pilot_chips) * np.sqrt(code.bit_energy / code.chips)
        return cls(pilots, pilot_at, data_at.reshape(symbols, -1), paths, subcarriers)

    @property
    def length(self) -> int:
        """In chips, with the paths - 1 zeros at the end."""
        return self.pilot_at.size + self.data_at.size + self.paths - 1

    @property
    def echo(self) -> int:
        """How many chips a symbol reaches beyond its own."""
        return 0 if self.subcarriers else self.paths - 1

    @cached_property
    def heard_at(self) -> Indices:
        """(symbols, L + echo): the chips that each symbol reaches."""
        return self.data_at[:, :1] + np.arange(self.data_at.shape[1] + self.echo)

    @cached_property
    def clean_at(self) -> Indices:
        """The chips that no symbol reaches."""
        return np.setdiff1d(np.arange(self.length), self.heard_at)

    @cached_property
    def mixed_at(self) -> Indices:
        """The chips that both a pilot and a symbol reach."""
        return np.intersect1d(self.pilot_at[:, None] + np.arange(self.echo + 1), self.heard_at)

    def place(self, chips: NDArray[Any]) -> NDArray[Any]:
        """Puts the pilots among each user's chips: (..., K, symbols, L) to (..., K, length)."""
        frames = np.zeros((*chips.shape[:-2], self.length), chips.dtype)
        frames[..., self.pilot_at], frames[..., self.data_at] = self.pilots, chips
        return frames

    def windows(self, chips: NDArray[Any]) -> NDArray[Any]:
        """(antennas, length) to (antennas, symbols, L + echo)."""
        return chips.take(self.heard_at, axis=1)

    def subtract(self, chips: NDArray[Any], windows: NDArray[Any]) -> None:
        """Takes such windows from chips of double precision, in place, where they overlap too."""
        starts = self.data_at[:, 0] * (2 if chips.dtype.kind == "c" else 1)
        for antenna, own in zip(chips, np.ascontiguousarray(windows, chips.dtype), strict=True):
            _native.subtract_windows(antenna.view(float), own.view(float), starts)

    def step_at(self, places: Indices, steps: int) -> Indices:
        """Which step of changing taps holds for each of these chips, as they are heard.

        The steps are equal parts of the frame. But if there is one for each L chips, or for each
        OFDM symbol, they are of that length, and the last is cut short.
        """
        for unit in self.subcarriers or self.length, self.data_at.shape[1]:
            if steps == -(-self.length // unit):
                return places // unit
        return places * steps // self.length

    def step_centres(self, steps: int) -> NDArray[np.float64]:
        """(steps,): the place in the middle of each."""
        if steps == 1:
            return np.array([(self.length - 1) / 2])
        places = np.arange(self.length)
        own = self.step_at(places, steps)
        return np.bincount(own, places) / np.bincount(own)

    def is_fine(self, steps: int) -> bool:
        """Whether so many steps may change much in a symbol, so that each chip needs its own."""
        return steps > 1 and (steps >= len(self.data_at) or bool(self.subcarriers))

    def taps_at(self, taps: NDArray[Any], places: Indices) -> NDArray[Any]:
        """(1 or symbols, 1 or chips, antennas, K, paths), for places of shape (symbols, chips)."""
        if len(taps) == 1:
            return taps[None]
        places = places if self.is_fine(len(taps)) else self.centres[:, None]
        return taps[self.step_at(places, len(taps))]

    @property
    def centres(self) -> Indices:
        """(symbols,): the place at which a changing channel is taken for each symbol."""
        return self.heard_at[:, self.heard_at.shape[1] // 2]

    def phases(self, places: Indices, delays: Indices) -> NDArray[np.complex128]:
        """(..., delays): the gain that a tap of 1 at each delay gives these chips' subcarriers."""
        assert self.subcarriers
        turns = np.exp(-2j * np.pi * np.arange(self.subcarriers) / self.subcarriers)
        return turns[places[..., None] * delays % self.subcarriers]


def _groups(users: int, symbols: int, pilot_chips: int, paths: int) -> int:
    most = min(_MOST_GROUPS, symbols + 1)
    if paths > 1:
        spare = (pilot_chips - least_pilots(users, paths)) // 2
        most = min(most, 1 + spare // (paths - 1), pilot_chips // (paths - 1) // _PILOTS_PER_SPOILT)
    return max(most, 1)


def _sequences(users: int, chips: int) -> NDArray[np.float64]:
    """(users, chips) of -1 and +1: cyclic shifts of a Legendre sequence, as far apart as can be.

    If its period is a prime of the form 4i + 3, any two shifts have a correlation of -1. So all
    users' pilots are nearly orthogonal at all their delays.
    """
    candidates = count(chips // 4 * 4 + 3, 4)
    period = next(n for n in candidates if all(n % d for d in range(3, isqrt(n) + 1)))
    signs = np.full(period, -1.0)
    signs[np.arange(period) ** 2 % period] = 1
    return signs[(np.arange(chips) - np.arange(users)[:, None] * period // users) % period]
