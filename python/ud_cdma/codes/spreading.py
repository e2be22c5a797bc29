"""From bits to chips."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

from numpy.typing import ArrayLike, NDArray

from .. import _native, checks, model
from .code import Code, check_code


def spread(code: Code, bits: ArrayLike, *, modulation: str = "bpsk") -> NDArray[Any]:
    """The sum of all users' chips, C x, x being their points: (symbols, K m) to (symbols, L).

    A user has m = 1, 2, 2 or 4 bits with "bpsk", "qpsk", "4pam" or "16qam"; user 0's come first.
    The chips are float32, or complex64 if the code or the modulation is complex.
    """
    points = model.modulation(modulation)
    rows, bare = checks.symbol_rows("bits", bits, check_code(code).users * points.bits)
    chips = _modulator(code, points.name).spread(checks.bits("bits", rows))
    return chips[0] if bare else chips


@lru_cache(maxsize=8)
def _modulator(code: Code, modulation: str) -> _native.modulator:
    return _native.modulator(code.native, modulation)
