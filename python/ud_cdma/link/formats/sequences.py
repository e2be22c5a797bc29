# SPDX-License-Identifier: GPL-3.0-or-later
"""The fixed sequences of the burst format."""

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


def _m_sequence(degree: int, tap: int) -> NDArray[np.float32]:
    bits = [1] * degree
    while len(bits) < 2**degree - 1:
        bits.append(bits[-degree] ^ bits[-tap])
    return to_signs(np.array(bits, np.uint8))


# The search looks at products of neighbouring chips, as a carrier offset only turns these by a
# constant. They sum to almost 0, so that DC and tones do not match.
PREAMBLE_STEPS = _m_sequence(7, 6)
PREAMBLE = np.cumprod(np.r_[1, PREAMBLE_STEPS]).astype(np.float32)
PILOT = _m_sequence(5, 3)
