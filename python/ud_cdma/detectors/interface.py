"""What a detector is given and what it returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..codes import Code

Bits = NDArray[np.uint8]


@dataclass(frozen=True)
class Received:
    """Checked, finite symbols in double precision, scaled so that the gains' mean power is 1."""

    code: Code
    chips: NDArray[Any]  # (symbols, L); real when `gains` is None
    gains: NDArray[Any] | None  # (symbols, K); None when all are 1
    noise_var: NDArray[np.float64] | None  # (symbols,), per real dimension; None if not known

    def real_system(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """A and y of y = A x + n, imaginary parts under real ones. One A serves unit gains."""
        matrix = self.code.matrix[None].astype(np.float64)
        if self.gains is not None:
            matrix = matrix * self.gains[:, None, :]
        if not np.iscomplexobj(matrix):
            return matrix, self.chips.real
        return (
            np.concatenate([matrix.real, matrix.imag], axis=1),
            np.concatenate([self.chips.real, self.chips.imag], axis=1),
        )


class Decisions(NamedTuple):
    bits: Bits  # (symbols, K)
    unresolved: NDArray[np.bool_]  # (symbols,): rejected by the NDA, hit a cap, or not proved ML
    invalid: int = 0  # how many symbols had non-finite or huge input; their bits are 0


Algorithm = Callable[[Received, "int | None"], Decisions]
"""A detector in Python: `algorithm(received, max_tries)`."""
