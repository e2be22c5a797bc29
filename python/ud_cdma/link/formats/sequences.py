# SPDX-License-Identifier: GPL-3.0-or-later
"""The pseudo-random sequences of the burst formats."""

from __future__ import annotations

import hashlib

import numpy as np
from numpy.typing import NDArray


def random_bytes(label: str, count: int) -> bytes:
    """A fixed pseudo-random sequence for each label, which any language can reproduce."""
    return hashlib.shake_128(f"ud-cdma {label}".encode()).digest(count)


def random_bits(label: str, count: int) -> NDArray[np.uint8]:
    return to_bits(random_bytes(label, (count + 7) // 8))[:count]


def to_bits(data: bytes) -> NDArray[np.uint8]:
    return np.unpackbits(np.frombuffer(data, np.uint8))


def to_signs(bits: NDArray[np.uint8]) -> NDArray[np.float32]:
    return 2 * bits.astype(np.float32) - 1
