# SPDX-License-Identifier: GPL-3.0-or-later
"""A Kalman filter that predicts what a crystal does, from measurements that are seconds old."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_GATE = 5  # standard deviations, beyond which a measurement is an outlier
_JUMP = 3  # outliers in a row
_SETTLED = 5  # measurements, so that an outlier among the first has shown
_DRIFT_SECONDS = 20  # in which the drift may change by its own size; tuned on drifts that reverse
# The noise is the mean square of about so many errors, and its first guess counts as a few.
_NOISE_MEMORY, _GUESS_WEIGHT = 32, 2
_UNKNOWN = 1e3  # times the guess of the noise: the deviation of a value that was never measured


class Track:
    """A value and its derivatives over time, the last of which wanders.

    Args:
        spreads: the likely size of each derivative, for a second.
        noise: a guess of a measurement's error. It is learned for probes and frames apart.
        tolerance: an error under this is never an outlier.
    """

    def __init__(self, spreads: Sequence[float], noise: float, tolerance: float) -> None:
        self._prior = np.diag(np.square([_UNKNOWN * noise, *spreads]))
        self._guess, self._tolerance = noise, tolerance
        orders = np.arange(len(self._prior))
        factorials = np.array([math.factorial(order) for order in orders])
        self._lags = np.maximum(orders - orders[:, None], 0)
        self._taylor = np.triu(1 / factorials[self._lags])
        self._powers = orders[::-1] + orders[::-1, None] + 1
        divisors = self._powers * np.outer(factorials[::-1], factorials[::-1])
        self._wander = spreads[-1] ** 2 / _DRIFT_SECONDS / divisors
        self.restart()

    def restart(self) -> None:
        self._state, self._covariance = np.zeros(len(self._prior)), self._prior.copy()
        self._noises = [self._guess**2] * 2
        self._weights = [_GUESS_WEIGHT] * 2
        self._time: float | None = None  # of the last measurement
        self.forget_value()

    @property
    def is_settled(self) -> bool:
        return self._count >= _SETTLED and not self._outliers

    def forget_value(self) -> None:
        """After a jump, the derivatives still hold."""
        self._covariance[0] = self._covariance[:, 0] = self._prior[0]
        self.seconds = 0.0  # since the value was first measured
        self._count = self._outliers = 0

    def at(self, time: float) -> NDArray[Any]:
        """The value and its derivatives."""
        return self._transition(time) @ self._state

    def deviation(self, time: float) -> float:
        """Of the value."""
        return math.sqrt(self._predicted_covariance(time)[0, 0])

    def add(self, time: float, value: float, is_probe: bool) -> float:
        """Gives the size of the jump that this shows, or 0."""
        state, covariance = self.at(time), self._predicted_covariance(time)
        if not self._count:
            state[0] = value
        error, noise = value - state[0], self._noises[is_probe]
        variance = covariance[0, 0] + noise
        if abs(error) > max(_GATE * math.sqrt(variance), self._tolerance):
            return self._reject(time, value, is_probe, abs(error))
        if covariance[0, 0] < noise:  # or else the error tells little of the noise
            weight = self._weights[is_probe] = min(self._weights[is_probe] + 1, _NOISE_MEMORY)
            square = max(error**2 * noise / variance, (self._guess / 10) ** 2)
            self._noises[is_probe] += (square - noise) / weight
        gain = covariance[0] / variance
        self._state = state + gain * error
        self._covariance = covariance - np.outer(gain, gain) * variance
        self.seconds += self._since(time) if self._count else 0
        self._time, self._count, self._outliers = time, self._count + 1, 0
        return 0

    def _reject(self, time: float, value: float, is_probe: bool, error: float) -> float:
        self._outliers += 1
        if self._outliers < _JUMP:
            return 0
        if self._count >= 4 * _SETTLED:
            self.forget_value()
        else:  # it never fitted, or a second jump shows that the derivatives are wrong too
            self.restart()
        self.add(time, value, is_probe)
        return error

    def _since(self, time: float) -> float:
        return 0.0 if self._time is None else time - self._time

    def _transition(self, time: float) -> NDArray[Any]:
        return self._taylor * self._since(time) ** self._lags

    def _predicted_covariance(self, time: float) -> NDArray[Any]:
        step = self._transition(time)
        wander = self._wander * abs(self._since(time)) ** self._powers
        return step @ self._covariance @ step.T + wander
