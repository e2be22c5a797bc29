# SPDX-License-Identifier: GPL-3.0-or-later
"""The rounds of one frame in Python: the reference for the compiled loop. It takes any codec."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..detectors.sorter import Symbols
from . import _compiled
from ._compiled import tuning
from .codec import Codec, Decoded
from .extrinsic import LoopDetector
from .joint_search import JointSearch


def _uncertainty(llrs: NDArray[Any]) -> float:
    """The logit of the bits' mean variance, which shows progress at the start and the end alike.

    4 / (4 + llr^2) stands for the variance, 1 - tanh(llr / 2)^2, as it is far quicker. The first
    symbols stand for all, since the users' words are interleaved.
    """
    first = llrs.ravel()[: max(llrs.size // tuning.progress_divisor, tuning.least_progress_bits)]
    variance = np.mean(4 / (4 + np.square(first, dtype=float)))
    return float(np.log((variance + tuning.logit_margin) / (1 + tuning.logit_margin - variance)))


class Rounds:
    def __init__(
        self,
        detector: LoopDetector,
        codec: Codec,
        users: int,
        places: NDArray[np.uint32],
        search: JointSearch | None,
    ) -> None:
        self._detect, self._codec, self._users, self._places = detector, codec, users, places
        self._search = search
        self.detected = self.priors = np.zeros(places.shape, np.float32)
        self.restart()

    def restart(self) -> None:
        self._decode = self._codec.decoder()
        self._last: Decoded | None = None
        self._rounds, self._uncertainty = 0, np.inf
        self.settled = False
        if self._search:
            self._search.restart()

    def round(self, chips: NDArray[Any], gains: NDArray[Any] | None, noise_var: float) -> None:
        last, search = self._last, self._search
        soft = search.soft if search else None
        self.detected = (soft or self._detect)(
            chips, noise_var, gains, self.priors if last else None
        )
        hard = search.improved(self.priors, self.detected) if search else None
        self.detected = self.detected if hard is None else hard
        llrs = np.empty(self._users * self._codec.coded_bits + 1, np.float32)
        llrs[self._places] = self.detected
        self._last = words = self._checked(self._decode(llrs[:-1].reshape(self._users, -1)))
        self.priors = np.append(words.extrinsic, -_compiled.MAX_OUTPUT_LLR)[self._places]
        is_unchanged = last is not None and np.array_equal(last.bits, words.bits)
        # Words that are right may yet check, once the others are cancelled or the linear detector
        # is back.
        may_check = hard is not None or (last and last.doubt.mean() > tuning.uncancelled_doubt)
        enough = _compiled.MAX_DOUBT if may_check else tuning.settled_doubt
        self.settled = bool(words.doubt.max() < enough) or (
            is_unchanged and (hard is None or self._has_lost_words())
        )
        self._rounds += 1
        if search and self._has_lost_words() and (self._has_stalled(bool(soft)) or self.settled):
            self.settled |= bool(soft)  # there is no stronger detector
            self.try_search(chips, gains, noise_var)

    def try_search(self, chips: NDArray[Any], gains: NDArray[Any] | None, noise_var: float) -> bool:
        if not self._search or not self._has_lost_words():
            return False
        if not self._search.start(Symbols(chips, gains, self.priors), noise_var, self.detected):
            return False
        self._uncertainty = np.inf  # another detector's first round is not compared
        self.settled = False
        return True

    def _has_lost_words(self) -> bool:
        return self._last is not None and bool(self._last.doubt.max() >= _compiled.LOST_DOUBT)

    def _has_stalled(self, is_soft: bool) -> bool:
        before, self._uncertainty = self._uncertainty, _uncertainty(self.detected + self.priors)
        progress = before - self._uncertainty
        if is_soft:
            return progress < tuning.soft_progress
        if self._rounds < tuning.late_round:
            return progress < tuning.least_progress
        if self._rounds >= tuning.last_linear_round:
            return True
        return progress < tuning.late_progress or self.words().doubt.mean() > _compiled.LOST_DOUBT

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
