# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes DC and narrow interferers out of the samples."""

from __future__ import annotations

import numpy as np

from ..signals import Samples, power

BLOCK_CHIPS = 16384

_CELL = 32  # bins that are kept or dropped together: 0.2% of the chip rate
_BAND = 64  # cells, an eighth of the chip rate, over which a signal's spectrum is flat
# Over the median of the strongest band. A tone of 2% of the signals' power passes this. A cell of
# signal does so once in e^7, even where only a few chips of a block have any.
_THRESHOLD = 10


def excise(samples: Samples, sps: int) -> Samples:
    """At most BLOCK_CHIPS chips' worth of samples, cleaned and padded to that length.

    A tone as strong as the signals takes 22 dB less than their power with it, and leaves less.
    """
    block = np.zeros(BLOCK_CHIPS * sps, np.complex64)
    # A median, or one wild sample would shift the whole block.
    means = np.array([part.mean() for part in np.array_split(samples, min(len(samples), 9))])
    block[: len(samples)] = samples - np.complex64(
        np.median(means.real) + 1j * np.median(means.imag)
    )
    cells = np.fft.fft(block).reshape(-1, _CELL)
    powers = power(cells).sum(axis=1)
    narrow = powers > _THRESHOLD * np.median(powers.reshape(-1, _BAND), axis=1).max()
    if not narrow.any():
        return block
    cells[narrow | np.roll(narrow, 1) | np.roll(narrow, -1)] = 0
    return np.fft.ifft(cells.ravel()).astype(np.complex64)
