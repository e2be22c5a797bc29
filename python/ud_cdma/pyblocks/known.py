# SPDX-License-Identifier: GPL-3.0-or-later
"""The source of known bits."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..codes import AnyCode, check_code
from .base import Port, SymbolBlock

PERIOD = 2**16  # symbols. A power of two, so that a frame counter may wrap around.


def known_words(symbols: NDArray[Any], users: NDArray[Any]) -> NDArray[np.uint64]:
    """(symbols, users): output number 2**16 user + symbol mod 2**16 of SplitMix64 (seed 0)."""
    number = (PERIOD * users + symbols[:, None] % PERIOD).astype(np.uint64)
    words: NDArray[np.uint64] = (number + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    words = (words ^ words >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ words >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return words ^ words >> np.uint64(31)


class known_bits(SymbolBlock):
    """Puts out bits that depend only on the symbol's number and the user.

    A BER Sink with `known_bits=True` makes the same ones, so it needs no wire from here.

    Args:
        user_ids, modulation: as for the spreader that it feeds.
        coded: it feeds an encoder, which takes one bit from each user in turn.
    """

    def __init__(
        self,
        code: AnyCode,
        user_ids: Iterable[int] | None = None,
        *,
        modulation: str = "bpsk",
        coded: bool = False,
    ) -> None:
        users, bits = check_code(code).users, code.points(modulation).bits
        self._users = np.array(
            checks.user_ids(range(users) if user_ids is None else user_ids, users)
        )
        self._shifts = 63 - np.arange(1 if checks.flag("coded", coded) else bits).astype(np.uint64)
        super().__init__("known_bits", [], [Port(np.uint8, self._users.size * self._shifts.size)])

    def process(self, symbols: int, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        first = self.nitems_written(0) // self._outputs[0]
        words = known_words(first + np.arange(symbols), self._users)
        return [words[..., None] >> self._shifts & np.uint64(1)]
