# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames with pilots in a stream: how they lie in it, and the block that makes them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..receiver import Frame
from .base import Port, SymbolBlock, chip_dtype


def stream_symbols(frame: Frame) -> int:
    """A frame's length in a stream, in units of L chips, as the channel blocks count time.

    Zeros fill the last unit, and the last OFDM symbol.
    """
    if not isinstance(frame, Frame):
        raise TypeError(
            f"{checks.describe('frame', frame)}: must be a Frame, such as "
            "receiver.Frame(code, codec, paths=3)"
        )
    if not frame.pilot_chips:
        raise ValueError("pilot_chips=0: a frame in a stream needs pilots, as no taps are given")
    unit = math.lcm(frame.code.chips, frame.layout.subcarriers or 1)
    return -(-frame.length // unit) * unit // frame.code.chips


class pilot_inserter(SymbolBlock):
    """Takes each user's chips from `spreader(combine=False)`, and puts its pilots among them.

    A user whose chips are all 0 in a frame sends no pilots either.

    Args:
        frame: a `receiver.Frame`.
        silent_users: those who send nothing, from the next frame on. It has a setter.
        combine: puts out the users' sum, and not a vector of L chips for each.
        chip_type: the spreader's.
    """

    def __init__(
        self,
        frame: Frame,
        *,
        silent_users: Iterable[int] | None = None,
        combine: bool = False,
        chip_type: str = "float",
    ) -> None:
        self._units, self._frame = stream_symbols(frame), frame
        self._combine = checks.flag("combine", combine)
        self.set_silent_users(silent_users)
        users, chips = frame.code.users, frame.code.chips
        dtype = chip_dtype(frame.code, frame.modulation, chip_type)
        apart, summed = Port(dtype, self._units * users, chips), Port(dtype, self._units * chips)
        inputs = [Port(dtype, frame.symbols * users, chips)]
        super().__init__("pilot_inserter", inputs, [summed if combine else apart])

    def set_silent_users(self, silent_users: Iterable[int] | None) -> None:
        users = self._frame.code.users
        listed = list(silent_users) if isinstance(silent_users, Iterable) else silent_users
        with checks.errors_of("silent_users"):
            silent = [] if listed in (None, []) else checks.user_ids(listed, users)
        self._sends = ~np.isin(np.arange(users), silent)

    def process(self, symbols: int, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        frame, users, chips = self._frame, self._frame.code.users, self._frame.code.chips
        own = inputs[0].reshape(symbols, frame.symbols, users, chips).swapaxes(1, 2)
        sent = np.zeros((symbols, users, self._units * chips), own.dtype)
        sent[..., : frame.length] = frame.layout.place(own)
        sent[~(self._sends & own.any(axis=(2, 3)))] = 0
        if self._combine:
            return [sent.sum(axis=1)]
        return [sent.reshape(symbols, users, self._units, chips).swapaxes(1, 2)]
