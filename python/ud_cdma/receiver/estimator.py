# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds all users' taps together, from the pilots and from what is known of the symbols.

The fit is linear MMSE. Its prior is learnt from the frame itself, by MacKay's fixed point for the
evidence: the power of a coefficient is that of its delay, times that of its trend, times the
probability that its user sends. Chips that data reach count less than clean pilots, as what is
unsure of the data is noise to the fit.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native, checks
from .equaliser import Responses
from .estimate import Estimate, Told
from .fitting import Fit, activity_llrs, solve
from .layout import Layout
from .noise import Noise, Residual, least_noise, most_by_chance
from .regressors import Regressors, trends
from .symbols import SoftSymbols

MAX_COEFFICIENTS = 4096  # of one fit, whose matrices then take 270 MB each
MAX_ORDER = 16  # polynomials of this order follow about four cycles
_MOST_FITS = 24  # in one call; each new trend takes one
# The first fit takes this share of the power for noise.
_FIRST_NOISE = 0.1
# A fit is repeated if its noise or its prior turns out wrong by this factor.
_TOLERANCE = 1.5
# No delay or trend gets less than this share of the strongest's power, so that it can come back.
_LEAST_SHARE = 1e-4
# A user that seems silent keeps this much of the prior, so that its decoder can still find it.
_LEAST_ACTIVITY = 0.2
# Once the symbols are this far known, and leave little but noise, no further trend is looked for.
_SETTLED_SHARE = 0.8
# Changing taps are given in steps so short that they add only this share to the noise.
_STEP_NOISE = 0.02


@dataclass(frozen=True)
class _Prior:
    profile: NDArray[Any]  # (paths,): the powers of an active user's taps
    spectrum: NDArray[Any]  # (trends,): each one's share of those
    activity: NDArray[Any]  # (K,)
    noise: Noise
    is_settled: bool = False

    @property
    def if_active(self) -> NDArray[Any]:
        return np.outer(self.spectrum, self.profile).ravel()

    def is_near(self, other: _Prior) -> bool:
        ours, theirs = (
            np.array([*each.noise, each.profile.max(), each.spectrum[0]]) for each in (self, other)
        )
        return bool(np.all((ours < _TOLERANCE * theirs) & (theirs < _TOLERANCE * ours)))


class Estimator:
    """The estimating stage. Yours may be any function with the arguments of a call to this.

    Args:
        max_order: of the polynomials that follow changing taps. The order is raised for as long as
            the residual asks for it. With 0, the taps hold for the frame.
    """

    def __init__(self, *, max_order: int = MAX_ORDER) -> None:
        self.max_order = checks.integer("max_order", max_order, 0, MAX_ORDER)

    def __call__(
        self,
        layout: Layout,
        heard: NDArray[Any],
        known: SoftSymbols,
        told: Told,
        last: Estimate | None,
    ) -> Estimate:
        """For one frame, (antennas, length). `last` is the estimate of the round before."""
        if told.taps is None:
            return self._search(layout, heard, known, told, last)
        error, is_heard = np.zeros(told.taps.shape[2:]), told.taps.any(axis=(0, 1, 3))
        if told.activity is not None and told.knows_who_sends:
            sending = Told(told.taps * told.activity[:, None], told.noise_var)
            return self(layout, heard, known, sending, last)
        if told.activity is not None:
            found = self._search(layout, heard, known, told, last)
            taps = told.taps * found.activity[:, None]
            return replace(found, taps=taps, error=error, activity=found.activity * is_heard)
        found = Estimate(told.taps, error, told.noise_var or 0, is_heard * 1.0)
        if told.noise_var is None:
            left = Responses(layout, told.taps, known).residual(heard)
            unsure = float(known.chip_variances @ found.powers)
            noise = Residual.of(layout, left).noise(unsure, least_noise(heard))
            return replace(found, noise_var=noise.clean / _parts(heard))
        return found

    def _search(
        self,
        layout: Layout,
        heard: NDArray[Any],
        known: SoftSymbols,
        told: Told,
        last: Estimate | None,
    ) -> Estimate:
        if last and last.memory:
            clean = last.memory.noise.clean
            unsure = known.chip_variances @ (last.powers * last.activity + last.error.sum(axis=1))
            prior = replace(last.memory, noise=Noise(clean, clean + unsure))
        else:
            prior = _first_prior(layout, heard, told)
        most_orders = min(
            self.max_order + 1, MAX_COEFFICIENTS // len(prior.activity) // layout.paths
        )
        may_change = not (last and last.memory and last.memory.is_settled)
        fitter = _Fitter(layout, heard, known, told, len(prior.spectrum))
        for _ in range(_MOST_FITS):
            _native.check_interruption()
            before, prior = prior, fitter.refit(prior)
            if not prior.is_near(before):
                continue
            if not may_change or len(prior.spectrum) >= most_orders:
                break
            if not (power := fitter.next_trend(prior)):
                break
            prior = replace(prior, spectrum=np.append(prior.spectrum, power / prior.profile.sum()))
            fitter = _Fitter(layout, heard, known, told, len(prior.spectrum))
            prior = fitter.refit(prior)
        is_quiet = prior.noise.data < _TOLERANCE * prior.noise.clean
        prior = replace(prior, is_settled=bool(is_quiet and known.shares.mean() > _SETTLED_SHARE))
        return fitter.estimate(prior, last.evidence if last else fitter.evidence())


