"""From chips to log-likelihood ratios."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native, checks
from ..codes import Code, check_code
from ..model import checked
from . import inputs
from .hard import IMPLEMENTATIONS, warn_of_invalid
from .table import SOFT_DETECTORS


class SoftDetector:
    """A soft detector set up for one code. A call returns LLRs and the count of invalid symbols."""

    def __init__(
        self, code: Code, noise_var: float, *, method: str = "exact", impl: str = "auto"
    ) -> None:
        self.code = check_code(code)
        self.noise_var = checked("noise_var", noise_var)
        self.method = checks.choice("method", method, SOFT_DETECTORS)
        self.entry = SOFT_DETECTORS[method]
        native = _native.soft_detector(code.native, method)  # which checks the code
        self._native = None if checks.choice("impl", impl, IMPLEMENTATIONS) == "python" else native

    def __call__(
        self, chips: ArrayLike, gains: ArrayLike | None = None
    ) -> tuple[NDArray[np.float32], int]:
        rows, bare = inputs.check_chips(self.code, chips)
        gain_rows = inputs.check_gains(self.code, gains, np.iscomplexobj(rows), len(rows))
        if self._native:
            llrs, invalid = self._native.detect(rows, gain_rows, self.noise_var)
        else:
            llrs, invalid = np.zeros((len(rows), self.code.users), np.float32), len(rows)
            for selected, observation in inputs.batches(self.code, rows, gain_rows, self.noise_var):
                llrs[selected] = self.entry.algorithm(observation, None)
                invalid -= len(selected)
        return llrs[0] if bare else llrs, invalid


def soft_detect(
    code: Code,
    chips: ArrayLike,
    noise_var: float,
    *,
    gains: ArrayLike | None = None,
    method: str = "exact",
    impl: str = "auto",
) -> NDArray[np.float32]:
    """log P(bit = 1 | y) - log P(bit = 0 | y) for each user: (symbols, L) to (symbols, K).

    `method` is "exact", the sum over all words, or "fast", the max-log approximation. The other
    arguments are as for `detect`. The LLRs are always finite, and 0 for a silent user.
    """
    llrs, invalid = SoftDetector(code, noise_var, method=method, impl=impl)(chips, gains)
    warn_of_invalid(invalid)
    return llrs
