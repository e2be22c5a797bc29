# SPDX-License-Identifier: GPL-3.0-or-later
"""From noisy estimates of many gains, one in each block of chips, to their carriers and courses.

Arrays are (antennas, radios, blocks). An estimate is `sums / weights`, and a weight may be 0.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..signals import Samples, power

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
    doublings = max(0, int(np.ceil(np.log2(sums.shape[-1] / reach)))) + 2
    reaches = reach * 2 ** np.arange(doublings)
    near, near_weights = (_triangles(values, reaches) for values in (sums, weights))
    tiny = 1e-9 * weights.mean(axis=-1, keepdims=True) + 1e-30  # over what rounding leaves of 0
    predicted = (near - sums) / (np.abs(near_weights - weights) + tiny)
    explained = (2 * (predicted.conj() * sums).real - power(predicted) * weights).sum(axis=-1)
    best = explained.argmax(axis=0)[None, ..., None]
    near, near_weights = (np.take_along_axis(each, best, 0)[0] for each in (near, near_weights))
    return (near / (np.abs(near_weights) + tiny)).astype(np.complex64), explained.max(axis=0)


def _triangles(values: NDArray[Any], reaches: NDArray[np.intp]) -> NDArray[Any]:
    """(reaches, ...): sums around each value, with weights that fall from 1 to 0 at the reach."""
    count = values.shape[-1]
    twice = values.astype(np.result_type(values, float)).cumsum(axis=-1)
    total, twice = twice[..., -1:], twice.cumsum(axis=-1)
    twice = np.concatenate([np.zeros_like(total), twice], axis=-1)

    def at(shift: int) -> NDArray[Any]:
        places = np.arange(count) + shift
        return twice[..., np.clip(places, 0, count)] + total * np.maximum(places - count, 0)

    return np.array([(at(reach) - 2 * at(0) + at(-reach)) / reach for reach in reaches])
