# SPDX-License-Identifier: GPL-3.0-or-later
"""The rate-1/2 convolutional code of constraint length 7, as in IEEE 802.11a, with a zero tail."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _native, coding
from .sequences import to_bits

_TAIL = 6
_codec = lru_cache(maxsize=8)(coding.Convolutional)


def coded_bits(data_bytes: int) -> int:
    return 2 * (8 * data_bytes + _TAIL)


def encode(data: bytes) -> NDArray[np.uint8]:
    return _codec(8 * len(data)).encode(to_bits(data))


def decode(llrs: NDArray[Any]) -> bytes:
    """The likeliest bytes. The LLRs may have any scale."""
    return np.packbits(_native.viterbi(llrs)[:-_TAIL]).tobytes()


class Whitened(coding.Convolutional):
    """This code with each user's `whitening`, (coded bits, users), for the iterative decoder."""

    def __init__(self, whitening: NDArray[np.uint8]) -> None:
        self._whitening = np.ascontiguousarray(whitening.T)
        super().__init__(len(whitening) // 2 - _TAIL)

    def _compile(self) -> Any:
        return _native.whitened_codec(super()._compile(), self._whitening)
