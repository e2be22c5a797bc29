# SPDX-License-Identifier: GPL-3.0-or-later
"""A code and a modulation as the analysis sees them: a real matrix with a column for each bit."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model import MODULATIONS, Modulation
from .families import Family, recognise

# Distances under this share of the greatest entry count as none: single precision cannot tell them.
RESOLUTION = 1e-6


@dataclass(frozen=True, eq=False)
class RealForm:
    """The chips are `unit` times `matrix` times the bits' signs, up to a rotation."""

    matrix: NDArray[Any]  # int8 if it is ternary; the greatest entry is 1
    unit: float = 1.0

    @classmethod
    def of(cls, matrix: NDArray[Any], modulation: Modulation = MODULATIONS["bpsk"]) -> RealForm:
        """A real code does the same on both axes, so it gets the bits of one axis alone."""
        greatest = matrix.flat[np.abs(matrix).argmax()]
        scaled = matrix / greatest
        if np.abs(scaled.imag).max() < 1e-12:
            columns = np.kron(scaled.real, modulation.weights[: modulation.axis_bits].real)
        else:
            both = np.kron(matrix / abs(greatest), modulation.weights)
            columns = np.vstack([both.real, both.imag])
        peak = np.abs(columns).max()
        columns, whole = columns / peak, np.rint(columns / peak)
        ternary = np.abs(columns - whole).max() < 1e-12 and whole.any(axis=0).all()
        return cls(whole.astype(np.int8) if ternary else columns, float(abs(greatest) * peak))

    @property
    def bits(self) -> int:
        return self.matrix.shape[1]

    @property
    def is_ternary(self) -> bool:
        return self.matrix.dtype == np.int8

    @property
    def is_antipodal(self) -> bool:
        return self.is_ternary and bool(self.matrix.all())

    @cached_property
    def family(self) -> Family | None:
        return recognise(self.matrix)

    @cached_property
    def gram(self) -> NDArray[np.float64]:
        return self.matrix.T.astype(float) @ self.matrix

    def subset(self, columns: Any) -> RealForm:
        return RealForm(self.matrix[:, columns], self.unit)
