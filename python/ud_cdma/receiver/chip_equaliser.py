# SPDX-License-Identifier: GPL-3.0-or-later
"""The LMMSE equaliser for scrambled chips, which are white, so that one filter serves them all.

The chips have the means m and the variance v, as far as the decoders know. Let e be what m leaves
of the antennas' signals, after the filter that is matched to all paths, and S(f) the SNR:

    w(f) = 1 / (1 + v S(f))        q = the mean of w S
    z = m + (w * e) / q            with noise of 1 / q - v

No chip's z holds its own mean. As v falls, the filter goes from the inverse of the channel to
none at all, and the noise to that of a flat channel with the energy of all paths.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .estimate import Estimate

_FREQUENCIES = 512  # so the filter reaches 256 chips each way
_NEGLIGIBLE = 1e-3  # a tap's size, beside the largest


class ChipFilter(NamedTuple):
    taps: NDArray[Any]  # w / q for an e that has a gain of 1; the middle one has no delay
    loss: float  # the noise in z, over that of a flat channel with the same energy


def chip_filter(
    estimate: Estimate,
    variance: float,
    *,
    per_chip: int = 1,
    pulse: ArrayLike = (1,),
    real: bool = False,
) -> ChipFilter:
    """For one sender whose taps hold still.

    Args:
        variance: of the chips about their means.
        per_chip: how many of the estimate's taps make a chip.
        pulse: after its matched filter, as far apart as the taps.
        real: whether the chips are. The frequencies f and -f then carry the same data, and only
            the real part of z counts.
    """
    size = per_chip * _FREQUENCIES
    gains = np.sum(np.abs(np.fft.fft(estimate.taps[0, :, 0], size)) ** 2, axis=0)
    aliases = (gains * np.abs(np.fft.fft(pulse, size))).reshape(per_chip, -1)
    snrs = aliases.mean(axis=0) / (2 * estimate.detector_noise(variance))
    if real:
        snrs = snrs + np.roll(snrs[::-1], 1)
    response = 1 / (1 + variance * snrs)
    scale = snrs.mean() / np.mean(response * snrs)
    taps = np.fft.fftshift(np.fft.ifft(response * scale))[1:]
    unused = int(np.argmax(np.abs(taps) > _NEGLIGIBLE * np.abs(taps).max()))
    return ChipFilter(taps[unused : len(taps) - unused], float(scale * response.mean()))
