# SPDX-License-Identifier: GPL-3.0-or-later
"""Ever wider beams, for as long as the best word leaves more than the noise would.

A search that fails usually leaves far more. But if the noise variance is unknown or too low, or
there is no signal, no word ever fits. So where none of the last words has, their own residuals
stand in for it. C++ remembers those from call to call, and this only within one.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from .._native import search_step, tuning
from .gaussian_model import GaussianModel
from .interface import Bits, Found, Observation
from .sphere import Search, nearest_word, searches


def nearest(observation: Observation, step: search_step, best: Bits | None) -> Found:
    assert best is not None
    found = []
    misfits: deque[float] = deque(maxlen=tuning.misfit_window)  # each residual, over the rows
    any_plausible = False
    for symbol, (one, search) in enumerate(searches(observation)):
        noise_var = assumed = 0.0 if one.noise_var is None else one.noise_var[0]
        if len(misfits) >= (tuning.misfit_window if any_plausible else tuning.first_misfit_window):
            assumed = max(noise_var, sorted(misfits)[len(misfits) // 2])
        noise_unknown = assumed <= tuning.rounding and not any_plausible
        word, *facts, settled = _widened(one, search, step, best[symbol], assumed, noise_unknown)
        found.append((word, *facts))
        any_plausible |= bool(one.is_plausible(word[None])[0])
        misfits.append(one.distances(word[None], with_priors=False)[0] / one.rows)
        # A settled word may not fit: where most are proved, only the noisiest come here.
        if (settled and not noise_unknown) or one.fits(word[None], noise_var, 0)[0]:
            misfits.clear()
    return Found(*map(np.array, zip(*found, strict=True)))


def _widened(
    one: Observation,
    search: Search,
    step: search_step,
    word: Bits,
    noise_var: float,
    noise_unknown: bool,
) -> tuple[Bits, bool, bool, int, bool]:
    """As `nearest_word`, the last width, and whether the word has settled.

    That is a word that a wider beam did not change, if the odds on it are decisive, and
    the noise is unknown or could have left its residual.
    """
    model, width = GaussianModel(one, search), step.width
    trusts_noise = (
        one.noise_var is not None and noise_var == one.noise_var[0] and one.priors is None
    )
    for deviations in (*tuning.widening_deviations, None):
        before = word
        word, complete, tied = nearest_word(one, search, search.beam(width), before)
        # How much likelier the word is than all others are expected to be together.
        log_odds = model.score_of_word(2.0 * word - 1) - model.score_of_all
        may_settle = width > step.width if noise_unknown else one.is_plausible(word[None])[0]
        settled = may_settle and (word == before).all() and log_odds > tuning.decisive_log_odds
        if complete or settled or deviations is None or width * tuning.widening > step.cap:
            break
        if trusts_noise and log_odds <= tuning.near_capacity_log_odds:
            deviations = min(deviations, tuning.near_capacity_deviations)
        if one.fits(word[None], noise_var, deviations)[0]:
            break
        width *= tuning.widening
    return word, complete, tied, width, bool(settled)
