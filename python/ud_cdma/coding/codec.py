# SPDX-License-Identifier: GPL-3.0-or-later
"""What the loop needs of an error-correcting code."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from . import _compiled


class Decoded(NamedTuple):
    """A decoder's output. LLRs are positive for bit 1."""

    extrinsic: NDArray[Any]  # (words, coded_bits): for each bit, what all the others say of it
    llrs: NDArray[Any]  # (words, info_bits), a posteriori
    doubt: NDArray[Any]  # (words,): an upper bound on the probability that the word is wrong

    @property
    def bits(self) -> NDArray[np.uint8]:
        """(words, info_bits)."""
        return (self.llrs > 0).astype(np.uint8)

    @property
    def checked(self) -> NDArray[np.bool_]:
        """(words,): whether the decoder vouches for the word. Under 1 in 10,000 such is wrong."""
        return self.doubt < _compiled.MAX_DOUBT


Decoder = Callable[[NDArray[Any]], Decoded]


class Codec(ABC):
    """One user's code. To put your own in the loop, derive from this with `encode` and `decode`."""

    #: The same codec in C++, if it has one. Without it, the loop runs in Python.
    native: _compiled.codec | None = None

    def __init__(self, info_bits: int, coded_bits: int, name: str | None = None) -> None:
        self.coded_bits = checks.integer("coded_bits", coded_bits, 1, _compiled.MAX_CODED_BITS)
        self.info_bits = checks.integer("info_bits", info_bits, 1, self.coded_bits)
        self.name = name or type(self).__name__

    @property
    def rate(self) -> float:
        """Information bits for each coded bit, so a tail or a CRC lowers it."""
        return self.info_bits / self.coded_bits

    @abstractmethod
    def encode(self, info: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """From bits of shape (words, info_bits) to (words, coded_bits)."""

    @abstractmethod
    def decode(self, llrs: NDArray[Any]) -> Decoded:
        """From LLRs of shape (words, coded_bits)."""

    def decoder(self) -> Decoder:
        """A `decode` for the rounds of one frame, which may go on from where it last stopped."""
        return self.decode

    def __repr__(self) -> str:
        return f"<{self.name}: {self.info_bits} bits in {self.coded_bits}>"


def check_codec(codec: Any) -> Codec:
    if not isinstance(codec, Codec):
        raise TypeError(
            f"{checks.describe('codec', codec)}: must be a coding.Codec, "
            "such as coding.Convolutional(1024)"
        )
    return codec


def check_words(name: str, value: ArrayLike, length: int) -> NDArray[Any]:
    """`value` as a real array of shape (..., length)."""
    array = checks.numeric_array(name, value)
    if array.shape[-1:] != (length,):
        raise ValueError(f"{name} has shape {array.shape}: must be (words, {length})")
    if array.dtype.kind == "c":
        raise TypeError(f"{name} has dtype {array.dtype}: must be real")
    return array
