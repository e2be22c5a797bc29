# SPDX-License-Identifier: GPL-3.0-or-later
"""Predicts the Eb/N0 that the linear loop needs, by density evolution.

All LLRs are taken to be Gaussian, so one SNR describes those of a user in a slice of the stream.
Rounds of the loop then need no chips. The filter of `propagation` gives each SNR from the users'
variances, and the decoder's curve from `transfer` gives each variance from a word's W SNRs.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks, model
from ..codes import Code, check_linear
from ._compiled import DEFAULT_ROUNDS, tuning
from .codec import Codec, check_codec
from .framing import check_stagger
from .limit import limit_db
from .propagation import real_columns
from .transfer import Floats, bit_variance, effective_snr, transfer

_STAGGERS = 1, 2, 4, 8, 16  # more groups than the last are taken to do as well as it
_FRAMES, _CROSSED = 5, 2  # a wave works if it decodes the first two of five frames
_WAVE_ROUNDS = 4  # times `rounds` for them, as only the half of the window with the wave takes any
_LEAST_CHANGE = 0.002  # of a slice's mean variance, for its filter to be found again
_MOST_EXACT_ROWS = 64  # beyond, a filter for each slice and round would take minutes
_TABLE_STEPS = 6
_HIGHEST_DB, _PRECISION_DB = 40.0, 0.05
_WORTHWHILE_DB = 0.1  # a larger stagger is slower, and is suggested only if it gains this


class Prediction(NamedTuple):
    """Each Eb/N0 is per information bit. A threshold over 40 dB is infinite."""

    limit_db: float  # as `limit_db`
    threshold_db: float  # without staggering
    stagger: int  # the least from which twice as many groups gain under 0.1 dB
    staggered_db: float  # the threshold with it


def threshold_db(
    code: Code,
    codec: Codec,
    *,
    stagger: int = 1,
    rounds: int = DEFAULT_ROUNDS,
    modulation: str = "bpsk",
    gains: ArrayLike | None = None,
) -> float:
    """The predicted Eb/N0 from which the detector "ep" loses at most 1% of words in white noise.

    `gains` is (K,), and `modulation` is "bpsk" or "qpsk". A threshold over 40 dB is infinite.
    """
    groups = min(check_stagger(code, stagger), _STAGGERS[-1])
    loop = _Evolution(check_linear(code), check_codec(codec), groups, modulation, gains)
    rounds = model.checked("rounds", rounds) * (1 if groups == 1 else _WAVE_ROUNDS)
    low, high = -10.0, _HIGHEST_DB
    if not loop.decodes(high, rounds):
        return np.inf
    while high - low > _PRECISION_DB:
        middle = (low + high) / 2
        low, high = (low, middle) if loop.decodes(middle, rounds) else (middle, high)
    return high


def predict(
    code: Code,
    codec: Codec,
    *,
    rounds: int = DEFAULT_ROUNDS,
    modulation: str = "bpsk",
    gains: ArrayLike | None = None,
) -> Prediction:
    """`threshold_db` without staggering, and with the `stagger` that it suggests."""
    of_stagger = partial(
        threshold_db, code, codec, rounds=rounds, modulation=modulation, gains=gains
    )
    best, found = 1, {1: of_stagger()}
    for stagger in _STAGGERS[1 : check_linear(code).users.bit_length()]:
        found[stagger] = of_stagger(stagger=stagger)
        if found[stagger] < found[best] - _WORTHWHILE_DB:
            best = stagger
        elif found[best] < np.inf:
            break
    limit = limit_db(code, codec.rate, modulation=modulation, gains=gains)
    return Prediction(limit, found[1], best, found[best])


class _Evolution:
    def __init__(
        self, code: Code, codec: Codec, groups: int, modulation: str, gains: ArrayLike | None
    ) -> None:
        columns = _columns(code, modulation, gains) * np.sqrt(2 * codec.rate / code.bit_energy)
        self._filter = (_ExactFilter if len(columns) <= _MOST_EXACT_ROWS else _MeanFilter)(columns)
        self._transfer, self._groups = transfer(codec), groups
        self._unknowns = np.arange(columns.shape[1])[:, None]
        users = self._unknowns // (len(self._unknowns) // code.users)
        starts = np.arange(_FRAMES if groups > 1 else 1)[:, None, None] * groups + users % groups
        self._slices = starts + np.arange(groups)  # (frames, unknowns, W): those of each word

    def decodes(self, ebn0_db: float, rounds: int) -> bool:
        places, seen = (self._slices, self._unknowns), len(self._slices) * self._groups
        # What lies beyond the last frame's start is not seen, as in the decoder's window.
        variances, snrs = np.zeros((2, seen + self._groups, len(self._unknowns)))
        variances[places] = 1
        last = np.full(seen, np.inf)
        for _ in range(rounds):
            _native.check_interruption()
            means = variances[:seen].mean(axis=1)
            due = np.flatnonzero(np.abs(means - last) > _LEAST_CHANGE * (means + 0.01))
            if not len(due):
                break
            given = variances[due] / (1 - np.minimum(variances[due] * snrs[due], tuning.max_shrink))
            snrs[due] = self._filter(given, snrs[due], 10 ** (ebn0_db / 10))
            last[due] = means[due]
            effective = effective_snr(snrs[places])
            if effective[:_CROSSED].min() >= self._transfer.least_snr:
                return True
            extrinsic = self._transfer.extrinsic(effective)[..., None]
            posterior = bit_variance(snrs[places] + extrinsic)
            variances[places] += tuning.damping * (posterior - variances[places])
        return False


def _columns(code: Code, modulation: str, gains: ArrayLike | None) -> Floats:
    """A, with a column for each bit of a symbol, or for each user if I and Q do not mix."""
    points = code.points(modulation)
    if points.axis_bits > 1:
        raise ValueError(f"modulation={modulation!r}: must be bpsk or qpsk for a prediction")
    given = np.ones(code.users) if gains is None else checks.numeric_array("gains", gains)
    if given.shape != (code.users,) or not (np.isfinite(given).all() and given.all()):
        raise ValueError(
            f"{checks.describe('gains', gains)}: must be {code.users} numbers, finite and not 0"
        )
    is_complex = code.is_complex or bool(given.imag.any())
    points = points if is_complex else points._replace(axes=1)
    return real_columns(code, points, given[None, None], is_complex) * np.sqrt(points.axes)


class _ExactFilter:
    """From the variances and the last SNRs, both (slices, unknowns), to new SNRs."""

    def __init__(self, columns: Floats) -> None:
        self._columns = columns

    def __call__(self, variances: Floats, snrs: Floats, ebn0: float) -> Floats:
        columns = self._columns
        noise = np.eye(len(columns)) / ebn0
        inverses = np.linalg.inv((columns * variances[:, None]) @ columns.T + noise)
        q = ((inverses @ columns) * columns).sum(axis=1)
        return np.asarray(q / (1 - variances * q))


class _MeanFilter:
    """Takes all unknowns of a slice to have the one variance v that gives their mean posterior one.

    With the eigenvalues e and eigenvectors u of A'A, unknown k then has the posterior variance
    p = sum(u_k^2 / (1 / v + e)), and the SNR 1 / p - 1 / v. That makes a table.
    """

    def __init__(self, columns: Floats) -> None:
        values, vectors = np.linalg.eigh(columns.T @ columns)
        variances = np.geomspace(1e-4, 1e6, 2000)[:, None]  # over the noise's
        posterior = 1 / (1 / variances + values.clip(0)) @ vectors.T**2
        self._weights = np.square(columns).sum(axis=0)
        self._means, self._snrs = posterior @ self._weights, 1 / posterior - 1 / variances

    def __call__(self, variances: Floats, snrs: Floats, ebn0: float) -> Floats:
        for _ in range(_TABLE_STEPS):  # the posterior variances depend on the SNRs in turn
            means = variances / (1 + variances * snrs) @ self._weights * ebn0
            snrs = self._snrs[np.searchsorted(self._means[:-1], means)] * ebn0
        return snrs
