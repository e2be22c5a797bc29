# SPDX-License-Identifier: GPL-3.0-or-later
"""The searches that plans name for a code that halves."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..._native import search_step
from ...codes import Code
from ...codes.families import Halving
from ..interface import Bits, Found, Observation
from . import tree


def halving_of(code: Code) -> Halving:
    assert code.halving, "only a plan of this family leads here"
    return code.halving


def search_tree(observation: Observation, width: int) -> Found:
    halving = halving_of(observation.code)
    return Found(*tree.nearest(halving, observation.chips, observation.gains, width))


def tree_llrs(
    observation: Observation, step: search_step, best: Bits | None
) -> NDArray[np.float64]:
    """Where `best` is nearer than any word that a narrow tree found, it sets the signs."""
    code, chips, variances = observation.code, observation.chips, observation.variances()
    llrs = tree.llrs(halving_of(code), chips, variances, step.cap)
    assert best is not None
    signs, scale = 2.0 * best - 1, 2 * variances[:, None]
    lead = (observation.distances(llrs > 0) - observation.distances(best))[:, None]
    gaps = np.maximum(scale * signs * llrs, 0) + lead
    return np.where(lead > 0, signs * np.minimum(gaps, step.unseen_gap) / scale, llrs)
