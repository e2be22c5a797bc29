# SPDX-License-Identifier: GPL-3.0-or-later
"""The rate-1/2 convolutional code of constraint length 7, as in IEEE 802.11a, with a zero tail."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _native, coding
from .sequences import to_bits

_TAIL = 6
_GENERATORS = ([1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1])  # 133 and 171 in octal


def coded_bits(data_bytes: int) -> int:
    return 2 * (8 * data_bytes + _TAIL)


def encode(data: bytes) -> NDArray[np.uint8]:
    bits = to_bits(data)
    coded = np.column_stack([np.convolve(bits, taps) % 2 for taps in _GENERATORS])
    return coded.astype(np.uint8).ravel()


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
