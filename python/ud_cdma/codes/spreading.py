# SPDX-License-Identifier: GPL-3.0-or-later
"""From bits to chips."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native, checks
from .base import AnyCode, check_code


def spread(code: AnyCode, bits: ArrayLike, *, modulation: str = "bpsk") -> NDArray[Any]:
    """The sum of all users' chips, C x, x being their points: (symbols, K m) to (symbols, L).

    A user has m = 1, 2, 2 or 4 bits with "bpsk", "qpsk", "4pam" or "16qam"; user 0's come first.
    The chips are float32, or complex64 if the code or the modulation is complex.
    """
    points = check_code(code).points(modulation)
    rows, bare = checks.symbol_rows("bits", bits, code.users * points.bits)
    chips = _modulator(code, points.name).spread(checks.bits("bits", rows))
    return chips[0] if bare else chips


def spread_apart(code: AnyCode, bits: ArrayLike, *, modulation: str = "bpsk") -> NDArray[Any]:
    """Each user's own chips: (symbols, K m) to (symbols, K, L)."""
    each = check_code(code).points(modulation).bits
    rows = checks.bits("bits", checks.symbol_rows("bits", bits, code.users * each)[0])
    labels = rows.reshape(-1, code.users, each) @ (1 << np.arange(each)[::-1])
    sent = code.sent(modulation).T
    return sent.astype("c8" if np.iscomplexobj(sent) else "f4")[np.arange(code.users), labels]


@lru_cache(maxsize=8)
def _modulator(code: AnyCode, modulation: str) -> _native.modulator:
    return _native.modulator(code.native, modulation)
