# SPDX-License-Identifier: GPL-3.0-or-later
"""The loop's linear detector in plain NumPy, to read and to test the compiled one against.

The unknowns x of y = A x + n are the users' amplitudes on each axis. Each is taken to be Gaussian,
with a mean mu for each symbol and one variance v for a run of symbols with the same gains:

    F = (A diag(v) A' + noise_var I)^-1 A      q_k = a_k' f_k
    r_k = mu_k + f_k' (y - A mu) / q_k         tau_k = 1 / q_k - v_k

So r_k is x_k in noise of variance tau_k, whatever mu_k was. The decoders' answer gives a posterior
mean m and a mean variance p. Expectation propagation divides what the filter had said out of that:

    1 / v = 1 / p - 1 / tau                    mu / v = m / p - r / tau
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from ..codes import AnyCode, Code
from ..detectors.sorter import HUGE_CHIP
from ..model import Modulation
from ._compiled import MAX_INPUT_LLR, tuning

Floats = NDArray[np.float64]


class Propagation:
    """Called once in each round, with the decoders' answer to its last LLRs or at first None."""

    def __init__(self, code: Code, points: Modulation) -> None:
        self._code, self._points = code, points
        self._axis = points._replace(axes=1)
        self._levels, self._labels = self._axis.points.astype(float), self._axis.labels
        self._runs: list[slice] = []
        self._evidence = self._precisions = np.empty(0)  # r / tau and 1 / tau

    def __call__(
        self,
        chips: NDArray[Any],
        noise_var: float,
        gains: NDArray[Any] | None,
        priors: NDArray[Any] | None,
    ) -> Floats:
        """Extrinsic LLRs of shape (symbols, K m), as the priors are."""
        shape = len(chips), self._code.users * self._points.axes
        if priors is None:
            self._means, self._variances = np.zeros(shape), np.ones(shape)
            priors = np.zeros((*shape, self._labels.shape[1]))
        else:
            priors = priors.reshape(*shape, -1)
            self._learn(priors)

        scale = scales(self._code, chips, gains)
        gains = np.ones((1, chips.shape[1], 1, 1)) if gains is None else gains
        gains = np.broadcast_to(gains, (len(chips), *gains.shape[1:]))
        changes = (gains[1:] != gains[:-1]).any(axis=(1, 2, 3)) | (scale[1:] != scale[:-1])
        self._runs = [slice(*ends) for ends in pairwise([0, *np.flatnonzero(changes) + 1, None])]
        self._evidence, self._precisions = np.zeros((2, *shape))
        is_complex = np.iscomplexobj(chips)
        for run in self._runs:
            _native.check_interruption()
            if own := scale[run.start]:
                matrix = real_columns(self._code, self._points, gains[run.start], is_complex) * own
                received = _real(chips[run].reshape(-1, chips[0].size), is_complex) * own
                noise = np.clip(noise_var * own**2, tuning.least_variance, tuning.most_variance)
                self._estimate(run, matrix, received, noise)

        return np.reshape(
            self._axis.llrs(self._scores(self._evidence, priors)) - priors, (len(chips), -1)
        )

    def _estimate(self, run: slice, matrix: Floats, received: Floats, noise_var: float) -> None:
        means, variances = self._means[run], self._variances[run].mean(axis=0)
        self._variances[run] = variances
        covariance = matrix * variances @ matrix.T + noise_var * np.eye(len(matrix))
        filters = np.linalg.solve(covariance, matrix)
        q = (matrix * filters).sum(axis=0)
        unbias = 1 / np.maximum(1 - variances * q, tuning.least_bias)
        self._precisions[run] = q * unbias
        self._evidence[run] = (q * means + (received - means @ matrix.T) @ filters) * unbias

    def _learn(self, priors: NDArray[Any]) -> None:
        evidence = self._evidence
        if len(self._levels) == 2:  # as sure as the decoders take it, or they could not overrule it
            evidence = evidence.clip(-MAX_INPUT_LLR / 2, MAX_INPUT_LLR / 2)
        scores = self._scores(evidence, priors)
        weights = np.exp(scores - scores.max(axis=2, keepdims=True))
        weights /= weights.sum(axis=2, keepdims=True)
        expected = weights @ self._levels
        spreads = weights @ self._levels**2 - expected**2
        for run in self._runs:
            precisions = self._precisions[run.start]
            spread = np.maximum(spreads[run].mean(axis=0), tuning.least_variance)
            spread /= np.maximum(1, spread * precisions / tuning.max_shrink)
            growth = 1 / (1 - spread * precisions)
            means = (expected[run] - spread * self._evidence[run]) * growth
            means = means.clip(-tuning.max_mean, tuning.max_mean)
            self._means[run] += tuning.damping * (means - self._means[run])
            self._variances[run] += tuning.damping * (spread * growth - self._variances[run])

    def _scores(self, evidence: Floats, priors: NDArray[Any]) -> Floats:
        """(symbols, unknowns, levels): the log of each level's posterior weight."""
        x, precisions = self._levels, self._precisions
        return x * (evidence[..., None] - x * precisions[..., None] / 2) + priors @ self._labels.T


def scales(code: AnyCode, chips: NDArray[Any], gains: NDArray[Any] | None) -> Floats:
    """(symbols,): what makes the energy that arrives from a user 1, or 0 for an unusable symbol."""
    with np.errstate(all="ignore"):
        power = 1 if gains is None else np.mean(np.abs(gains.astype(complex)) ** 2, axis=(1, 2, 3))
        scale = 1 / np.sqrt(code.bit_energy * chips.shape[1] * power)
        peak = np.maximum(np.abs(chips.real), np.abs(chips.imag)).max(axis=(1, 2)).astype(float)
        return np.where(peak * scale <= HUGE_CHIP, scale, 0)


def real_columns(code: Code, points: Modulation, gains: NDArray[Any], is_complex: bool) -> Floats:
    """A, for one symbol's gains of shape (antennas, 1 or L, 1 or K)."""
    axes = np.array([1, 1j][: points.axes]) / np.sqrt(points.axes)
    columns = np.kron((code.matrix * gains.astype(complex)).reshape(-1, code.users), axes)
    return _real(columns.T, is_complex).T


def _real(rows: NDArray[Any], is_complex: bool) -> Floats:
    return (np.hstack([rows.real, rows.imag]) if is_complex else rows.real).astype(float)
