# SPDX-License-Identifier: GPL-3.0-or-later
"""Every word of a code of up to 16 chips, with any gains and priors.

A Walsh transform leaves each Walsh user alone in a dimension, once the joining users (a *branch*)
and its leaf's seed users (a *hypothesis*) are fixed. A *score* is a log-likelihood, and
scores are (symbols, branches, hypotheses, ...).
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._native import check_interruption, search_step
from ...codes.families import Halving
from ..interface import Bits, Floats, Observation, all_signs
from .tree import halving_of

_SYMBOLS_AT_ONCE = {4: 8192, 8: 512, 16: 4}  # by chips


def llrs(observation: Observation, step: search_step, best: Bits | None) -> Floats:
    """(symbols, K): by the sum over all words if the step says so, else max-log."""
    halving, count = halving_of(observation.code), len(observation.chips)
    merge = np.logaddexp if step.search == "whole-tree-sum" else np.maximum
    turned = np.where(halving.negated, -1, 1) * np.ones((count, 1))
    gains = halving.to_positions(turned * (1 if observation.gains is None else observation.gains))
    priors = halving.to_positions(turned * 0 if observation.priors is None else observation.priors)
    arrays = observation.chips, gains, priors, observation.variances()
    step_size = _SYMBOLS_AT_ONCE[observation.code.chips]
    batches = ([each[at : at + step_size] for each in arrays] for at in range(0, count, step_size))
    found = np.vstack([_of_positions(halving, merge, *batch) for batch in batches])[
        :, halving.positions
    ]
    return found.clip(-step.max_llr, step.max_llr) if step.max_llr else found


def _of_positions(
    halving: Halving,
    merge: Any,
    chips: NDArray[Any],
    gains: NDArray[Any],
    priors: Floats,
    noise_var: Floats,
) -> Floats:
    check_interruption()
    length, size = chips.shape[1], len(halving.walsh_positions) + len(halving.seed_positions)
    starts = size * np.arange(length // len(halving.walsh_positions))
    joining = np.arange(starts[-1] + size, gains.shape[1])
    branches, hypotheses = all_signs(len(joining)), all_signs(len(halving.seed_positions))
    columns = halving.matrix.T * gains[..., None]
    left = chips[:, None] - branches @ columns[:, joining]
    scale = (length / (2 * noise_var)).reshape(-1, 1, 1, 1)

    scores, either, totals = [], [], []  # for each leaf
    for start in starts:
        walsh, seeds = start + halving.walsh_positions, start + halving.seed_positions
        transform = halving.matrix[:, walsh] / length
        alone = (left @ transform)[:, :, None] - (hypotheses @ columns[:, seeds] @ transform)[
            :, None
        ]
        gain, prior = gains[:, None, None, walsh], priors[:, None, None, walsh] / 2
        scores.append([x * prior - scale * np.abs(alone - x * gain) ** 2 for x in (-1, 1)])
        either.append(merge(*scores[-1]))
        totals.append(either[-1].sum(axis=3) + (priors[:, seeds] @ hypotheses.T)[:, None] / 2)
    by_leaf = [merge.reduce(total, axis=2) for total in totals]
    by_branch = sum(by_leaf) + priors[:, joining] @ branches.T / 2

    result = np.empty(gains.shape)

    def write(positions: NDArray[Any], words: Floats, of_words: Floats) -> None:
        for position, signs in zip(positions, words.T, strict=True):
            if_0, if_1 = (merge.reduce(of_words[:, signs == x], axis=1) for x in (-1, 1))
            result[:, position] = if_1 - if_0

    write(joining, branches, by_branch)
    for leaf, start in enumerate(starts):
        whole = totals[leaf] + (by_branch - by_leaf[leaf])[..., None]
        others = whole[..., None] - either[leaf]
        if_0, if_1 = (
            merge.reduce(merge.reduce(others + own, axis=1), axis=1) for own in scores[leaf]
        )
        result[:, start + halving.walsh_positions] = if_1 - if_0
        write(start + halving.seed_positions, hypotheses, merge.reduce(whole, axis=1))
    return result
