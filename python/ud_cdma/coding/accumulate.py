# SPDX-License-Identifier: GPL-3.0-or-later
"""An irregular repeat-accumulate code of rate 1/2, made for the loop.

The codes of IEEE 802.16e need fair LLRs before they give any help, and in the first round of an
overloaded channel they get none. Here the bits that are repeated most, and the checks that have
only one information bit, give some from the start. The degrees are the best of a grid, by density
evolution through the linear detector on 8x13 and plus-16x33. What is sent depends on them.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from . import _compiled

MIN_INFO_BITS, MAX_INFO_BITS = 256, 2**15
ITERATIONS = 4  # for each round: more take longer than the rounds that they save

_REPEATS, _MANY_REPEATS, _MANY_EVERY = 3, 40, 20  # one bit in 20 is repeated 40 times
_LIGHT_EVERY = 5  # one check in 5 has only one information bit
_MAX_PASSES = 100  # no length takes half as many


def parity_checks(info_bits: int) -> list[list[int]]:
    """Check i sums some information bits, and parity bits i - 1 and i."""
    index = np.arange(info_bits)
    copies = index.repeat(np.where(index % _MANY_EVERY == 0, _MANY_REPEATS, _REPEATS))
    copies = copies[_compiled.interleaver(len(copies), 0)]
    light = index % _LIGHT_EVERY == 0
    sizes = np.ones(info_bits, int)
    shares = np.arange((~light).sum() + 1) * (len(copies) - light.sum()) // (~light).sum()
    sizes[~light] = np.diff(shares)
    _spread(copies, index.repeat(sizes))
    return [
        [*np.unique(bits).tolist(), *range(info_bits + max(i - 1, 0), info_bits + i + 1)]
        for i, bits in enumerate(np.split(copies, sizes.cumsum()[:-1]))
    ]


def effective_distance(info_bits: int) -> int:
    """The `distance` that gives a word its doubt, as no short search finds it in a long code.

    The likeliest mistakes are words of four information bits, whose number falls as
    1 / info_bits^2. This makes the doubt a bound on their sum, at the least SNR that decodes.
    """
    return round(3 * math.log2(info_bits)) - 14


def _spread(copies: NDArray[np.intp], checks: NDArray[np.intp]) -> None:
    """Swaps `copies`, which go into `checks`, until no one or two bits make a light codeword.

    Parity bits are 1 from a word's first copy to its second, from the third to the fourth, and so
    on. So a bit's copies must lie apart, and those of two bits must not all lie side by side.
    """
    info_bits = int(checks[-1]) + 1
    # About as many pairs of bits as this weight's cube over info_bits / 4 are lighter: some 30.
    weight = next(w for w in range(info_bits) if w**3 >= 8 * info_bits)
    for attempt in range(1, _MAX_PASSES):
        few = np.flatnonzero(copies % _MANY_EVERY)
        places = few[np.argsort(copies[few], kind="stable")].reshape(-1, _REPEATS)
        places = places[places[:, 0].argsort()]
        at = checks[places]
        is_light = (np.diff(at) < weight).any(axis=1)
        for lag in range(1, len(at)):
            if (at[lag:, 0] - at[:-lag, 0]).min() >= weight:
                break
            is_light[lag:] |= 2 + sum(np.abs(each[lag:] - each[:-lag]) for each in at.T) < weight
        if not is_light.any():
            return
        others = _compiled.interleaver(len(copies), attempt)
        for place, other in zip(places[is_light, 1], others, strict=False):
            copies[[place, other]] = copies[[other, place]]
