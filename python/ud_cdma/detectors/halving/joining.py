"""The joining columns [R; J], which tie the two halves of a doubled code together.

With the marks m split into m1, m2 and m3 by column block, u = C m and B = (J - R) / 2:

    (u_top + u_bottom) / 2 = C m1 + (J - B) m3
    (u_top - u_bottom) / 2 = C m2 - B m3

So once m3 is fixed, two independent problems of half the size remain.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...codes.families.construction import joining_block


@cache
def mixing(half: int) -> NDArray[np.float64]:
    """B, of shape (half, half - 1)."""
    return (1 - joining_block(half)) / 2.0


def unmix(parities: NDArray[Any]) -> NDArray[Any]:
    """The m3 for which B m3 has these parities, along the first axis."""
    if len(parities) < 4:
        return parities[1:]
    # Each 4x4 block of B maps (a, b, c, d) to (a, a+b+d, a+b+c, a+b+c+d).
    p0, p1, p2, p3 = (parities[row::4] for row in range(4))
    marks = np.stack([p0, p0 ^ p1 ^ p2 ^ p3, p1 ^ p3, p2 ^ p3], axis=1)
    return marks.reshape(parities.shape)[1:]


def halves(
    counts: NDArray[Any], joined: NDArray[Any] | None = None
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The sum and difference problems, along the last axis, given `joined` = diag(h) m3."""
    top, bottom = np.split(counts, 2, axis=-1)
    total, difference = (top + bottom) / 2, (top - bottom) / 2
    if joined is None:
        return total, difference
    mixed = joined @ mixing(top.shape[-1]).T
    return total - joined.sum(axis=-1, keepdims=True) + mixed, difference + mixed


def all_patterns(free: NDArray[np.bool_]) -> NDArray[np.int8]:
    """Every row of 0s and 1s that is 0 where `free` is False."""
    count = int(free.sum())
    patterns = np.zeros((2**count, len(free)), np.int8)
    patterns[:, free] = np.arange(2**count)[:, None] >> np.arange(count) & 1
    return patterns


def likeliest(
    counts: NDArray[Any], free: NDArray[np.bool_], width: int
) -> tuple[NDArray[np.int8], NDArray[np.float64]]:
    """For unit gains, the `width` values of m3 with the least bound on the distance.

    The entries of C m1 share one parity, and so do those of C m2. Given these two, B m3 fixes the
    parity of every entry of both halves, and rounding to it bounds the distance from below.
    Returns (symbols, width, half - 1) marks, and the least bound of those left out.
    """
    symbols, groups = len(counts), counts.shape[1] // 8
    total, difference = (_parity_costs(half) for half in halves(counts))
    # cost[symbol, entry, parity of B m3, the four pairs of common parities]
    cost = 2 * np.stack(
        [total[..., ::s] + difference[..., ::d] for s in (1, -1) for d in (1, -1)], axis=-1
    )
    options, option_costs = [], []
    for group, allowed in enumerate(np.r_[False, free].reshape(groups, 4)):
        patterns = all_patterns(allowed)
        parities = (patterns @ mixing(8)[4:, 3:].T).astype(int) & 1
        options.append(patterns)
        option_costs.append(cost[:, 4 * group + np.arange(4), parities].sum(axis=2))

    # Groups not yet chosen count at their cheapest, so a kept prefix has a completion as good.
    cheapest = [costs.min(axis=1, keepdims=True) for costs in option_costs]
    bounds = np.sum(cheapest, axis=0)
    marks = np.zeros((symbols, 1, 0), np.int8)
    left_out = np.full(symbols, np.inf)
    rows = np.arange(symbols)[:, None]
    for patterns, costs, least in zip(options, option_costs, cheapest, strict=True):
        bounds = (bounds[:, :, None] + (costs - least)[:, None]).reshape(symbols, -1, 4)
        keys = bounds.min(axis=2)
        order = np.argsort(keys, axis=1, kind="stable")
        if order.shape[1] > width:
            left_out = np.minimum(left_out, keys[rows[:, 0], order[:, width]])
        kept = order[:, :width]
        prefix, option = np.divmod(kept, len(patterns))
        marks = np.concatenate([marks[rows, prefix], patterns[option]], axis=2)
        bounds = bounds[rows, kept]
    return marks[..., 1:], left_out


def _parity_costs(values: NDArray[Any]) -> NDArray[Any]:
    """Squared distance to the nearest even and the nearest odd number, along a new last axis."""
    to_even = np.abs(values - 2 * np.rint(values / 2))
    return np.stack([to_even**2, (1 - to_even) ** 2], axis=-1)
