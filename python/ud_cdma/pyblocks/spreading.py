# SPDX-License-Identifier: GPL-3.0-or-later
"""The spreader."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..codes import AnyCode, check_code
from ..codes.spreading import spread_apart
from .base import Port, SymbolBlock, chip_dtype


class spreader(SymbolBlock):
    """Takes each user's bits, one to a byte, and puts out the L chips of their sum.

    Args:
        user_ids: the users that this block carries, in the order of its input; None for all.
        combine: if False, it puts out a vector of L chips for each user instead.
        chip_type: "float" or "complex"; a complex code or modulation makes it the latter.
        modulation: as for `spread`.
    """

    def __init__(
        self,
        code: AnyCode,
        *,
        user_ids: Iterable[int] | None = None,
        combine: bool = True,
        chip_type: str = "float",
        modulation: str = "bpsk",
    ) -> None:
        own = check_code(code) if user_ids is None else check_code(code).subset(user_ids)
        self._code, self._points = own, own.points(modulation)
        self._combine = checks.flag("combine", combine)
        dtype = chip_dtype(code, modulation, chip_type)
        output = Port(dtype, own.chips) if combine else Port(dtype, own.users, own.chips)
        super().__init__("spreader", [Port(np.uint8, own.users * self._points.bits)], [output])

    def process(self, symbols: int, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        chips = spread_apart(self._code, inputs[0], modulation=self._points.name)
        return [chips.sum(axis=1) if self._combine else chips]
