"""From bits to chips."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native, checks
from .code import Code, check_code


def spread(code: Code, bits: ArrayLike) -> NDArray[np.float32]:
    """The sum of all users' chips, C x with x = 2 bits - 1: (symbols, K) to (symbols, L)."""
    rows, bare = checks.symbol_rows("bits", bits, check_code(code).users)
    chips = _modulator(code).spread(checks.bits("bits", rows))
    return chips[0] if bare else chips


@lru_cache(maxsize=8)
def _modulator(code: Code) -> _native.modulator:
    return _native.modulator(code.native)
