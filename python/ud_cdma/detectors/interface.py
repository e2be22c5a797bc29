"""What a detector is given and what it returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _native
from ..codes import Code

Bits = NDArray[np.uint8]


@dataclass(frozen=True)
class Observation:
    """Checked, finite symbols in double precision, scaled so that the gains' mean power is 1."""

    code: Code
    chips: NDArray[Any]  # (symbols, L); real when `gains` is None
    gains: NDArray[Any] | None  # (symbols, K); None when all are 1
    noise_var: NDArray[np.float64] | None  # (symbols,), per real dimension; None if not known

    def plan(self, detector: str, max_tries: int | None = None) -> _native.search_plan:
        """The searches that a built-in detector runs on these symbols, and their caps."""
        kinds = _native.channel_kind
        with_gains = kinds.complex_gains if np.iscomplexobj(self.chips) else kinds.real_gains
        kind = kinds.unit if self.gains is None else with_gains
        return _native.plan_for(self.code.native, detector, max_tries or 0, kind)

    def __getitem__(self, rows: Any) -> Observation:
        """Some of the symbols."""
        arrays = {name: part for name, part in vars(self).items() if isinstance(part, np.ndarray)}
        return replace(self, **{name: part[rows] for name, part in arrays.items()})

    def variances(self) -> NDArray[np.float64]:
        """`noise_var`, within limits that keep LLRs finite in single precision."""
        assert self.noise_var is not None
        return np.clip(self.noise_var, 1e-18, 1e18)

    def distances(self, bits: NDArray[Any]) -> NDArray[np.float64]:
        """(symbols,): the squared distance from each symbol to its row of `bits`."""
        matrix, chips = self.real_system()
        return ((chips - (matrix @ (2.0 * bits - 1)[..., None])[..., 0]) ** 2).sum(axis=1)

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


Received = Observation  # its released name


class Decisions(NamedTuple):
    bits: Bits  # (symbols, K)
    unresolved: NDArray[np.bool_]  # (symbols,): rejected by the NDA, hit a cap, or not proved ML
    invalid: int = 0  # how many symbols had non-finite or huge input; their bits are 0


class Found(NamedTuple):
    """What one search of a plan gives."""

    bits: Bits  # (symbols, K)
    proved: NDArray[np.bool_]  # (symbols,): no word is nearer
    guessed: bool = True  # False if any later search's bits are better than the unproved ones


Algorithm = Callable[[Observation, "int | None"], Any]
"""A detector in Python: `algorithm(observation, max_tries)` gives `Decisions`, or LLRs if soft."""
