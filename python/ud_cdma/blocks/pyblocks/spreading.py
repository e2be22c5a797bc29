"""The spreader."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...codes import Code, check_code
from .base import Port, SymbolBlock, chip_dtype


class spreader(SymbolBlock):
    """Takes a byte of one bit from each user, and puts out the L chips of their sum.

    Args:
        user_ids: the users that this block carries, in the order of its input; None for all.
        combine: if False, it puts out a vector of L chips for each user instead.
        chip_type: "float" or "complex".
    """

    def __init__(
        self,
        code: Code,
        *,
        user_ids: Iterable[int] | None = None,
        combine: bool = True,
        chip_type: str = "float",
    ) -> None:
        own = check_code(code) if user_ids is None else check_code(code).subset(user_ids)
        self._columns = own.matrix.T.astype(np.float32)
        self._combine = checks.flag("combine", combine)
        dtype = chip_dtype(chip_type)
        output = Port(dtype, own.chips) if combine else Port(dtype, own.users, own.chips)
        super().__init__("spreader", [Port(np.uint8, own.users)], [output])

    def process(self, symbols: int, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        signs = 2 * checks.bits("bits", inputs[0]).astype(np.float32) - 1
        return [signs @ self._columns if self._combine else signs[..., None] * self._columns]
