# SPDX-License-Identifier: GPL-3.0-or-later
"""What is known of the users' symbols, in one form for matrices and codebooks."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..codes import AnyCode, Code


@dataclass(frozen=True, eq=False)
class SoftSymbols:
    """User k's chips in symbol t are `shapes[:, k] @ amplitudes[t, k]`.

    A matrix has D = 1 shape for each user, its column. Real `means` say that the amplitudes are.
    """

    shapes: NDArray[Any]  # (L, K, D)
    means: NDArray[Any]  # (symbols, K, D): of the amplitudes
    variances: NDArray[Any]  # (K, D): theirs, on average over the frame
    chip_energies: NDArray[Any]  # (K,): the mean energy of each user's chips

    @cached_property
    def chip_variances(self) -> NDArray[np.float64]:
        """(K,): the mean variance of each user's chips."""
        return np.einsum("lkd,kd->k", np.abs(self.shapes) ** 2, self.variances) / len(self.shapes)

    @property
    def shares(self) -> NDArray[np.float64]:
        """(K,): how far each user's chips are known, from 0 to 1."""
        return 1 - self.chip_variances / self.chip_energies


class Alphabet:
    """The users' shapes, and `points`, (K, 2**m, D): the amplitudes for each value of m bits."""

    def __init__(self, code: AnyCode, modulation: str = "bpsk") -> None:
        self._modulation, self.is_linear = code.points(modulation), isinstance(code, Code)
        self.bits = self._modulation.bits  # of a user, in a symbol
        self._energies = np.mean(np.abs(code.sent(modulation)) ** 2, axis=(0, 1), dtype=float)
        if isinstance(code, Code):
            self.shapes = code.matrix[..., None] * 1.0
            self.points = np.tile(self._modulation.points[:, None] * np.ones(1), (code.users, 1, 1))
        else:  # the principal axes of each user's codewords
            codewords = code.sent().transpose(2, 0, 1)
            axes = np.linalg.svd(codewords)[0][..., : np.linalg.matrix_rank(codewords).max()]
            self.shapes, self.points = axes.swapaxes(0, 1), codewords.swapaxes(1, 2) @ axes.conj()

    def unknown(self, symbols: int) -> SoftSymbols:
        """Before anything is detected."""
        means = np.tile(self.points.mean(axis=1).round(12), (symbols, 1, 1))
        return SoftSymbols(self.shapes, means, self.points.var(axis=1), self._energies)

    def decided(self, bits: NDArray[Any]) -> SoftSymbols:
        """From bits of shape (symbols, K m), taken to be right."""
        users, each = len(self.points), self._modulation.bits
        labels = bits.reshape(-1, users, each) @ (1 << np.arange(each)[::-1])
        means = self.points[np.arange(users), labels]
        return SoftSymbols(self.shapes, means, np.zeros(means.shape[1:]), self._energies)

    def soft(self, llrs: NDArray[Any]) -> SoftSymbols:
        """From LLRs of shape (symbols, K m)."""
        signs = np.tanh(llrs / 2).astype(float).reshape(len(llrs), len(self.points), -1)
        if self.is_linear and self._modulation.axis_bits == 1:  # the short way to the same
            means, energies = signs, np.ones(1)
            if self._modulation.axes == 2:
                means = (signs[..., :1] + 1j * signs[..., 1:]) * 0.5**0.5
        else:
            labels = 2 * self._modulation.labels - 1
            chances = np.prod((1 + signs[:, :, None] * labels) / 2, axis=3).swapaxes(0, 1)
            means = (chances @ self.points).swapaxes(0, 1)
            energies = np.einsum("km,kmd->kd", chances.mean(axis=1), np.abs(self.points) ** 2)
        variances = energies - np.einsum("tkd,tkd->kd", means, means.conj()).real / len(means)
        return SoftSymbols(self.shapes, means, np.maximum(variances, 0), self._energies)
