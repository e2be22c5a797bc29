# SPDX-License-Identifier: GPL-3.0-or-later
"""LLRs for any matrix and any gains, each as (symbols, bits)."""

from __future__ import annotations

import numpy as np

from .._native import check_interruption, search_step, tuning
from ..model import MODULATIONS
from .interface import Bits, Floats, Observation
from .sphere import Search, searches

_LEAST_NOISE = 1e-7  # of a column's energy; keeps the inverse finite


def _labels(signs: Floats, paired: bool) -> Bits:
    return MODULATIONS["4pam" if paired else "bpsk"].relabel((signs > 0).astype(np.uint8))


def exhaustive(observation: Observation, step: search_step, best: Bits | None) -> Floats:
    """The sum over every word."""
    count = observation.bits
    words = 2.0 * (np.arange(2**count)[:, None] >> np.arange(count) & 1) - 1
    ones = _labels(words, observation.paired).T == 1
    rows = []
    for search, variance in zip(searches(observation), observation.variances(), strict=True):
        check_interruption()
        scores = -search.distance(words) / (2 * variance)
        llrs = [
            np.logaddexp.reduce(scores[one]) - np.logaddexp.reduce(scores[~one]) for one in ones
        ]
        rows.append(np.where(search.heard, llrs, 0))
    return np.array(rows)


def listed(observation: Observation, step: search_step, best: Bits | None) -> Floats:
    """Max-log over the words near the best one, clipped."""
    assert best is not None
    return np.array(
        [
            _listed(observation[symbol : symbol + 1], search, step, 2.0 * best[symbol] - 1)
            for symbol, search in enumerate(searches(observation))
        ]
    )


def _listed(one: Observation, search: Search, step: search_step, best: Floats) -> Floats:
    temperature, limit = 2 * one.variances()[0], tuning.surest_listed_llr
    words, distances = [best], [float(search.distance(best))]
    search.radius = distances[0] + temperature * limit
    for walk in (search.depth_first(step.cap), search.beam(step.width)):
        for signs, distance in walk:
            words.append(signs.copy())
            distances.append(distance)
            search.radius = min(search.radius, distance + temperature * limit)
        if search.complete:
            break
    else:  # the rivals include each sign turned, alone or with its best partner
        least, nearest = min(distances), words[int(np.argmin(distances))]
        if min(distances[1:], default=np.inf) > least + 1e-4 * (1 + least):
            limit = min(limit, step.unseen_gap / temperature)
        if not one.is_plausible(nearest[None] > 0)[0]:
            limit = min(limit, tuning.doubtful_llr)
        for bit in range(one.bits):
            turned = nearest * (1 - 2 * np.eye(one.bits))
            turned[:, bit] = -nearest[bit]
            words.append(turned[search.distance(turned).argmin()])
    labels, found = _labels(np.array(words), one.paired), search.distance(np.array(words))
    costs = [np.where(labels == label, found[:, None], np.inf).min(axis=0) for label in (0, 1)]
    priors = 0 if one.priors is None else one.priors[0]
    llrs = np.clip(
        (costs[0] - costs[1]) / temperature, np.minimum(-limit, priors), np.maximum(limit, priors)
    )
    return np.where(search.heard, llrs, 0)


def mmse_pic(observation: Observation, step: search_step, best: Bits | None) -> Floats:
    """One pass of soft cancellation: takes out what the priors expect of the other users, treats
    the rest as Gaussian noise, and filters. A *source* is one axis of one user."""
    each = 1 + observation.paired
    labels = np.arange(2**each)[:, None] >> np.arange(each)[::-1] & 1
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
        by_label = [np.where(labels == label, scores[..., None], -np.inf) for label in (0, 1)]
        rows.append(np.diff(np.logaddexp.reduce(by_label, axis=2), axis=0).ravel())
    return np.array(rows)
