# SPDX-License-Identifier: GPL-3.0-or-later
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

class tuning:
    settled_doubt: float
    uncancelled_doubt: float
    least_progress: float
    late_round: int
    late_progress: float
    soft_progress: float
    power_symbols: int
    retry_gain: float
    trial_symbols: int
    least_wrong_symbols: int
    hard_share: float
    harmless_ber: float
    failed_ber: float
    overfit: float
    fit_deviations: float
    rounding: float
    hard_llr: float
    soft_bits: int
    soft_share: float
    early_soft_share: float

class memory: ...

class codec:
    info_bits: int
    coded_bits: int
    def encode(self, info: NDArray[np.uint8], /) -> NDArray[np.uint8]: ...
    def decode(self, llrs: _Floats, kept: memory, /) -> tuple[_Floats, _Floats, _Floats]: ...

class frame_decoder:
    settled: bool
    detected: _Floats
    priors: _Floats
    def __init__(self, code: code, codec: codec, modulation: str, detector: str, /) -> None: ...
    def restart(self) -> None: ...
    def round(self, chips: NDArray[Any], gains: NDArray[Any] | None, noise: float, /) -> int: ...
    def try_search(self, chips: NDArray[Any], gains: Any, noise: float, /) -> bool: ...
    def words(self) -> tuple[_Floats, _Floats, _Floats]: ...

def places(users: int, coded_bits: int, user_bits: int, /) -> NDArray[np.uint32]: ...
def convolutional(info_bits: int, rate: str, /) -> codec: ...
def ldpc(coded_bits: int, checks: list[list[int]], iterations: int, distance: int, /) -> codec: ...
def with_crc(inner: codec, /) -> codec: ...
def wimax_checks(coded_bits: int, rate: str, /) -> list[list[int]]: ...
def interleaver(length: int, user: int, /) -> NDArray[np.uint32]: ...
