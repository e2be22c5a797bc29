# SPDX-License-Identifier: GPL-3.0-or-later
"""The bits of a user, and their points."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import checks


class Modulation(NamedTuple):
    """Gray-labelled points of mean energy 1. A user's bits for I come before those for Q.

    A point is a weighted sum of *signs*, one for each bit, so the searches see a column for each
    bit. With two bits on an axis the signs are the bits after `relabel`.
    """

    name: str
    axes: int  # 1 for real points, 2 for complex ones
    axis_bits: int

    @property
    def bits(self) -> int:
        return self.axes * self.axis_bits

    @property
    def weights(self) -> NDArray[Any]:
        """(bits,): what each sign adds to the point."""
        weights = np.outer([1, 1j][: self.axes], [2, 1][-self.axis_bits :]).ravel()
        return weights / np.linalg.norm(weights)

    @property
    def labels(self) -> NDArray[Any]:
        """(2**bits, bits): the bits of each label, the most significant first."""
        return np.arange(2**self.bits)[:, None] >> np.arange(self.bits)[::-1] & 1

    @property
    def points(self) -> NDArray[Any]:
        """(2**bits,): the point of each label."""
        return self.map(self.labels)[:, 0]

    def llrs(self, scores: NDArray[Any]) -> NDArray[Any]:
        """From the labels' log-likelihoods, (..., 2**bits), to the bits' LLRs, (..., bits)."""
        by_bit = (np.where(self.labels == bit, scores[..., None], -np.inf) for bit in (0, 1))
        zero, one = (np.logaddexp.reduce(each, axis=-2) for each in by_bit)
        return one - zero

    def relabel(self, bits: NDArray[Any]) -> NDArray[Any]:
        """From Gray labels to natural ones and back, along the last axis."""
        if self.axis_bits == 2:
            bits = bits.copy()
            bits[..., 1::2] ^= bits[..., ::2]
        return bits

    def map(self, bits: NDArray[Any]) -> NDArray[Any]:
        """(..., users * bits) of 0 and 1 to (..., users) points in single precision."""
        signs = 2 * self.relabel(bits).astype(np.float32) - 1
        by_user = signs.reshape(*bits.shape[:-1], bits.shape[-1] // self.bits, self.bits)
        return by_user @ self.weights.astype("c8" if self.axes == 2 else "f4")


MODULATIONS = {
    each.name: each
    for each in (
        Modulation("bpsk", 1, 1),
        Modulation("qpsk", 2, 1),
        Modulation("4pam", 1, 2),
        Modulation("16qam", 2, 2),
    )
}


def modulation(name: str | Modulation) -> Modulation:
    """The modulation of this name, however it is spelt: "16-QAM" is "16qam"."""
    if isinstance(name, Modulation):
        return name
    plain = name.lower().replace("-", "") if isinstance(name, str) else ""
    return MODULATIONS.get(plain) or MODULATIONS[checks.choice("modulation", name, MODULATIONS)]
