# SPDX-License-Identifier: GPL-3.0-or-later
"""The joining columns [R; S], which tie the two halves of a doubled code together.

With the indicators m split into m1, m2 and m3 by column block, and u = C m:

    (u_top + u_bottom) / 2 = C m1 + (R + S) / 2 m3
    (u_top - u_bottom) / 2 = C m2 + (R - S) / 2 m3

So once m3 is fixed, two independent problems of half the size remain.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...codes.families import Halving, parity


def halves(counts: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The sum and difference problems, along the last axis."""
    top, bottom = np.split(counts, 2, axis=-1)
    return (top + bottom) / 2, (top - bottom) / 2


def all_patterns(free: NDArray[np.bool_]) -> NDArray[np.int8]:
    """Every row of 0s and 1s that is 0 where `free` is False."""
    count = int(free.sum())
    hypotheses = np.zeros((2**count, len(free)), np.int8)
    hypotheses[:, free] = np.arange(2**count)[:, None] >> np.arange(count) & 1
    return hypotheses


def likeliest(
    halving: Halving, counts: NDArray[Any], free: NDArray[np.bool_], width: int
) -> tuple[NDArray[np.int8], NDArray[np.float64]]:
    """For unit gains, the `width` values of m3 with the least bound on the distance.

    The entries of C m1 share one parity, and so do those of C m2. Given these two, m3 fixes the
    parity of every entry of both halves, and rounding to it bounds the distance from below. The
    paper's columns tie each four indicators to four parities. With others, the parities are chosen.
    Returns (symbols, width, half - 1) indicators, and the least bound of those left out.
    """
    symbols, groups = len(counts), counts.shape[1] // 8
    total, difference = (_parity_costs(half) for half in halves(counts))
    # cost[symbol, entry, parity that m3 gives, the four pairs of common parities]
    cost = 2 * np.stack(
        [total[..., ::s] + difference[..., ::d] for s in (1, -1) for d in (1, -1)], axis=-1
    )
    options, option_costs = [], []
    mixing = parity.parities(halving.joining(counts.shape[1]))
    blocks = np.pad(mixing, (1, 0)) if halving.papers else np.eye(4 * groups)
    for group, allowed in enumerate(np.r_[False, free | (not halving.papers)].reshape(groups, 4)):
        own = slice(4 * group, 4 * group + 4)
        hypotheses = all_patterns(allowed)
        parities = (hypotheses @ blocks[own, own].T).astype(int) & 1
        options.append(hypotheses)
        option_costs.append(cost[:, 4 * group + np.arange(4), parities].sum(axis=2))

    # Groups not yet chosen count at their cheapest, so a kept prefix has a completion as good.
    cheapest = [costs.min(axis=1, keepdims=True) for costs in option_costs]
    bounds = np.sum(cheapest, axis=0)
    indicators = np.zeros((symbols, 1, 0), np.int8)
    left_out = np.full(symbols, np.inf)
    rows = np.arange(symbols)[:, None]
    for hypotheses, costs, least in zip(options, option_costs, cheapest, strict=True):
        bounds = (bounds[:, :, None] + (costs - least)[:, None]).reshape(symbols, -1, 4)
        keys = bounds.min(axis=2)
        order = np.argsort(keys, axis=1, kind="stable")
        if order.shape[1] > width:
            left_out = np.minimum(left_out, keys[rows[:, 0], order[:, width]])
        kept = order[:, :width]
        prefix, option = np.divmod(kept, len(hypotheses))
        indicators = np.concatenate([indicators[rows, prefix], hypotheses[option]], axis=2)
        bounds = bounds[rows, kept]
    if halving.papers:
        return indicators[..., 1:], left_out
    # Empty positions are set to 0. No word has those parities, so the bound does no harm.
    unmixing = np.array(parity.inverse(mixing), np.int8)
    return indicators[..., 1:] @ unmixing.T & free.astype(np.int8), left_out


def _parity_costs(values: NDArray[Any]) -> NDArray[Any]:
    """Squared distance to the nearest even and the nearest odd number, along a new last axis."""
    to_even = np.abs(values - 2 * np.rint(values / 2))
    return np.stack([to_even**2, (1 - to_even) ** 2], axis=-1)
