# SPDX-License-Identifier: GPL-3.0-or-later
"""From bits to chips."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native, checks
from .base import AnyCode, check_code

SILENT = 128
"""In place of a user's bits: it sends nothing in this symbol. As `modulator::silent` in C++."""


def spread(code: AnyCode, bits: ArrayLike, *, modulation: str = "bpsk") -> NDArray[Any]:
    """The sum of all users' chips, C x, x being their points: (symbols, K m) to (symbols, L).

    A user has m = 1, 2, 2 or 4 bits with "bpsk", "qpsk", "4pam" or "16qam"; user 0's come first.
    The chips are float32, or complex64 if the code or the modulation is complex.
    """
    points = check_code(code).points(modulation)
    rows, bare = checks.symbol_rows("bits", bits, code.users * points.bits)
    chips = _modulator(code, points.name).spread(_bytes(rows))
    return chips[0] if bare else chips


def spread_apart(code: AnyCode, bits: ArrayLike, *, modulation: str = "bpsk") -> NDArray[Any]:
    """Each user's own chips: (symbols, K m) to (symbols, K, L)."""
    each = check_code(code).points(modulation).bits
    rows = _bytes(checks.symbol_rows("bits", bits, code.users * each)[0])
    labels = rows.reshape(-1, code.users, each) @ (1 << np.arange(each)[::-1])
    sent = np.pad(code.sent(modulation).T, ((0, 0), (0, 1), (0, 0)))  # a last label for silence
    sent = sent.astype("c8" if np.iscomplexobj(sent) else "f4")
    return sent[np.arange(code.users), np.minimum(labels, 2**each)]


def modulate(code: AnyCode, bits: ArrayLike, modulation: str) -> NDArray[Any]:
    """The users' points: (symbols, K m) to (symbols, K)."""
    points = check_code(code).points(modulation)
    rows = _bytes(checks.symbol_rows("bits", bits, code.users * points.bits)[0])
    if rows.max(initial=0) < SILENT:
        return points.map(rows)
    is_silent = (rows == SILENT).reshape(len(rows), code.users, -1).any(axis=2)
    return np.where(is_silent, 0, points.map(rows & 1))


def _bytes(rows: NDArray[Any]) -> NDArray[np.uint8]:
    """Bits, or `SILENT`."""
    if rows.dtype == np.uint8 and rows.max(initial=0) <= 1:
        return np.ascontiguousarray(rows)
    is_silent = rows == SILENT
    return checks.bits("bits", np.where(is_silent, False, rows)) | is_silent * np.uint8(SILENT)


@lru_cache(maxsize=8)
def _modulator(code: AnyCode, modulation: str) -> _native.modulator:
    return _native.modulator(code.native, modulation)
