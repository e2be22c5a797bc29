"""The union bound on the BER of ML detection in AWGN.

    BER <= 1/K sum over z of w 2^-w Q(|Cz| / sigma),

z running over the differences of two words, and w being the number of users who differ.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from .code import Code, check_code
from .differences import Differences, norms
from .families.halving import LEAF_CHIPS, Halving

MAX_LISTED_USERS = 15
_ANGLES = 32
_NEGLIGIBLE = 600.0  # an exponent; the cap keeps ratios from being 0 / 0

Floats = NDArray[np.float64]


def union_bound(code: Code, noise_var: ArrayLike) -> Floats | None:
    """The bound at each noise variance, with every term in it. None if the code is too large.

    It takes any code of up to 15 users, and standard and grown codes of 16 chips.
    """
    given = checks.numeric_array("noise_var", noise_var)
    variances = [max(checks.number("noise_var", each, 0), 1e-100) for each in given.flat]
    if check_code(code).halving and code.chips == 2 * LEAF_CHIPS:
        # Craig's form of Q is an integral of exponentials, and those factor over the two halves.
        nodes, weights = np.polynomial.legendre.leggauss(_ANGLES)
        rates = 0.5 / np.sin((nodes + 1) * np.pi / 4) ** 2
        total = _exponential_sum(code)
        sums = [weights @ [total(rate / each) for rate in rates] / 4 for each in variances]
    elif code.users <= MAX_LISTED_USERS:
        terms = _spectrum(code)
        sums = [
            sum(weight * math.erfc(math.sqrt(norm / each / 2)) / 2 for norm, weight in terms)
            for each in variances
        ]
    else:
        return None
    return np.reshape(sums, given.shape) / code.users


@lru_cache(maxsize=4)
def _spectrum(code: Code) -> list[tuple[int, float]]:
    """Each norm, with the sum of w 2^-w over the z that have it."""
    totals = np.zeros(code.chips * code.users**2 + 1)
    for words, chips in Differences(code, 10**9).within(np.inf):
        differing = np.count_nonzero(words, axis=1)
        totals += np.bincount(norms(chips).astype(int), 2 * differing / 2.0**differing, len(totals))
    return [(int(norm), totals[norm]) for norm in np.flatnonzero(totals)]


@lru_cache(maxsize=4)
def _exponential_sum(code: Code) -> Callable[[float], float]:
    """From `rate` to the sum of w 2^-w exp(-rate |Cz|^2)."""
    assert code.halving
    halving = code.halving
    leaf_slots = len(halving.walsh_slots) + len(halving.seed_slots)
    joining = 2 * leaf_slots + np.flatnonzero(halving.occupied[2 * leaf_slots :])
    words, differing = _all_differences(len(joining))
    top, bottom = np.split(words @ halving.matrix[:, joining].T, 2, axis=1)
    halves = [
        _Half(halving, halving.occupied[start : start + leaf_slots], offsets)
        for start, offsets in ((0, (top + bottom) // 2), (leaf_slots, (top - bottom) // 2))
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
        seeds = halving.seed_slots[occupied[halving.seed_slots]]
        words, self._differing = _all_differences(len(seeds))
        along = np.abs((offsets[:, None] + words @ leaf[:, seeds].T) @ leaf[:, halving.walsh_slots])
        present = occupied[halving.walsh_slots]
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
