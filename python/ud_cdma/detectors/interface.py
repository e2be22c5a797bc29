# SPDX-License-Identifier: GPL-3.0-or-later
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
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Observation:
    """Checked, finite symbols in double precision, scaled so that the gains' mean power is 1.

    A detector decides a *sign* x, -1 or +1, for each column of `real_system`, and gives 1 for +1.
    Those are the users' bits, unless there is a `matrix`.
    """

    code: Code
    chips: NDArray[Any]  # (symbols, L), or (symbols, rows) with `matrix`; complex only if gains are
    gains: NDArray[Any] | None  # (symbols, K); None when all are 1, or are in `matrix`
    noise_var: Floats | None  # (symbols,), per real dimension; None if not known
    matrix: Floats | None = None  # (1 or symbols, rows, bits), where the channel is dense
    paired: bool = False  # the label of each odd bit is the XOR of two signs
    priors: Floats | None = None  # (symbols, bits): an LLR for each label

    @property
    def bits(self) -> int:
        return self.code.users if self.matrix is None else self.matrix.shape[2]

    def real_system(self) -> tuple[Floats, Floats]:
        """A, (1 or symbols, rows, bits), and y, (symbols, rows), of y = A x + n."""
        if self.matrix is not None:
            return self.matrix, self.chips
        matrix = self.code.matrix[None].astype(np.float64)
        if self.gains is not None:
            matrix = matrix * self.gains[:, None, :]
        if not np.iscomplexobj(matrix):
            return matrix, self.chips.real
        return stacked(matrix), stacked(self.chips)

    def system_with_priors(self) -> tuple[Floats, Floats]:
        """`real_system` and a row for each prior, which adds 2 noise_var |LLR| if it is defied."""
        matrix, chips = self.real_system()
        if self.priors is None:
            return matrix, chips
        weights = np.sqrt(self.variances()[:, None] * np.abs(self.priors) / 2)
        pulls = weights * np.sign(self.priors)
        rows = weights[..., None] * np.eye(self.bits)
        if self.paired:
            odd = np.arange(1, self.bits, 2)
            rows[:, odd, odd - 1], pulls[:, odd] = pulls[:, odd], 0
        matrix = np.broadcast_to(matrix, (len(chips), *matrix.shape[1:]))
        return np.concatenate([matrix, rows], axis=1), np.hstack([chips, pulls])

    def distances(self, words: NDArray[Any], *, with_priors: bool = True) -> Floats:
        """(symbols,): the squared distance from each symbol to its row of `words`."""
        matrix, chips = self.system_with_priors() if with_priors else self.real_system()
        return ((chips - (matrix @ (2.0 * words - 1)[..., None])[..., 0]) ** 2).sum(axis=1)

    def is_plausible(
        self, words: NDArray[Any], deviations: float = _native.tuning.plausible_deviations
    ) -> NDArray[np.bool_]:
        """(symbols,): whether noise alone could have brought each word to its symbol."""
        rows, tuning = self.real_system()[1].shape[1], _native.tuning
        noise_var = 0 if self.noise_var is None else self.noise_var
        most = noise_var * (rows + deviations * np.sqrt(2 * rows))
        return self.distances(words, with_priors=False) <= most + tuning.rounding * self.bits * rows

    def variances(self) -> Floats:
        """`noise_var`, within limits that keep LLRs finite in single precision."""
        assert self.noise_var is not None
        return np.clip(self.noise_var, 1e-18, 1e18)

    def plan(self, detector: str, max_tries: int | None = None) -> _native.search_plan:
        """The searches that a built-in detector runs on these symbols, and their caps."""
        kinds = _native.channel_kind
        kind = kinds.unit if self.matrix is None else kinds.dense
        if self.gains is not None:
            kind = kinds.complex_gains if np.iscomplexobj(self.gains) else kinds.real_gains
        shape = self.bits, self.chips.shape[1], self.priors is not None
        return _native.plan_for(self.code.native, detector, max_tries or 0, kind, *shape)

    def __getitem__(self, symbols: Any) -> Observation:
        arrays = {name: part for name, part in vars(self).items() if isinstance(part, np.ndarray)}
        if self.matrix is not None and len(self.matrix) == 1:
            del arrays["matrix"]
        parts: dict[str, Any] = {name: part[symbols] for name, part in arrays.items()}
        return replace(self, **parts)


def stacked(values: NDArray[Any]) -> Floats:
    """Imaginary parts under real ones, along axis 1."""
    return np.concatenate([values.real, values.imag], axis=1)


Received = Observation  # its released name


class Decisions(NamedTuple):
    bits: Bits  # (symbols, K)
    unresolved: NDArray[np.bool_]  # (symbols,): rejected by the NDA, hit a cap, or not proved ML
    invalid: int = 0  # how many symbols had non-finite or huge input; their bits are 0


class Found(NamedTuple):
    """What one search of a plan gives."""

    bits: Bits  # (symbols, K)
    proved: NDArray[np.bool_]  # (symbols,): no word is nearer


Algorithm = Callable[[Observation, "int | None"], Any]
"""A detector in Python: `algorithm(observation, max_tries)` gives `Decisions`, or LLRs if soft."""
