# SPDX-License-Identifier: GPL-3.0-or-later
"""From noisy estimates of many gains, one in each block of chips, to their carriers and courses.

Arrays are (antennas, radios, blocks). An estimate is `sums / weights`, and a weight may be 0.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..signals import Samples, power

_GROWTH = 3  # from one reach to the next, between which the error changes by under 20%
_PADDING = 4  # at which a parabola finds the peak to a hundredth of a bin
_ALIAS_MARGIN = 0.45  # of the rate of the pilots


def strongest_frequency(sums: Samples, trust: NDArray[Any], rate: float) -> NDArray[Any]:
    """Each radio's, in cycles a block. `rate` is the share of the blocks that have pilots."""
    bins = _PADDING * 2 ** int(np.ceil(np.log2(sums.shape[-1])))
    spectra = np.sqrt(np.tensordot(trust, power(np.fft.fft(sums, bins)), 1))
    frequencies = np.fft.fftfreq(bins, 1)
    peaks = (spectra * (np.abs(frequencies) <= _ALIAS_MARGIN * rate)).argmax(axis=1)
    before, at, after = (spectra[range(len(peaks)), (peaks + i) % bins] for i in (-1, 0, 1))
    between = (after - before) / (2 * np.maximum(2 * at - before - after, 1e-30))
    return frequencies[peaks] + np.clip(between, -0.5, 0.5) / bins


def smoothed(sums: Samples, weights: NDArray[Any], reach: int) -> tuple[Samples, NDArray[Any]]:
    """Averages over the reach, from `reach` up, that best predicts each block from the others: long
    on a steady path, and short in fading. Also gives the energy that those predictions explain."""
    steps = max(0, math.ceil(math.log(sums.shape[-1] / reach, _GROWTH)))
    reaches = reach * _GROWTH ** np.arange(steps + 1)
    near, near_weights = (_triangles(values, reaches) for values in (sums, weights))
    tiny = 1e-5 * weights.mean(axis=-1, keepdims=True) + 1e-30  # over what rounding leaves of 0
    predicted = (near - sums) / (np.abs(near_weights - weights) + tiny)
    explained = (2 * (predicted.conj() * sums).real - power(predicted) * weights).sum(axis=-1)
    best = explained.argmax(axis=0)[None, ..., None]
    near, near_weights = (np.take_along_axis(each, best, 0)[0] for each in (near, near_weights))
    return (near / (np.abs(near_weights) + tiny)).astype(np.complex64), explained.max(axis=0)


def _triangles(values: NDArray[Any], reaches: NDArray[np.intp]) -> NDArray[Any]:
    """(reaches, ...): sums around each value, with weights that fall from 1 to 0 at the reach."""
    count, most = values.shape[-1], reaches[-1]
    twice = np.zeros((*values.shape[:-1], count + 2 * most), np.result_type(values, float))
    twice[..., most + 1 : most + 1 + count] = values
    twice = twice.cumsum(axis=-1).cumsum(axis=-1)
    sums = np.empty((len(reaches), *values.shape), values.dtype)
    middle = 2 * twice[..., most:][..., :count]
    for row, reach in zip(sums, reaches, strict=True):
        row[:] = (
            twice[..., most + reach :][..., :count]
            + twice[..., most - reach :][..., :count]
            - middle
        )
    return sums / reaches.reshape(-1, 1, 1, 1).astype(np.float32)
