# SPDX-License-Identifier: GPL-3.0-or-later
"""Searches for the joining columns [R; S] with which [[C, C, R], [C, -C, S]] makes fewest errors.

Two words differ by 2e, with e in {0, +1, -1}^K of weight w, and the union bound on the BER goes as
the sum of w 2^-w Q(|Ce| / sigma). With A = (R + S) / 2, B = (R - S) / 2 and e split by block,

    |Ce|^2 = 2 |C e1 + A e3|^2 + 2 |C e2 + B e3|^2,

so for each e3 the sum is a product of two sums over the half code.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from . import parity
from .construction import Matrix

Cost = Callable[[Matrix], float]

_TABULATED_CHIPS = 8  # of the half code: a table then has 7^8 entries
_REACH = 3  # of an entry of A e3 in the tables; beyond it lies under 1% of the weight
_HOT, _COLD = 0.05, 0.002  # the relative rise in cost that is accepted one time in e


def anneal(
    half: Matrix, count: int, noise_var: float, steps: int, rng: np.random.Generator
) -> Iterator[Matrix]:
    """After each step, the best `count` joining columns so far. They always make a UD code."""
    size = len(half)
    cost = (_tabulated if size <= _TABULATED_CHIPS else _estimated)(half, count, noise_var)
    now = math.inf
    while now == math.inf:
        current = best = rng.choice(np.array([-1, 1], np.int8), (2 * size, size - 1))
        now = least = cost(current)
    for temperature in np.geomspace(_HOT, _COLD, steps):
        # A change to both halves of a row keeps the parities, and a change to one does not.
        row, column, both = rng.integers((2 * size, count, 2))
        changed = current.copy()
        changed[slice(row % size, None, size) if both else row, column] *= -1
        then = cost(changed)
        if then < now * math.exp(temperature * rng.exponential()):
            current, now = changed, then
        if now < least:
            best, least = current, now
        yield best[:, :count]


def _offsets(joining: Matrix) -> tuple[Matrix, Matrix]:
    """A and B."""
    top, bottom = np.split(joining, 2)
    return (top + bottom) // 2, (top - bottom) // 2


def _differences(users: int) -> tuple[Matrix, NDArray[np.intp]]:
    """Every e, as columns, and its weight."""
    words = np.indices((3,) * users, np.int8).reshape(users, -1) - 1
    return words, np.count_nonzero(words, axis=0)


def _tabulated(half: Matrix, count: int, noise_var: float) -> Cost:
    """The whole sum, from tables of the half code's sums at each offset."""
    # Q falls faster than exp(-norm / 2 sigma^2): by another root of 2 from norm 4 to norm 8.
    plain, counted = _half_sums(half, 1 / noise_var + math.log(2) / 4)
    words, weights = (each[..., : 3**count // 2 + 1] for each in _differences(count))
    shares = 0.5**weights * np.where(weights, 2, 1)  # -e counts as e does
    by_row = words.astype(np.float32)
    # An entry out of reach counts as the nearest one of its parity, which errs on the safe side.
    entries = np.arange(-count, count + 1)
    places = _REACH + np.sign(entries) * np.minimum(abs(entries), _REACH - (entries + _REACH) % 2)
    strides = (2 * _REACH + 1) ** np.arange(len(half))[::-1]

    def cost(joining: Matrix) -> float:
        if parity.inverse(parity.parities(joining)) is None:
            return math.inf
        a, b = (
            strides @ places[(offset @ by_row).astype(int) + count]
            for offset in _offsets(joining[:, :count])
        )
        return shares @ ((weights * plain[a] + counted[a]) * plain[b] + plain[a] * counted[b])

    return cost


def _half_sums(half: Matrix, rate: float) -> NDArray[np.float32]:
    """For each offset v in reach, the sums of 2^-w exp(-rate |Ce + v|^2), and of w times that."""
    words, weights = _differences(half.shape[1])
    chips, offsets = half @ words, np.arange(-_REACH, _REACH + 1)
    sums = np.zeros((2, len(offsets) ** len(half)), np.float32)
    for odd in (0, 1):  # Ce is all even or all odd, which keeps the histograms small
        levels = np.arange(-_REACH - 1 - odd, _REACH + 3, 2)
        kernel = np.exp(-rate * (levels[:, None] + offsets) ** 2).astype(np.float32)
        near = (weights % 2 == odd) & (abs(chips).max(axis=0) <= levels[-1])
        shape = (len(levels),) * len(half)
        cells = np.ravel_multi_index(tuple((chips[:, near] - levels[0]) // 2), shape)
        for total, factor in zip(sums, (1, weights[near]), strict=True):
            mass = np.bincount(cells, factor * 0.5 ** weights[near], math.prod(shape))
            table = mass.astype(np.float32).reshape(shape)
            for _ in shape:
                table = np.tensordot(table, kernel, (0, 0))
            total += table.ravel()
    return sums


def _estimated(half: Matrix, count: int, noise_var: float) -> Cost:
    """The terms in which one or two parities, or one or two joining users, differ.

    They are the ones that depend most on the columns. C e1 is taken as Gaussian, of covariance
    C C' / 2, so each joining user who differs makes a rival rarer by a factor of its own.
    """
    size = len(half)
    precision = np.linalg.pinv(half @ half.T.astype(float) / 2)
    # Each parity that differs needs a step of 2, in one of two chips and either way.
    flips = np.minimum(np.arange(size), size - np.arange(size))
    by_flips = np.array([4.0**n * math.erfc(math.sqrt(2 * n / noise_var)) for n in flips])
    by_flips = np.minimum.accumulate(np.r_[np.inf, by_flips[1 : size // 2 + 1]])[flips]
    by_flips[0] = 0
    absent = np.arange(size - 1) >= count

    def cost(joining: Matrix) -> float:
        forward = parity.parities(joining)
        if (backward := parity.inverse(forward)) is None:
            return math.inf
        rarity = sum((each * (precision @ each)).sum(axis=0) for each in _offsets(joining)) / 2
        rarity[absent] = 1e3

        def terms(users: NDArray[np.bool_], rows: NDArray[np.bool_]) -> float:
            differing, flipped = _pair_sums(users, 1), _pair_sums(rows, 1).astype(int)
            return (differing * np.exp(-_pair_sums(users, rarity)) * by_flips[flipped]).sum()

        each = np.eye(size - 1, dtype=bool)
        first_row = np.ones((size - 1, 1), bool)  # the parity to which the others are relative
        single_rows = np.hstack([each, first_row])
        return terms(backward @ single_rows.astype(int) % 2, single_rows) + terms(each, forward)

    return cost


def _pair_sums(sets: NDArray[np.bool_], values: NDArray[np.float64] | int) -> NDArray[np.float64]:
    """The sum of `values` over each column of `sets`, and over each two columns added mod 2."""
    weighted = np.pad(sets, ((0, 0), (1, 0))).T * np.asarray(values, float)
    shared = weighted @ np.pad(sets, ((0, 0), (1, 0)))
    return shared.diagonal()[:, None] + shared.diagonal() - 2 * shared
