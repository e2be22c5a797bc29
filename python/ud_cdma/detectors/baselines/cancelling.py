# SPDX-License-Identifier: GPL-3.0-or-later
"""The interference cancellers: `mmse-sic`, `mmse-pic` and `pda`.

All three take the other users for Gaussian noise. They differ in how they refine that picture.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._native import check_interruption
from ..interface import Decisions, Floats, Observation
from .linear import apply, correlate, decide_by_sign, mmse_filter

DEFAULT_ROUNDS = 10  # our choice: the paper gives none
_SETTLED = 1e-3  # the change in every soft bit below which a symbol needs no more rounds
_PIC_STEP = 0.7  # updates in parallel overshoot under overload, so each is damped
_TINY = 1e-12  # the least divisor, once soft bits have reached -1 or +1


def mmse_sic(observation: Observation, max_tries: int | None = None) -> Decisions:
    """Decides the most reliable user, cancels it, and refits the MMSE filter to the rest."""
    return decide_by_sign(observation, _successive)


def mmse_pic(observation: Observation, max_tries: int | None = None) -> Decisions:
    """Cancels soft estimates of all other users at once, with an MMSE filter on what is left."""
    return decide_by_sign(observation, partial(_iterate, _parallel_round, max_tries))


def pda(observation: Observation, max_tries: int | None = None) -> Decisions:
    """Probabilistic data association: as `mmse_pic`, but each user's update serves the next."""
    return decide_by_sign(observation, partial(_iterate, _serial_round, max_tries))


def _successive(matrix: Floats, chips: Floats, noise_var: Floats) -> Floats:
    """Conditions the Gaussian estimate on one decision after another: no further inverse."""
    symbols, users = np.arange(len(chips)), matrix.shape[2]
    weights = mmse_filter(matrix, noise_var)
    means = apply(weights, chips)
    covariance = np.broadcast_to(np.eye(users) - weights @ matrix, (len(chips), users, users))
    variances = np.einsum("skk->sk", covariance).copy()
    factors = np.zeros((len(chips), users, users))  # what each decision took from the covariance
    signs = np.zeros_like(means)
    for step in range(users):
        variances = np.maximum(variances, _TINY)
        user = np.where(signs == 0, np.abs(means) / variances, -1).argmax(axis=1)
        signs[symbols, user] = np.where(means[symbols, user] > 0, 1, -1)
        taken = correlate(factors[:, :step], factors[symbols, :step, user])
        deviation = np.sqrt(variances[symbols, user, None])
        factors[:, step] = factor = np.clip((covariance[symbols, user] - taken) / deviation, -1, 1)
        means += factor * (signs - means)[symbols, user, None] / deviation
        variances -= factor**2
    return signs


def _iterate(
    one_round: Callable[[Floats, Floats, Floats, Floats], Floats],
    rounds: int | None,
    matrix: Floats,
    chips: Floats,
    noise_var: Floats,
) -> Floats:
    """Refines the soft bits m = tanh(LLR / 2), from 0, until they settle."""
    soft = np.zeros((len(chips), matrix.shape[2]))
    noise = np.broadcast_to(noise_var, len(chips))[:, None, None] * np.eye(matrix.shape[1])
    moving = np.arange(len(chips))
    for _ in range(rounds or DEFAULT_ROUNDS):
        check_interruption()
        own, before = matrix if len(matrix) == 1 else matrix[moving], soft[moving]
        covariance = (own * (1 - before**2)[:, None]) @ own.swapaxes(1, 2) + noise[moving]
        residual = chips[moving] - apply(own, before)
        soft[moving] = one_round(own, np.linalg.inv(covariance), residual, before)
        moving = moving[np.abs(soft[moving] - before).max(axis=1) > _SETTLED]
        if not moving.size:
            break
    return soft


def _half_llr(matched: Floats, energy: Floats, soft: Floats) -> Floats:
    """a' S_k^-1 (y - the others' soft chips), from a' S^-1 (y - A m) and a' S^-1 a.

    S_k is the covariance S without user k's own share, which Sherman-Morrison takes out.
    """
    return (matched + energy * soft) / np.maximum(1 - (1 - soft**2) * energy, _TINY)


def _half_llrs(matrix: Floats, inverse: Floats, residual: Floats, soft: Floats) -> Floats:
    filters = inverse @ matrix
    return _half_llr(correlate(filters, residual), (filters * matrix).sum(axis=1), soft)


def _parallel_round(matrix: Floats, inverse: Floats, residual: Floats, soft: Floats) -> Floats:
    return soft + _PIC_STEP * (np.tanh(_half_llrs(matrix, inverse, residual, soft)) - soft)


def _serial_round(matrix: Floats, inverse: Floats, residual: Floats, soft: Floats) -> Floats:
    """The most reliable users go first."""
    symbols, soft = np.arange(len(soft)), soft.copy()
    order = np.argsort(-np.abs(_half_llrs(matrix, inverse, residual, soft)), axis=1, kind="stable")
    for user in order.T:
        column, old = matrix[symbols % len(matrix), :, user], soft[symbols, user]
        weights = (inverse @ column[..., None])[..., 0]
        energy = np.einsum("sn,sn->s", weights, column)
        new = np.tanh(_half_llr(np.einsum("sn,sn->s", weights, residual), energy, old))
        soft[symbols, user] = new
        residual -= column * (new - old)[:, None]
        added = old**2 - new**2  # to this user's variance
        scale = added / np.maximum(1 + added * energy, _TINY)
        inverse -= np.einsum("sn,sm->snm", scale[:, None] * weights, weights)
    return soft
