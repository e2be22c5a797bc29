# SPDX-License-Identifier: GPL-3.0-or-later
"""Detectors as the loop needs them: their LLRs leave out the priors."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from ..detectors import SoftDetector
from ..detectors.sorter import Symbols

LoopDetector = Callable[
    [NDArray[Any], float, "NDArray[Any] | None", "NDArray[Any] | None"], NDArray[Any]
]
"""`detector(chips, noise_var, gains, priors)` gives extrinsic LLRs of shape (symbols, K m).

The chips are (symbols, antennas, L). The gains are None, or of the shape
(1 or symbols, antennas, 1 or L, 1 or K). The priors are shaped as the LLRs, and are None
in a frame's first round.
"""


def extrinsic_of(soft: SoftDetector) -> LoopDetector:
    # A list's LLRs are clipped, and a surer prior taken from them would turn their signs.
    limit = _native.tuning.max_list_llr / 2 if soft.method == "fast" else np.inf

    def detect(chips: Any, noise_var: float, gains: Any, priors: Any) -> NDArray[Any]:
        soft.noise_var = noise_var
        priors = None if priors is None else priors.clip(-limit, limit).astype(np.float32)
        llrs, _ = soft.decide(Symbols(chips, gains, priors))
        return llrs if priors is None else np.where(llrs, llrs - priors, 0)  # unusable ones give 0

    return detect
