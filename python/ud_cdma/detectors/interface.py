# SPDX-License-Identifier: GPL-3.0-or-later
"""What a detector is given and what it returns."""

from __future__ import annotations

import math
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
    circular: bool = False  # the second half of the columns is the first times j: I, then Q
    priors: Floats | None = None  # (symbols, bits): an LLR for each label
    # For a soft search, (symbols,) each: whether no word is nearer than the one that it is given,
    # and the width of the widest beam, if any was widened.
    best_is_proved: NDArray[np.bool_] | None = None
    paths_searched: NDArray[np.intp] | None = None

    @property
    def bits(self) -> int:
        return self.code.users if self.matrix is None else self.matrix.shape[2]

    @property
    def rows(self) -> int:
        """Of `real_system`."""
        return self.chips.shape[1] * (2 if np.iscomplexobj(self.chips) else 1)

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

    def fits(self, words: NDArray[Any], noise_var: Any, deviations: float) -> NDArray[np.bool_]:
        """(symbols,): whether such noise leaves more than each word does, as often as a normal
        variable passes so many deviations, or oftener.

        The residual is chi-squared, whose cube root is nearly normal (Wilson and Hilferty).
        """
        spread = 2 / (9 * self.rows)
        most = noise_var * (1 - spread + deviations * np.sqrt(spread)) ** 3
        most += _native.tuning.rounding * self.bits
        return self.distances(words, with_priors=False) <= most * self.rows

    def chance_of(self, word: NDArray[Any]) -> float:
        """For one symbol: that the noise leaves more than this word does, as `fits` has it."""
        residual, spread = self.distances(word[None], with_priors=False)[0], 2 / (9 * self.rows)
        root = np.cbrt(residual / self.rows / self.variances()[0])
        return math.erfc((root - 1 + spread) / math.sqrt(2 * spread)) / 2

    def is_plausible(self, words: NDArray[Any]) -> NDArray[np.bool_]:
        """(symbols,): whether noise alone could have brought each word to its symbol."""
        noise_var = 0 if self.noise_var is None else self.noise_var
        return self.fits(words, noise_var, _native.tuning.plausible_deviations)

    def tie(self, word: Bits, others: Bits) -> bool:
        """For one symbol: whether another word differs in a bit that is heard, and is as near.
        Either the two give the same chips, or the symbol lies exactly between them."""
        (matrix,), (chips,) = self.system_with_priors()
        changes = word.astype(float) - others
        steps, between = changes @ matrix.T, chips - (word + others - 1.0) @ matrix.T
        apart, energy = (steps**2).sum(axis=1), changes**2 @ (matrix**2).sum(axis=0)
        rounding = 1e-12 * np.sqrt(apart * (between**2).sum(axis=1))  # of double precision
        midway = np.abs((steps * between).sum(axis=1)) <= rounding
        return bool(np.any((apart < _native.tuning.collision * energy) | midway & (energy > 0)))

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


def all_signs(count: int) -> Floats:
    """(2**count, count): every row of -1 and +1."""
    return 2.0 * (np.arange(2**count)[:, None] >> np.arange(count) & 1) - 1


def stacked(values: NDArray[Any]) -> Floats:
    """Imaginary parts under real ones, along axis 1."""
    return np.concatenate([values.real, values.imag], axis=1)


class Decisions(NamedTuple):
    bits: Bits  # (symbols, K)
    unresolved: NDArray[np.bool_]  # (symbols,): no codeword, hit a cap, tied, or not proved
    invalid: int = 0  # how many symbols had non-finite or huge input; their bits are 0


class Found(NamedTuple):
    """What one search of a plan gives."""

    bits: Bits  # (symbols, K)
    complete: NDArray[np.bool_]  # (symbols,): no word is nearer
    tied: NDArray[np.bool_]  # (symbols,): the search is complete, and another word is as near
    paths_searched: NDArray[np.intp] | int = 0  # by a beam that was widened

    @property
    def unresolved(self) -> NDArray[np.bool_]:
        return ~self.complete | self.tied


Algorithm = Callable[[Observation, "int | None"], Any]
"""A detector in Python: `algorithm(observation, max_tries)` gives `Decisions`, or LLRs if soft."""
