# SPDX-License-Identifier: GPL-3.0-or-later
"""From chips to log-likelihood ratios."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..codes import AnyCode
from ..model import checked
from .detecting import Detecting, warn_of_invalid
from .sorter import Symbols, by_axis
from .table import SOFT_DETECTORS


class SoftDetector(Detecting):
    """A soft detector set up for one code. A call returns LLRs and the count of invalid symbols."""

    def __init__(
        self,
        code: AnyCode,
        noise_var: float,
        *,
        method: str = "exact",
        impl: str = "auto",
        modulation: str = "bpsk",
        threads: int = 1,
    ) -> None:
        self.noise_var = checked("noise_var", noise_var)
        self.method = checks.choice("method", method, SOFT_DETECTORS)
        super().__init__(code, method, SOFT_DETECTORS[method], modulation, threads, impl)

    def __call__(
        self, chips: ArrayLike, gains: ArrayLike | None = None, *, priors: ArrayLike | None = None
    ) -> tuple[NDArray[np.float32], int]:
        """As `soft_detect`."""
        symbols, bare = self.check(chips, gains, priors)
        llrs, invalid = self.decide(symbols)
        return llrs[0] if bare else llrs, invalid

    def decide(self, symbols: Symbols) -> tuple[NDArray[np.float32], int]:
        if self._native:
            return self._native.detect(*symbols, self.noise_var)
        if self._algorithm is None:
            return self._by_codewords(symbols, self.noise_var)[:2]
        llrs = np.zeros((len(symbols.chips), self.bits), np.float32)
        valid, places = np.zeros(len(llrs), bool), by_axis(llrs, self.modulation)
        for rows, axes, observation in self._observations(symbols):
            found = self._algorithm(observation, None)
            places[rows, axes], valid[rows] = found.reshape(len(rows), -1, *places.shape[2:]), True
        return llrs, int((~valid).sum())


def soft_detect(
    code: AnyCode,
    chips: ArrayLike,
    noise_var: float,
    *,
    gains: ArrayLike | None = None,
    method: str = "exact",
    impl: str = "auto",
    modulation: str = "bpsk",
    priors: ArrayLike | None = None,
    threads: int = 1,
) -> NDArray[np.float32]:
    """log P(bit = 1 | y) - log P(bit = 0 | y), as (symbols, K m). They include the `priors`.

    `method` is "exact", the sum over all words; "fast", an approximation from the likeliest, which
    may clip LLRs beyond 12; "mmse-pic", one pass of a linear filter that cancels what the priors
    expect, for any size; or "mpa", message passing on a sparse code or a codebook. The other
    arguments are as for `detect`. The LLRs are always finite, and a silent user's are its priors.
    """
    decide = SoftDetector(
        code, noise_var, method=method, impl=impl, modulation=modulation, threads=threads
    )
    llrs, invalid = decide(chips, gains, priors=priors)
    warn_of_invalid(invalid)
    return llrs
