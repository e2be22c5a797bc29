# SPDX-License-Identifier: GPL-3.0-or-later
"""The distances of a codebook: within one user's codewords, and between all users' sums."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .codebook import Codebook
from .real_form import RESOLUTION

# Differences in each half of the users, for a search of seconds. A k-d tree helps only in few
# dimensions. The first allows 6 users of 8 codewords on 4 chips, and 10 users of 4 on 5.
_MOST_IN_TREE, _TREE_DIMENSIONS, _MOST_PLAIN = 400_000, 10, 5000


class Closest(NamedTuple):
    distance: float  # 0 if the words collide
    words: tuple[NDArray[np.uint8], NDArray[np.uint8]]  # their bits, user after user


def user_distances(book: Codebook) -> tuple[float, float]:
    """The least Euclidean and product distances between two codewords of one user.

    The product, which counts in fading, runs over the chips on which the two differ.
    """
    first, second = np.triu_indices(book.codewords.shape[1], 1)
    gaps = np.abs(book.codewords[:, first] - book.codewords[:, second])
    products = np.where(gaps > _tolerance(book), gaps, 1).prod(axis=0)
    return float(np.linalg.norm(gaps, axis=0).min()), float(products.min())


def closest_words(book: Codebook, norm: int = 2) -> Closest | None:
    """The two words of all users whose chips are nearest, or None if the search is too large.

    Their difference is one from the first half of the users plus one from the rest. So each of the
    first kind looks for its nearest opposite among the second.
    """
    from scipy.spatial import KDTree

    size = book.codewords.shape[1]
    pairs = np.array([(0, 0), *np.argwhere(~np.eye(size, dtype=bool))])  # of a user's codewords
    steps = (book.codewords[:, pairs[:, 0]] - book.codewords[:, pairs[:, 1]]).T
    steps = np.concatenate([steps.real, steps.imag], axis=2) if book.is_complex else steps
    halves = np.array_split(steps, 2)  # each (users, pairs, dimensions)
    most = _MOST_IN_TREE if steps.shape[2] <= _TREE_DIMENSIONS else _MOST_PLAIN
    if len(pairs) ** len(halves[0]) > most:
        return None
    left, right = map(_sums, halves)
    bound = np.linalg.norm(steps[:, 1:], norm, axis=2).min() * (1 + RESOLUTION)
    distances, partners = KDTree(right).query(-left, p=norm, distance_upper_bound=bound)
    # Where the first half's bits are the same in both words, the second half's must differ.
    alone = np.append(np.inf, np.linalg.norm(right[1:], norm, axis=1))
    distances[0], partners[0] = alone.min(), alone.argmin()
    best = distances.argmin()
    chosen = np.unravel_index(best * len(right) + partners[best], [len(pairs)] * book.users)
    bits = np.unpackbits(pairs[list(chosen)].T.astype(np.uint8)[..., None], axis=2)
    first, second = bits[..., -book.points().bits :].reshape(2, -1)
    distance = float(distances[best])
    return Closest(distance if distance > _tolerance(book) else 0, (first, second))


def _sums(steps: NDArray[Any]) -> NDArray[Any]:
    """Every sum of one step from each user, with the first user's changing slowest."""
    sums = np.zeros((1, steps.shape[2]))
    for own in steps:
        sums = (sums[:, None] + own).reshape(-1, steps.shape[2])
    return sums


def _tolerance(book: Codebook) -> float:
    """As for a matrix."""
    return 2 * RESOLUTION * float(np.abs(book.codewords).max())
