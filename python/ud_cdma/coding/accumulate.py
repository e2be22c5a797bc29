# SPDX-License-Identifier: GPL-3.0-or-later
"""An irregular repeat-accumulate code of rate 1/2, made for the loop.

The codes of IEEE 802.16e need fair LLRs before they give any help, and in the first round of an
overloaded channel they get none. Here the bits that are repeated most, and the checks that have
only one information bit, give some from the start. The degrees are the best of a grid, by density
evolution through the linear detector on 8x13 and plus-16x33. What is sent depends on them.
"""

from __future__ import annotations

import numpy as np

from . import _compiled

MIN_INFO_BITS, MAX_INFO_BITS = 256, 2**15
ITERATIONS = 4  # for each round: more take longer than the rounds that they save

_REPEATS, _MANY_REPEATS, _MANY_EVERY = 3, 40, 20
_LIGHT_EVERY = 5


def parity_checks(info_bits: int) -> list[list[int]]:
    """Check i sums some information bits, and parity bits i - 1 and i."""
    index = np.arange(info_bits)
    copies = index.repeat(np.where(index % _MANY_EVERY == 0, _MANY_REPEATS, _REPEATS))
    copies = copies[_compiled.interleaver(len(copies), 0)]
    light = index % _LIGHT_EVERY == 0
    sizes = np.ones(info_bits, int)
    shares = np.arange((~light).sum() + 1) * (len(copies) - light.sum()) // (~light).sum()
    sizes[~light] = np.diff(shares)
    return [
        [*np.unique(bits).tolist(), *range(info_bits + max(i - 1, 0), info_bits + i + 1)]
        for i, bits in enumerate(np.split(copies, sizes.cumsum()[:-1]))
    ]
