# SPDX-License-Identifier: GPL-3.0-or-later
"""From noisy estimates of many gains, one in each block of chips, to their carriers and courses.

Arrays are (antennas, radios, blocks). An estimate is `sums / weights`, and a weight may be 0.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _native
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
    """Averages over the best reach, from `reach` up. Also gives the energy that is explained."""
    blocks = sums.shape[-1]
    gains, evidence = _native.smooth_gains(
        sums.reshape(-1, blocks), weights.reshape(-1, blocks), reach
    )
    return gains.reshape(sums.shape), evidence.reshape(sums.shape[:-1])
