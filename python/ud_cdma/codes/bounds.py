# SPDX-License-Identifier: GPL-3.0-or-later
"""The union bound on the BER of ML detection in AWGN.

    BER <= 1/K sum over z of w 2^-w Q(|Cz| / sigma),

z running over the differences of two words, and w being the number of users who differ.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks, model
from .code import Code, check_linear
from .differences import Differences, norms
from .families.halving import LEAF_CHIPS, Halving
from .real_form import RealForm

MAX_LISTED_USERS = 15  # all 3^15 differences of words are listed: 14 million
_ANGLES = 32  # Gauss-Legendre nodes for Craig's integral form of Q
_FEW_VARIANCES, _TABLE_RATES = 64, 96  # a longer curve comes from a table, to within 2%
_LAST_RATE = 100.0  # at which the nearest words weigh e^-100
_BINS_PER_OCTAVE = 4096  # whole norms that matter stay apart, and others move a term by under 1e-5
_NEGLIGIBLE = 600.0  # an exponent; the cap keeps ratios from being 0 / 0

Floats = NDArray[np.float64]


def union_bound(code: Code, noise_var: ArrayLike, *, modulation: str = "bpsk") -> Floats | None:
    """The bound at each noise variance, with every term in it. None if the code is too large.

    It takes any code of up to 15 users, and standard, grown and `plus` codes of 16 chips, with BPSK
    or QPSK. On a complex code, a QPSK user counts as two.
    """
    given = checks.numeric_array("noise_var", noise_var)
    points = model.modulation(modulation)
    form = RealForm.of(check_linear(code).matrix, points)
    variances = [
        max(checks.number("noise_var", each, 0) / form.unit**2, 1e-100) for each in given.flat
    ]
    if points.axis_bits > 1:
        return None
    if isinstance(form.family, Halving) and len(form.matrix) == 2 * LEAF_CHIPS:
        # Craig's form of Q is an integral of exponentials, and those factor over the two halves.
        nodes, weights = np.polynomial.legendre.leggauss(_ANGLES)
        rates = 0.5 / np.sin((nodes + 1) * np.pi / 4) ** 2
        total = _exponential_sum(form.family)
        if len(variances) > _FEW_VARIANCES:
            total = _interpolated(total, rates.min() / max(variances))
        sums = [weights @ [total(rate / each) for rate in rates] / 4 for each in variances]
    elif form.bits <= MAX_LISTED_USERS:
        terms = _spectrum(form)
        sums = [
            sum(weight * math.erfc(math.sqrt(norm / each / 2)) / 2 for norm, weight in terms)
            for each in variances
        ]
    else:
        return None
    return np.reshape(sums, given.shape) / form.bits


def _interpolated(total: Callable[[float], float], least: float) -> Callable[[float], float]:
    """`total` from a table, as each value takes 10 ms. Its logarithm is nearly a straight line."""
    rates = np.geomspace(min(least, _LAST_RATE / 2), _LAST_RATE, _TABLE_RATES)
    logs = np.log([max(total(rate), 1e-300) for rate in rates])
    return lambda rate: math.exp(np.interp(rate, rates, logs, right=-math.inf))


def _spectrum(form: RealForm) -> list[tuple[float, float]]:
    """Each norm, with the sum of w 2^-w over the z that have it. Near norms give their mean."""
    least, bins = 2.0**-48, 72 * _BINS_PER_OCTAVE
    totals, moments = np.zeros((2, bins))
    for words, chips in Differences(form, 10**9).within(np.inf):
        differing, sizes = np.count_nonzero(words, axis=1), norms(chips)
        where = (np.log2(np.maximum(sizes, least) / least) * _BINS_PER_OCTAVE).astype(int)
        weights = 2 * differing / 2.0**differing
        totals += np.bincount(where, weights, bins)
        moments += np.bincount(where, weights * sizes, bins)
    return [(moments[at] / totals[at], totals[at]) for at in np.flatnonzero(totals)]


def _exponential_sum(halving: Halving) -> Callable[[float], float]:
    """From `rate` to the sum of w 2^-w exp(-rate |Cz|^2)."""
    leaf_positions = len(halving.walsh_positions) + len(halving.seed_positions)
    joining = 2 * leaf_positions + np.flatnonzero(halving.occupied[2 * leaf_positions :])
    words, differing = _all_differences(len(joining))
    top, bottom = np.split(words @ halving.matrix[:, joining].T, 2, axis=1)
    halves = [
        _Half(halving, halving.occupied[start : start + leaf_positions], offsets)
        for start, offsets in ((0, (top + bottom) // 2), (leaf_positions, (top - bottom) // 2))
    ]

    def total(rate: float) -> float:
        (plain, counted), (other_plain, other_counted) = (half.sums(2 * rate) for half in halves)
        weighted = (differing * plain + counted) * other_plain + plain * other_counted
        return float(weighted @ 0.5**differing)

    return total


class _Half:
    """An 8-chip half. Given the joining and the seed users, its Walsh users are independent."""

    def __init__(
        self, halving: Halving, occupied: NDArray[np.bool_], offsets: NDArray[np.int64]
    ) -> None:
        leaf = halving.matrix[:LEAF_CHIPS].astype(int)
        seeds = halving.seed_positions[occupied[halving.seed_positions]]
        words, self._differing = _all_differences(len(seeds))
        along = np.abs(
            (offsets[:, None] + words @ leaf[:, seeds].T) @ leaf[:, halving.walsh_positions]
        )
        present = occupied[halving.walsh_positions]
        # Signs and order do not matter, which leaves few different cases.
        cases = np.dstack([np.sort(along[..., present]), np.sort(along[..., ~present])])
        keys = cases.astype(np.uint8, order="C").view(np.uint64).ravel()
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        self._cases = cases.reshape(-1, LEAF_CHIPS)[first].T.copy()
        self._which, self._present = which.reshape(along.shape[:2]), int(present.sum())

    def sums(self, rate: float) -> tuple[Floats, Floats]:
        """For each offset, the sums of 2^-w exp(-rate norm), and of w times that."""
        same, up, down = (
            np.exp(-np.minimum(rate * (np.arange(256) + step) ** 2 / LEAF_CHIPS, _NEGLIGIBLE))
            for step in (0, LEAF_CHIPS, -LEAF_CHIPS)
        )
        changed = (up + down) / 2
        present, absent = np.split(self._cases, [self._present])
        plain = (same + changed)[present].prod(axis=0) * same[absent].prod(axis=0)
        counted = plain * (changed / (same + changed))[present].sum(axis=0)
        plain, counted, shares = plain[self._which], counted[self._which], 0.5**self._differing
        return plain @ shares, counted @ shares + plain @ (shares * self._differing)


def _all_differences(users: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    words = np.array(list(product((0, 1, -1), repeat=users)), np.int64)
    return words, np.abs(words).sum(axis=1)
