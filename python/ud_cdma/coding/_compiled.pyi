# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float32]

MAX_CODED_BITS: int
MAX_INPUT_LLR: float
MAX_OUTPUT_LLR: float
MAX_DOUBT: float
DEFAULT_ITERATIONS: int
MAX_ITERATIONS: int
MAX_CONVOLUTIONAL_BITS: int

class memory: ...

class codec:
    info_bits: int
    coded_bits: int
    def encode(self, info: NDArray[np.uint8], /) -> NDArray[np.uint8]: ...
    def decode(self, llrs: _Floats, kept: memory, /) -> tuple[_Floats, _Floats, _Floats]: ...

def convolutional(info_bits: int, rate: str, /) -> codec: ...
def ldpc(coded_bits: int, checks: list[list[int]], iterations: int, /) -> codec: ...
def with_crc(inner: codec, /) -> codec: ...
def wimax_checks(coded_bits: int, rate: str, /) -> list[list[int]]: ...
def interleaver(length: int, user: int, /) -> NDArray[np.uint32]: ...
