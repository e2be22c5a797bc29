# SPDX-License-Identifier: GPL-3.0-or-later
"""The rounds of one frame in Python: the twin of the compiled loop, which takes any codec."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from ..detectors import SoftDetector
from ..detectors.sorter import Symbols
from . import _compiled
from .codec import Codec, Decoded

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
    limit = _native.tuning.surest_listed_llr / 2 if soft.method == "fast" else np.inf

    def detect(chips: Any, noise_var: float, gains: Any, priors: Any) -> NDArray[Any]:
        soft.noise_var = noise_var
        priors = None if priors is None else priors.clip(-limit, limit)
        llrs, _ = soft.decide(Symbols(chips, gains, priors))
        return llrs if priors is None else np.where(llrs, llrs - priors, 0)  # unusable ones give 0

    return detect


class Rounds:
    def __init__(
        self, detector: LoopDetector, codec: Codec, users: int, places: NDArray[np.uint32]
    ) -> None:
        self._detect, self._codec, self._users, self._places = detector, codec, users, places
        self.detected = self.priors = np.zeros(places.shape, np.float32)
        self.restart()

    def restart(self) -> None:
        self._decode = self._codec.decoder()
        self._last: Decoded | None = None
        self.settled = False

    def round(self, chips: NDArray[Any], gains: NDArray[Any] | None, noise_var: float) -> None:
        last = self._last
        self.detected = self._detect(chips, noise_var, gains, self.priors if last else None)
        llrs = np.empty(self._users * self._codec.coded_bits + 1, np.float32)
        llrs[self._places] = self.detected
        self._last = words = self._checked(self._decode(llrs[:-1].reshape(self._users, -1)))
        self.priors = np.append(words.extrinsic, -_compiled.MAX_OUTPUT_LLR)[self._places]
        self.settled = bool(words.doubt.max() < _compiled.SETTLED_DOUBT) or (
            last is not None and np.array_equal(last.bits, words.bits)
        )

    def words(self) -> Decoded:
        assert self._last
        return self._last

    def _checked(self, words: Decoded) -> Decoded:
        """A user's own decoder may give infinite LLRs, or the wrong shape."""
        codec, users, limit = self._codec, self._users, _compiled.MAX_OUTPUT_LLR
        shapes = [np.shape(part) for part in words]
        if shapes != (wanted := [(users, codec.coded_bits), (users, codec.info_bits), (users,)]):
            raise ValueError(f"{codec!r} decoded to shapes {shapes}: must be {wanted}")
        extrinsic, llrs = (np.nan_to_num(part).clip(-limit, limit) for part in words[:2])
        return Decoded(extrinsic, llrs, np.asarray(words[2]))
