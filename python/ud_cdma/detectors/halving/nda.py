# SPDX-License-Identifier: GPL-3.0-or-later
"""The recursion of the paper's noiseless decoding algorithm. Arrays are (rows, symbols).

The Embedded Python examples hold a copy of it, which tools/generate.py writes.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...codes.families import Halving
from ...codes.families.parity import inverse, parities


def solve(halving: Halving, counts: NDArray[Any]) -> NDArray[Any]:
    """The indicators m of counts = C m. Each step turns one code into two of half as many chips."""
    if len(counts) == 1:  # one user on one chip
        return counts
    first, second, joined = halve(halving.joining(len(counts)), counts)
    return np.concatenate([solve(halving, first), solve(halving, second), joined])


def halve(joining: NDArray[np.int8], counts: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    """C m1, C m2 and m3, from the two halves of the counts. `joining` is [R; S].

        top    = C m1 + C m2 + R m3
        bottom = C m1 - C m2 + S m3

    In top - bottom = 2 C m2 + (R - S) m3, the parities depend on m3 alone, and give it away.
    """
    half = len(counts) // 2
    gaps = counts[:half] - counts[half:]
    if joining.shape[1] < half:  # entries are +1 and -1, so the rows of C m2 have one parity
        gaps = (gaps[1:] - gaps[0]) >> 1
    joined = times(parity_decoder(joining.tobytes(), len(counts)), gaps & 1) & 1
    top, bottom = np.split(counts - times(joining, joined), 2)
    second = (top - bottom) >> 1
    return bottom + second, second, joined


@cache
def parity_decoder(joining: bytes, chips: int) -> NDArray[np.bool_] | None:
    """The matrix from the parities to m3, mod 2. It takes bytes so that it can be cached."""
    return inverse(parities(np.frombuffer(joining, np.int8).reshape(chips, -1)))


def times(matrix: Any, rows: NDArray[Any]) -> NDArray[np.int32]:
    """NumPy multiplies floats far faster than integers."""
    return (matrix.astype(float) @ rows).astype(np.int32)
