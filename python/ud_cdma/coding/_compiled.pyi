# SPDX-License-Identifier: GPL-3.0-or-later
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._native import code

_Floats = NDArray[np.float32]

MAX_CODED_BITS: int
MAX_INPUT_LLR: float
MAX_OUTPUT_LLR: float
MAX_DOUBT: float
DEFAULT_ITERATIONS: int
MAX_ITERATIONS: int
MAX_CONVOLUTIONAL_BITS: int
DEFAULT_ROUNDS: int
LOST_DOUBT: float
tuning: SimpleNamespace  # the constants of loop_tuning.h

class memory: ...

class codec:
    info_bits: int
    coded_bits: int
    def encode(self, info: NDArray[np.uint8], /) -> NDArray[np.uint8]: ...
    def decode(self, llrs: _Floats, kept: memory | None, /) -> tuple[_Floats, _Floats, _Floats]: ...

class frame_decoder:
    settled: bool
    detected: _Floats
    priors: _Floats
    def __init__(self, code: code, codec: codec, modulation: str, detector: str, /) -> None: ...
    def restart(self) -> None: ...
    def round(self, chips: NDArray[Any], gains: NDArray[Any] | None, noise: float, /) -> int: ...
    def try_search(self, chips: NDArray[Any], gains: Any, noise: float, /) -> bool: ...
    def words(self) -> tuple[_Floats, _Floats, _Floats]: ...

class stream_decoder:
    def __init__(
        self,
        code: code,
        codec: codec,
        modulation: str,
        detector: str,
        stagger: int,
        threads: int,
        /,
    ) -> None: ...
    def push(self, chips: NDArray[Any], gains: NDArray[Any] | None, noise: float, /) -> None: ...
    def finish(self) -> None: ...
    def next(self, rounds: int, /) -> tuple[_Floats, _Floats, int, int] | None: ...

def places(users: int, coded_bits: int, user_bits: int, /) -> NDArray[np.uint32]: ...
def convolutional(info_bits: int, rate: str, /) -> codec: ...
def ldpc(
    coded_bits: int, checks: list[list[int]], iterations: int, distance: int, sent: list[int], /
) -> codec: ...
def with_crc(inner: codec, bits: int, /) -> codec: ...
def quasi_cyclic_checks(shifts: list[list[int]], lifting: int, /) -> list[list[int]]: ...
def wimax_checks(coded_bits: int, rate: str, /) -> list[list[int]]: ...
def interleaver(length: int, user: int, /) -> NDArray[np.uint32]: ...
