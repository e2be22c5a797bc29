# SPDX-License-Identifier: GPL-3.0-or-later
"""LLRs for any matrix and any gains, each as (symbols, bits)."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._native import check_interruption, search_step, tuning
from ..model import MODULATIONS
from .gaussian_model import GaussianModel
from .interface import Bits, Floats, Observation, all_signs
from .sphere import Search, searches

_LEAST_NOISE = 1e-7  # of a column's energy; keeps the inverse finite


def _labels(signs: Floats, paired: bool) -> Bits:
    return MODULATIONS["4pam" if paired else "bpsk"].relabel((signs > 0).astype(np.uint8))


def exhaustive(observation: Observation, step: search_step, best: Bits | None) -> Floats:
    """The sum over every word."""
    words = all_signs(observation.bits)
    ones = _labels(words, observation.paired).T == 1
    rows = []
    for symbol, search in searches(observation):
        check_interruption()
        scores = -search.distance(words) / (2 * symbol.variances())
        llrs = [
            np.logaddexp.reduce(scores[one]) - np.logaddexp.reduce(scores[~one]) for one in ones
        ]
        rows.append(np.where(search.heard, llrs, 0))
    return np.array(rows)


def listed(observation: Observation, step: search_step, best: Bits | None) -> Floats:
    """From the words near the best one, clipped. They are max-log if it can visit all of those.

    If not, they sum over the words that a beam keeps and over the paths that it drops, each of
    which counts for as much as `GaussianModel` expects. So a search that may have missed the word
    is not sure, and a hopeless one gives the LLRs of a linear filter.
    """
    assert best is not None
    pairs = zip(searches(observation), 2.0 * best - 1, strict=True)
    return np.array([_listed(one, search, step, signs) for (one, search), signs in pairs])


def _listed(one: Observation, search: Search, step: search_step, best: Floats) -> Floats:
    temperature, limit = 2 * one.variances()[0], tuning.max_list_llr
    words, kept = [best], []
    search.radius = float(search.distance(best)) + temperature * limit
    for signs, distance in search.depth_first(step.cap):
        words.append(signs.copy())
        search.radius = min(search.radius, distance + temperature * limit)
    drops: list[tuple[int, Floats, Floats]] = []
    if not search.complete:
        width = _width(one, search, step, words[search.distance(np.array(words)).argmin()])
        kept = [signs for signs, _ in search.beam(width, lambda *drop: drops.append(drop))]
        words += kept
    nearest = words[search.distance(np.array(words)).argmin()]
    if drops:  # the rivals include each sign turned, alone or with its best partner
        for bit in range(one.bits):
            turned = nearest * (1 - 2 * np.eye(one.bits))
            turned[:, bit] = -nearest[bit]
            words.append(turned[search.distance(turned).argmin()])
        nearest = words[search.distance(np.array(words)).argmin()]

    def by_label(merge: Any, signs: list[Floats]) -> Floats:
        """(2, bits): the merged log-likelihoods of these words, less the nearest one's."""
        array = np.reshape(signs, (-1, one.bits))
        scores = (search.distance(nearest) - search.distance(array))[:, None] / temperature
        has_label = _labels(array, one.paired) == np.arange(2)[:, None, None]
        return merge.reduce(np.where(has_label, scores, -np.inf), axis=1, initial=-np.inf)

    scores = by_label(np.maximum, words)
    if drops:
        found = np.maximum(scores, by_label(np.logaddexp, kept))
        scores = np.logaddexp(found, _dropped(one, search, drops, nearest))
        if not one.is_plausible(nearest[None] > 0)[0]:
            limit = tuning.misfit_llr
    priors = 0 if one.priors is None else one.priors[0]
    llrs = np.clip(scores[1] - scores[0], np.minimum(-limit, priors), np.maximum(limit, priors))
    return np.where(search.heard, llrs, 0)


def _width(one: Observation, search: Search, step: search_step, nearest: Floats) -> int:
    """A narrow beam would drop much that a wider one has already ruled out."""
    assert one.paths_searched is not None
    model = GaussianModel(one, search)
    is_indecisive = model.score_of_word(nearest) - model.score_of_all < tuning.decisive_log_odds
    return int(np.clip(one.paths_searched[0] * is_indecisive, step.width, tuning.widest_list))


def _dropped(
    one: Observation, search: Search, drops: list[tuple[int, Floats, Floats]], nearest: Floats
) -> Floats:
    """(2, bits): the log-likelihood of the dropped paths with each label, less the nearest word's.
    Where a path has no sign yet, it has the model's mean."""
    model = GaussianModel(one, search)
    scores = np.concatenate([model.score_of_paths(level, each) for level, _, each in drops])
    paths, total = np.concatenate([signs for _, signs, _ in drops]), np.logaddexp.reduce(scores)
    means = np.exp(scores - total) @ np.where(paths, paths, model.mean_signs())
    if one.paired:
        means[1::2] *= -means[::2]
    shares = np.maximum([1 - means, 1 + means], 0) / 2
    if one.best_is_proved and one.priors is None:  # then no dropped word is nearer
        shares *= one.chance_of(nearest > 0)
    with np.errstate(divide="ignore"):
        return total - model.score_of_word(nearest) + np.log(shares)


def mmse_pic(observation: Observation, step: search_step, best: Bits | None) -> Floats:
    """One pass of soft cancellation: takes out what the priors expect of the other users, treats
    the rest as Gaussian noise, and filters. A *source* is one axis of one user."""
    axis = MODULATIONS["4pam" if observation.paired else "bpsk"]
    each, labels = axis.bits, axis.labels
    levels = np.array([-3, -1, 3, 1] if observation.paired else [-1, 1])
    least = _LEAST_NOISE * observation.code.bit_energy
    rows = []
    for symbol, noise_var in enumerate(np.maximum(observation.variances(), least)):
        check_interruption()
        one = observation[symbol : symbol + 1]
        (matrix,), (chips,) = one.real_system()
        basis, columns = np.linalg.qr(matrix[:, each - 1 :: each])  # no more rows than sources
        priors = np.zeros(one.bits) if one.priors is None else one.priors[0]
        scores = priors.reshape(-1, each) @ labels.T  # (sources, labels)
        chances = np.exp(scores - np.logaddexp.reduce(scores, axis=1, keepdims=True))
        means = chances @ levels
        variances = np.maximum(chances @ levels**2 - means**2, 0)
        covariance = (columns * variances) @ columns.T + noise_var * np.eye(len(columns))
        filters = np.linalg.solve(covariance, columns)
        energies = (filters * columns).sum(axis=0)
        matched = (chips @ basis - columns @ means) @ filters + energies * means
        # The source's own share of the covariance comes out by Sherman and Morrison.
        others = np.maximum(1 - variances * energies, 1e-12)[:, None]
        scores += (matched[:, None] - energies[:, None] * levels / 2) * levels / others
        rows.append(axis.llrs(scores).ravel())
    return np.array(rows)
