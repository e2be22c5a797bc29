# SPDX-License-Identifier: GPL-3.0-or-later
"""What a strong radio leaves once its chips are cancelled, which would bury a weak one.

Each fault is a known signal, given the chips: one more column in a fit to what is left.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...receiver.fitting import solve
from ..signals import Samples, convolve, mean_power, power, pulse
from .tracking import RadioPath

_PULSE = pulse(2)  # half a chip apart
_FFT_SIZE = 64
_LEAST_GAIN = 0.05  # of the pulse's spectrum, under which it is not undone; its filter is weak too
_PRIOR = 1.0  # on a column's share of the burst's power: the data alone decide


def _undoing_taps() -> NDArray[np.float64]:
    """An amplifier's products get no pulse, but all that is rebuilt does. These undo that."""
    gains = np.abs(np.fft.fft(_PULSE / 2, _FFT_SIZE))
    return np.fft.fftshift(np.fft.ifft(gains / (gains**2 + _LEAST_GAIN**2)).real)[1:]


_UNDO_PULSE = _undoing_taps()


class Faults(NamedTuple):
    """Samples, (antennas, n), that are left after the chips' own are subtracted."""

    added: Samples  # by the faults
    rescaled: Samples  # the part of the chips' own samples that the faults had hidden


def fit_faults(path: RadioPath, chips: Samples, rebuilt: Samples, left: Samples) -> Faults:
    """`rebuilt` is what the path makes of the chips, and `left` what that leaves of the samples."""
    shape = left.shape
    columns = [
        rebuilt,
        rebuilt.conj(),  # the receiver's IQ image
        path.rebuilt(chips.conj()).alone(shape),  # the transmitter's
        path.rebuilt(np.ones_like(chips)).alone(shape),  # its carrier leak
    ]
    for products in _amplifier_products(chips):
        columns.append(path.rebuilt(products[::2]).alone(shape))
        path.rebuilt(products[1::2], late=0.5).add_to(columns[-1])
    faults = Faults(np.zeros_like(left), np.zeros_like(left))
    for antenna, row in enumerate(left):
        own = [column[antenna] for column in columns]
        weights = _weights(own, row)
        faults.rescaled[antenna] = weights[0] * own[0]
        for weight, column in zip(weights[1:], own[1:], strict=True):
            faults.added[antenna] += weight * column
    return faults


def _amplifier_products(chips: Samples) -> list[Samples]:
    """Those of the third and the fifth order, half a chip apart."""
    impulses = np.zeros(2 * len(chips), np.complex64)
    impulses[::2] = chips / np.float32(np.sqrt(mean_power(chips)))
    sent = convolve(impulses, _PULSE, len(_PULSE) // 2)
    third = sent * power(sent)
    return [convolve(x, _UNDO_PULSE, len(_UNDO_PULSE) // 2) for x in (third, third * power(sent))]


def _weights(columns: list[Samples], left: Samples) -> Samples:
    gram = np.array([[np.vdot(a, b) for b in columns] for a in columns], complex)
    sums = np.array([[np.vdot(column, left) for column in columns]], complex)
    noise, energies = mean_power(left) + 1e-37, gram.diagonal().real + 1e-37
    found = solve(gram / noise, sums / noise, _PRIOR * energies[0] / energies)
    return found.coefficients[0].astype(np.complex64)
