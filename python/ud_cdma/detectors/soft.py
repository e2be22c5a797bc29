"""From chips to log-likelihood ratios."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native, checks
from ..codes import Code, check_code
from . import inputs, sphere
from .halving import tree
from .hard import IMPLEMENTATIONS, warn_of_invalid
from .interface import Received
from .nearest import fda_plus

METHODS = ("exact", "fast")
EXHAUSTIVE_USERS = 20
_VARIANCE_LIMITS = (1e-18, 1e18)  # keep LLRs finite in single precision
_BEAM_WIDTH = 64
_UNEXPLORED_GAP = 10.0  # in squared distance; the nearest rivals are at 16
_LIST_PASSES = 256  # of K nodes each
_LIST_LLR_LIMIT = 12.0


class SoftDetector:
    """A soft detector set up for one code. A call returns LLRs and the count of invalid symbols."""

    def __init__(
        self, code: Code, noise_var: float, *, method: str = "exact", impl: str = "auto"
    ) -> None:
        self.code = check_code(code)
        self.noise_var = inputs.check_noise_var(noise_var)
        self.method = checks.choice("method", method, METHODS)
        self._whole_tree = code.halving is not None and code.chips <= tree.EXACT_CHIPS
        if method == "exact" and not self._whole_tree and code.users > EXHAUSTIVE_USERS:
            raise ValueError(
                f"method='exact' takes standard codes of up to {tree.EXACT_CHIPS} chips and any "
                f"code of up to {EXHAUSTIVE_USERS} users, not code={code.name}: use method='fast'"
            )
        self._native = None
        if checks.choice("impl", impl, IMPLEMENTATIONS) != "python":
            self._native = _native.soft_detector(code.native, method)

    def __call__(
        self, chips: ArrayLike, gains: ArrayLike | None = None
    ) -> tuple[NDArray[np.float32], int]:
        rows, bare = inputs.check_chips(self.code, chips)
        gain_rows = inputs.check_gains(self.code, gains, np.iscomplexobj(rows), len(rows))
        if self._native:
            llrs, invalid = self._native.detect(rows, gain_rows, self.noise_var)
        else:
            llrs, invalid = np.zeros((len(rows), self.code.users), np.float32), len(rows)
            for selected, received in inputs.batches(self.code, rows, gain_rows, self.noise_var):
                llrs[selected] = self._llrs(received)
                invalid -= len(selected)
        return llrs[0] if bare else llrs, invalid

    def _llrs(self, received: Received) -> NDArray[np.float64]:
        assert received.noise_var is not None
        noise_var = np.clip(received.noise_var, *_VARIANCE_LIMITS)
        halving, exact = self.code.halving, self.method == "exact"
        if halving and (self._whole_tree or (received.gains is None and not exact)):
            width = tree.FULL_WIDTH if self._whole_tree else _BEAM_WIDTH
            llrs = tree.llrs(halving, received.chips, received.gains, noise_var, width, exact)
            return llrs if self._whole_tree else _admit_hard_decisions(received, noise_var, llrs)
        return np.array(
            [
                _listed_llrs(search, self.code.users, variance, exact)
                for search, variance in zip(sphere.searches(received), noise_var, strict=True)
            ]
        )


def _admit_hard_decisions(
    received: Received, noise_var: NDArray[np.float64], llrs: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Where fda-plus finds a nearer word than the tree did, that word sets the signs."""
    signs, scale = 2.0 * fda_plus(received).bits - 1, 2 * noise_var[:, None]
    of_tree, of_hard = (
        ((received.chips - word @ received.code.matrix.T) ** 2).sum(axis=1, keepdims=True)
        for word in (2.0 * (llrs > 0) - 1, signs)
    )
    gaps = np.maximum(scale * signs * llrs, 0) + of_tree - of_hard
    return np.where(of_hard < of_tree, signs * np.minimum(gaps, _UNEXPLORED_GAP) / scale, llrs)


def _listed_llrs(
    search: sphere.Search, users: int, noise_var: float, exact: bool
) -> NDArray[np.float64]:
    """LLRs over every word if `exact`; else max-log over those near the best, and clipped."""
    scores = np.full((2, users), -np.inf)
    merge = np.logaddexp if exact else np.maximum
    everyone = np.arange(users)
    for bits, distance in search.words(2 ** (users + 1) if exact else _LIST_PASSES * users):
        scores[bits, everyone] = merge(scores[bits, everyone], -distance / (2 * noise_var))
        if not exact:
            search.radius = min(search.radius, distance + 2 * noise_var * _LIST_LLR_LIMIT)
    llrs = np.where(search.heard, scores[1] - scores[0], 0)
    return llrs if exact else np.clip(llrs, -_LIST_LLR_LIMIT, _LIST_LLR_LIMIT)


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
