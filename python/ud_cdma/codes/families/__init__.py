# SPDX-License-Identifier: GPL-3.0-or-later
"""The families of codes. Their constructions and their recognition are in lib/core/families."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _native
from .construction import MAX_CHIPS, MAX_USERS
from .halving import Halving
from .layout import Family

__all__ = ["Family", "Halving", "recognise"]


def recognise(columns: NDArray[Any]) -> Family | None:
    """The family that has these columns, in any order and with any signs."""
    if columns.dtype != np.int8 or len(columns) > MAX_CHIPS or columns.shape[1] > MAX_USERS:
        return None
    found = _native.membership_of(_native.code(columns.astype(complex, order="C")))
    if found is None:
        return None
    matrix = np.array(found.full, np.int8).T
    located = found.family, matrix, np.array(found.positions), np.array(found.negated, bool)
    return Halving(*located, found.seeded) if found.halves else Family(*located)
