# SPDX-License-Identifier: GPL-3.0-or-later
"""Unique decodability, distances and capacity. None means "not determined": nothing is guessed.

`nodes` bounds each search; the default takes a few seconds at most.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks, model
from .code import Code, check_linear
from .codebook import Codebook
from .codebook_distances import closest_words
from .collisions import Decodability, examine
from .differences import DEFAULT_NODES, Differences, TooLarge, closest_pair, norms, radii
from .real_form import RESOLUTION, RealForm
from .subsets import Subset, best_columns


class Distances(NamedTuple):
    """The least distances between the chips of two different words."""

    manhattan: float | None  # over real and imaginary parts
    squared_euclidean: float | None

    @property
    def euclidean(self) -> float | None:
        return None if self.squared_euclidean is None else math.sqrt(self.squared_euclidean)


def decodability(
    code: Code | Codebook, *, nodes: int = DEFAULT_NODES, modulation: str = "bpsk"
) -> Decodability:
    """Whether all words give different chips; if not, two words of K m bits that do not."""
    nodes = checks.integer("nodes", nodes, 1)
    if isinstance(code, Codebook):
        code.points(modulation)
        if (closest := closest_words(code)) is None:
            return Decodability(None, "the search is too large")
        collision = None if closest.distance else closest.words
        return Decodability(collision is None, "by a search of all words", collision)
    return examine(check_linear(code).matrix, nodes, model.modulation(modulation))


def minimum_distances(
    code: Code | Codebook, *, nodes: int = DEFAULT_NODES, modulation: str = "bpsk"
) -> Distances:
    """Both are 0 for a code that is not uniquely decodable."""
    if isinstance(code, Codebook):
        code.points(modulation)
        by_sum, by_square = closest_words(code, 1), closest_words(code)
        if by_sum is None or by_square is None:
            return Distances(None, None)
        return Distances(by_sum.distance, by_square.distance**2)
    unique = decodability(code, nodes=nodes, modulation=modulation).unique
    if not unique:
        return Distances(None, None) if unique is None else Distances(0, 0)
    form = RealForm.of(code.matrix, model.modulation(modulation))
    chips = form.matrix @ closest_pair(form).astype(float)
    norm, manhattan = float(chips @ chips), float(np.abs(chips).sum())
    search = Differences(form, nodes)
    try:
        for radius in radii(form, norm):
            for _, chips in search.within(radius):
                norm = min(norm, norms(chips).min())
                manhattan = min(manhattan, np.abs(chips).sum(axis=1).min())
                if form.is_ternary:  # nothing lies between this radius and the last
                    break
            if norm <= radius:
                break
    except TooLarge:
        return Distances(None, None)
    squared = _tidy(4 * norm * form.unit**2)
    try:
        while (limit := _next_sum_below(form, manhattan)) ** 2 >= norm:  # a sum s has a norm <= s^2
            if not (found := next(search.within(limit**2, limit), None)):
                break
            manhattan = np.abs(found[1]).sum(axis=1).min()
    except TooLarge:
        return Distances(None, squared)
    return Distances(_tidy(2 * manhattan * form.unit), squared)


def _next_sum_below(form: RealForm, manhattan: float) -> float:
    if form.is_antipodal:  # a Cz with a sum below L is all even
        return (manhattan - 1) // 2 * 2
    return manhattan - (1 if form.is_ternary else 2 * RESOLUTION)


def _tidy(distance: float) -> float:
    """A whole number where it is one."""
    return round(distance) if math.isclose(distance, round(distance)) else float(distance)


def best_users(code: Code, users: int) -> Subset:
    """The `users` columns with the greatest minimum distance, and whether that is proved."""
    return best_columns(check_linear(code).matrix, users)


def sum_capacity(
    code: Code, noise_var: ArrayLike, *, modulation: str = "bpsk"
) -> NDArray[np.float64]:
    """Bits a symbol, all users together, at each noise variance per real dimension.

    It is log2 det(I + A'A / noise_var) / 2, for Gaussian signals on the modulation's axes with its
    energy. No error-correcting code on these signatures does better.
    """
    given = checks.numeric_array("noise_var", noise_var)
    variances = [max(checks.number("noise_var", each, 0), 1e-100) for each in given.flat]
    axes = model.modulation(modulation)._replace(axis_bits=1)
    columns = np.kron(check_linear(code).matrix, axes.weights)
    gains = np.linalg.svd(np.vstack([columns.real, columns.imag]), compute_uv=False)
    powers = gains[gains > RESOLUTION * gains[0]] ** 2
    return np.reshape([np.log2(1 + powers / each).sum() / 2 for each in variances], given.shape)
