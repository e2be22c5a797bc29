# SPDX-License-Identifier: GPL-3.0-or-later
"""Looks for two words with the same chips."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model import MODULATIONS, Modulation
from .differences import Differences, TooLarge, closest_pair
from .families import Halving
from .families.construction import Matrix, max_users
from .families.halving import LEAF_CHIPS
from .real_form import RESOLUTION, RealForm


class Decodability(NamedTuple):
    unique: bool | None
    reason: str
    collision: tuple[NDArray[np.uint8], NDArray[np.uint8]] | None = None  # words with equal chips

    def __bool__(self) -> bool:
        """True only if the code is proved uniquely decodable."""
        return self.unique is True


def examine(
    matrix: NDArray[Any], nodes: int, modulation: Modulation = MODULATIONS["bpsk"]
) -> Decodability:
    """As `codes.decodability`, for a bare matrix."""
    form = RealForm.of(matrix, modulation)
    if _is_unique_by_construction(form, nodes):
        return Decodability(True, "by its construction")
    difference = closest_pair(form)
    if np.linalg.norm(form.matrix @ difference.astype(float)) > RESOLUTION:
        # With as many bits again, the search would take long to see that the users are independent.
        users = RealForm.of(matrix, modulation._replace(axis_bits=1))
        if np.linalg.matrix_rank(users.matrix, 2 * RESOLUTION) == users.bits:
            return Decodability(True, "its columns are independent")
        try:
            found = next(Differences(_as_antipodal(form), nodes).within(0), None)
        except TooLarge:
            return Decodability(None, "the search is too large")
        if found is None:
            return Decodability(True, "by exhaustive search")
        difference = found[0][np.count_nonzero(found[0], axis=1).argmin()]
    words = (_word(sign * difference, matrix.shape[1], modulation) for sign in (1, -1))
    return Decodability(False, "two words give the same chips", (next(words), next(words)))


def _word(signs: Matrix, users: int, modulation: Modulation) -> NDArray[np.uint8]:
    """The users' bits, which are 0 on an axis that the real form left out."""
    bits = np.zeros((users, modulation.bits), np.uint8)
    bits[:, : len(signs) // users] = signs.reshape(users, -1) > 0
    return modulation.relabel(bits.ravel())


def _as_antipodal(form: RealForm) -> RealForm:
    """With a row of ones, B and 2B - 1 have the same collisions."""
    if form.is_ternary and form.matrix.min() == 0 and form.matrix.all(axis=1).any():
        return RealForm(2 * form.matrix - 1)
    return form


def _is_unique_by_construction(form: RealForm, nodes: int) -> bool:
    """An NDA undoes its family's construction. Only a leaf that does not halve needs a search."""
    family = form.family or _as_antipodal(form).family
    if not (isinstance(family, Halving) and family.seeded):
        return family is not None
    if len(form.matrix) == LEAF_CHIPS:
        return family.name != "grown"
    seed = family.matrix[:LEAF_CHIPS, : max_users(LEAF_CHIPS)]
    return bool(examine(seed[:, seed.any(axis=0)], nodes))