def _prior_shares(activity: NDArray[Any], told: Told) -> NDArray[Any]:
    """(K,): how much of an active user's prior each user gets."""
    may_send = 1 if told.activity is None else told.activity > 0
    return np.maximum(activity, np.where(may_send, _LEAST_ACTIVITY, 1e-12))


def _parts(heard: NDArray[Any]) -> int:
    """The real dimensions of a chip."""
    return 1 + np.iscomplexobj(heard)


def _first_prior(layout: Layout, heard: NDArray[Any], told: Told) -> _Prior:
    power = max(float(np.mean(np.abs(heard) ** 2)), least_noise(heard))
    activity = np.ones(len(layout.pilots)) if told.activity is None else told.activity
    sent = np.mean(layout.pilots**2) * max(activity.sum(), 1)
    noise = _FIRST_NOISE * power if told.noise_var is None else told.noise_var * _parts(heard)
    profile = np.full(layout.paths, power / sent / layout.paths)
    return _Prior(profile, np.ones(1), activity, Noise(max(noise, least_noise(heard)), power))


class _Fitter:
    """Fits with so many trends, and keeps the last fit."""

    def __init__(
        self, layout: Layout, heard: NDArray[Any], known: SoftSymbols, told: Told, orders: int
    ) -> None:
        self._layout, self._heard, self._known, self._told = layout, heard, known, told
        self._regressors = Regressors(layout, known, range(orders))
        self._correlations = self._regressors.correlate(heard)
        self._least_noise = least_noise(heard)

    def refit(self, prior: _Prior) -> _Prior:
        """Fits with this prior, and gives the one that the fit suggests."""
        grams, self._noise = self._regressors.grams, prior.noise
        self._powers = np.outer(_prior_shares(prior.activity, self._told), prior.if_active)
        self._gram = prior.noise.weigh(*grams)
        self._fit = solve(self._gram, prior.noise.weigh(*self._correlations), self._powers.ravel())
        self._residual = self._regressors.residual(self._heard, self._fit.coefficients)
        self._found, self._error = self._by_user(self._fit)
        profile, spectrum = self._learn_powers(prior)
        return _Prior(profile, spectrum, self._learn_activity(prior), self._learn_noise(prior))

    def _by_user(self, found: Fit) -> tuple[NDArray[Any], NDArray[Any]]:
        """(K, trends, paths) each: the coefficients' mean power, and their error."""
        shape = self._regressors.shape
        powers = np.mean(np.abs(found.coefficients) ** 2, axis=0)
        return powers.reshape(shape), found.error.reshape(shape)

    def _learn_powers(self, prior: _Prior) -> tuple[NDArray[Any], NDArray[Any]]:
        expected = self._powers.reshape(self._found.shape)
        found, determined = self._found / expected, np.maximum(1 - self._error / expected, 0)

        def factors(axes: tuple[int, ...]) -> NDArray[Any]:
            # One more coefficient, just as expected, steadies a fit of few users.
            return (found.sum(axis=axes) + 1) / (determined.sum(axis=axes) + 1)

        profile, spectrum = prior.profile * factors((0, 1)), prior.spectrum * factors((0, 2))
        profile, spectrum = (np.maximum(x, _LEAST_SHARE * x.max()) for x in (profile, spectrum))
        return profile, spectrum / spectrum.sum()

    def _learn_activity(self, prior: _Prior) -> NDArray[Any]:
        share = self._told.activity
        if share is None:
            return prior.activity
        llrs = activity_llrs(self._fit, self._powers, prior.if_active) * _parts(self._heard) / 2
        with np.errstate(divide="ignore"):
            return (1 + np.tanh((llrs + np.log(share) - np.log1p(-share)) / 2)) / 2

    def _learn_noise(self, prior: _Prior) -> Noise:
        covariance = self._fit.covariance
        fitted = [np.vdot(gram, covariance).real for gram in self._regressors.grams]
        self._left = Residual.of(self._layout, self._residual)
        powers = (self._found + self._error).sum(axis=(1, 2)) * prior.activity
        unsure = self._known.chip_variances @ powers
        free = self._left.less(fitted[0] / prior.noise.clean, fitted[1] / prior.noise.data)
        noise = free.noise(unsure, self._least_noise)
        if self._told.noise_var is None:
            return noise
        clean = max(self._told.noise_var * _parts(self._heard), self._least_noise)
        return Noise(clean, max(noise.data, clean))

    def next_trend(self, prior: _Prior) -> float:
        """The power that a user's taps have in the next trend, or 0 if none shows."""
        users, orders, paths = self._regressors.shape
        trend = Regressors(self._layout, self._known, range(orders, orders + 1))
        sums = prior.noise.weigh(*trend.correlate(self._residual)).reshape(-1, users, paths)
        others = self._regressors.grams[1].diagonal().real.reshape(users, orders, paths)[:, 0]
        energies = prior.noise.weigh(trend.clean_energies.reshape(users, paths), others)
        scores = np.abs(sums) ** 2 / energies
        if scores.mean() < most_by_chance(scores.size, np.iscomplexobj(self._heard)):
            return 0
        return float((scores.mean() - 1) / energies.mean() * paths)

    def estimate(self, prior: _Prior, evidence: float) -> Estimate:
        users, orders, paths = self._regressors.shape
        coefficients = self._fit.coefficients.reshape(-1, users, orders, paths)
        powers, error = self._found, self._error
        # The trend of order n has a mean square slope of 2n(n + 1)(2n + 1) over the frame, and
        # steps of length 1 / s miss a slope's square over 12 s^2.
        n = np.arange(orders)
        missed = np.einsum("knp,n->kp", powers, n * (n + 1) * (2 * n + 1) / 6)
        as_noise = missed.sum() * np.mean(self._layout.pilots**2) / prior.noise.clean
        steps = int(min(1 + np.sqrt(as_noise / _STEP_NOISE), len(self._layout.data_at)))
        weights = trends(self._layout, self._layout.step_centres(steps), range(orders))
        taps = np.einsum("sn,aknp->sakp", weights, coefficients)
        error = (error.sum(axis=1) + missed / steps**2) * prior.activity[:, None]
        noise_var = prior.noise.clean / _parts(self._heard)
        return Estimate(taps, error, noise_var, prior.activity, evidence, prior)

    def evidence(self) -> float:
        heard, powers = self._heard, self._powers.ravel()
        spread = np.linalg.slogdet(self._gram * powers + np.eye(len(powers)))[1]
        cost = len(heard) * spread + np.sum(np.abs(self._fit.coefficients) ** 2 / powers)
        cost += self._left.cost(self._noise)
        as_noise = Residual.of(self._layout, heard)
        return float(as_noise.least_cost(self._least_noise) - cost) * _parts(heard) / 2
