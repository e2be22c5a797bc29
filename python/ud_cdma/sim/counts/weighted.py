# SPDX-License-Identifier: GPL-3.0-or-later
"""Importance sampling: errors are made common, and each counts by how rare its noise truly is."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...codes import spread
from ...codes.differences import norms
from ..trials import Trial
from ..trials.receiving import Decided, Drawn
from ..trials.shifts import BROAD, TRUE
from .bits import Counts, Interval, Point

_FEWEST_ERRORS = 30  # effective ones, for the normal law to hold
_MOST_KURTOSIS = 0.1  # sum x^4 / (sum x^2)^2, the variance of the variance: ten weights carry it
_FEWEST_TRIALS = 20_000  # their broad tenth then passes any near boundary five times
_MOST_STRAYS = 0.1  # of the faults in broad noise
_ROUNDING = 1e-4  # of a squared distance in single precision, with room to spare
_Z = 1.959964  # deviations of a normal variable, either way, that hold 95% of it

_SUMS = ("weighted_errors", "weighted_squares", "weighted_fourths", "nearest_weights")
_USER_SUMS = ("user_weighted_errors", "user_weighted_squares")


def count_weighted(trial: Trial, drawn: Drawn, decided: Decided, trials: int) -> Counts:
    sent, (chips, _, shifts) = drawn.sent.bits, drawn.arrived
    assert shifts
    faulty, mixture = np.flatnonzero((decided.bits != sent).any(axis=1)), shifts.mixture
    noise, parts = shifts.noise[faulty].astype(float), shifts.parts[faulty]
    by_user = (decided.bits[faulty] != sent[faulty]) * mixture.weights(noise)[:, None]
    weighted = by_user.sum(axis=1)
    residual = chips[faulty] - spread(trial.case.code, decided.bits[faulty])
    strays = (parts == BROAD) & (norms(residual) > norms(noise) * (1 + _ROUNDING))
    return {
        "weighted_errors": weighted.sum(),
        "weighted_squares": np.sum(weighted**2),
        "weighted_fourths": np.sum(weighted**4),
        "nearest_weights": trials * mixture.weights(mixture.nearest_shift[None])[0],
        "true_faults": np.sum(parts == TRUE),
        "broad_faults": np.sum(parts == BROAD),
        # A quantiser errs at half the lattice's step, where the mixture has shifts for it.
        "broad_strays": 0 if decided.quantised else strays.sum(),
        "user_weighted_errors": by_user.sum(axis=0),
        "user_weighted_squares": np.sum(by_user**2, axis=0),
    }


def weighted_progress(counts: Counts, errors: int, users: int) -> Any:
    """A point ends once it is trusted, and its weighted errors are worth `errors` plain ones."""
    return np.min([_effective_errors(counts) / errors, *_evidence(counts, users).values()], axis=0)


def _effective_errors(counts: Counts) -> Any:
    """How many independent errors of one weight would be as exact."""
    return counts["weighted_errors"] ** 2 / np.maximum(counts["weighted_squares"], 1e-300)


def _evidence(counts: Counts, users: int) -> dict[str, Any]:
    """For each reason not to trust the estimate, a score that reaches 1 when its check passes."""
    seen = counts["true_faults"] / _FEWEST_ERRORS  # plain counting needs no shifts
    kurtosis = counts["weighted_fourths"] / np.maximum(counts["weighted_squares"] ** 2, 1e-300)
    # An error that only rare words can make has many bits, and may not have been drawn yet.
    unseen = users * counts["nearest_weights"] / np.maximum(counts["trials"], 1)
    strays = _MOST_STRAYS * (counts["broad_faults"] + 1) / (counts["broad_strays"] + _MOST_STRAYS)
    return {
        "the detector errs where ML would not": np.maximum(seen, strays),
        "too few errors": _effective_errors(counts) / _FEWEST_ERRORS,
        "too few symbols": np.maximum(seen, counts["trials"] / _FEWEST_TRIALS),
        "a few weights dominate": _MOST_KURTOSIS / np.maximum(kurtosis, 1e-9),
        "nearer codewords may have been missed": np.maximum(
            seen, counts["weighted_errors"] / np.maximum(unseen, 1e-300)
        ),
    }


@dataclass(frozen=True, kw_only=True)
class WeightedPoint(Point):
    """`errors` and the other plain counts are those in the shifted noise, and are no rates."""

    TOTALS = (*Point.TOTALS, *_SUMS, "true_faults", "broad_faults", "broad_strays")
    PER_USER = (*Point.PER_USER, *_USER_SUMS)
    FRACTIONAL = (*_SUMS, *_USER_SUMS)

    weighted_errors: float  # sums each symbol's weight times its bit errors
    weighted_squares: float
    weighted_fourths: float
    nearest_weights: float  # trials times the weight at the nearest place where errors may begin
    true_faults: int  # faulty symbols whose noise was the true one
    broad_faults: int
    broad_strays: int  # those of them where the word sent was nearer than the word decided
    user_weighted_errors: tuple[float, ...]
    user_weighted_squares: tuple[float, ...]

    @property
    def why_untrusted(self) -> str:
        """Why there is no number, or "" if there is one."""
        scores = _evidence(vars(self), len(self.user_errors))
        return next((reason for reason, score in scores.items() if score < 1), "")

    @property
    def ber(self) -> float:
        """NaN unless it is trusted."""
        return math.nan if self.why_untrusted else self.weighted_errors / self.bits

    @property
    def interval(self) -> Interval:
        """By the normal law on a log scale, as a sum of weights is skewed upwards."""
        if self.why_untrusted:
            return 0.0, 1.0
        factor = math.exp(_Z * max(0, 1 / _effective_errors(vars(self)) - 1 / self.trials) ** 0.5)
        return self.ber / factor, self.ber * factor

    @property
    def text(self) -> str:
        if self.why_untrusted:
            return f"not trusted: {self.why_untrusted}"
        return "{:.2e} ({:.2e} to {:.2e})".format(self.ber, *self.interval)

    def user(self, user: int) -> Point:
        if self.why_untrusted:
            return replace(self, bits=self.trials, errors=self.user_errors[user])
        return replace(
            self,
            bits=self.trials,
            errors=self.user_errors[user],
            weighted_errors=self.user_weighted_errors[user],
            weighted_squares=self.user_weighted_squares[user],
            weighted_fourths=0,
            nearest_weights=0,
        )

    def columns(self) -> dict[str, str]:
        return super().columns() | {"errors": f"worth {_effective_errors(vars(self)):,.0f}"}

    def record(self) -> dict[str, Any]:
        return super().record() | {"doubt": self.why_untrusted or None}
