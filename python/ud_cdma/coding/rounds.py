# SPDX-License-Identifier: GPL-3.0-or-later
"""The rounds of one frame in Python: the reference for the compiled loop. It takes any codec."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..codes import AnyCode
from ..detectors.sorter import Symbols
from . import _compiled
from ._compiled import tuning
from .codec import Codec, Decoded
from .extrinsic import LoopDetector
from .joint_search import JointSearch
from .propagation import scales


def rough_variance(llrs: NDArray[Any]) -> float:
    """The bits' mean variance. 4 / (4 + llr^2) stands for 1 - tanh(llr / 2)^2, as it is quicker."""
    return float(np.mean(4 / (4 + np.square(llrs, dtype=float))))


def uncertainty_of(variance: float) -> float:
    """The logit of bits' mean variance, which shows progress at the start and the end alike."""
    return float(np.log((variance + tuning.logit_margin) / (1 + tuning.logit_margin - variance)))


def checked_words(codec: Codec, count: int, words: Decoded) -> Decoded:
    """A user's own decoder may give infinite LLRs, or the wrong shape."""
    shapes, limit = [np.shape(part) for part in words], _compiled.MAX_OUTPUT_LLR
    if shapes != (wanted := [(count, codec.coded_bits), (count, codec.info_bits), (count,)]):
        raise ValueError(f"{codec!r} decoded to shapes {shapes}: must be {wanted}")
    extrinsic, llrs = (np.nan_to_num(part).clip(-limit, limit) for part in words[:2])
    return Decoded(extrinsic, llrs, np.asarray(words[2]))


class Detection:
    """The detector's half of a round, for one stretch of symbols, with a search that may help."""

    def __init__(self, detector: LoopDetector, search: JointSearch | None = None) -> None:
        self._detector, self.search = detector, search
        self.is_hard = False  # the last LLRs were those of the hard search

    @property
    def is_soft(self) -> bool:
        """Whether the soft search has taken the linear detector's place."""
        return bool(self.search and self.search.soft)

    def detect(self, chips: Any, gains: Any, noise_var: float, priors: Any) -> NDArray[Any]:
        soft = self.search.soft if self.search else None
        llrs = (soft or self._detector)(chips, noise_var, gains, priors)
        hard = self.search.improved(priors, llrs) if self.search else None
        self.is_hard = hard is not None
        return llrs if hard is None else hard

    def try_search(self, chips: Any, gains: Any, noise_var: float, priors: Any, llrs: Any) -> bool:
        """Starts a search that a trial shows to beat `llrs`. False if none is left to try."""
        symbols = Symbols(chips, gains, priors)
        return self.search is not None and self.search.start(symbols, noise_var, llrs)


class Rounds:
    def __init__(
        self, code: AnyCode, detection: Detection, codec: Codec, places: NDArray[np.uint32]
    ) -> None:
        self._code, self._detection, self._codec, self._places = code, detection, codec, places
        self.detected = self.priors = np.zeros(places.shape, np.float32)
        self.restart()

    def restart(self) -> None:
        self._decode = self._codec.decoder()
        self._last: Decoded | None = None
        self._rounds, self._uncertainty = 0, np.inf
        self.settled = False
        if self._detection.search:
            self._detection.search.restart()

    def round(self, chips: NDArray[Any], gains: NDArray[Any] | None, noise_var: float) -> int:
        """Returns how many symbols were unusable."""
        last, detection, users = self._last, self._detection, self._code.users
        self.detected = detection.detect(chips, gains, noise_var, self.priors if last else None)
        llrs = np.empty(users * self._codec.coded_bits + 1, np.float32)
        llrs[self._places] = self.detected
        words = checked_words(self._codec, users, self._decode(llrs[:-1].reshape(users, -1)))
        self._last = words
        self.priors = np.append(words.extrinsic, -_compiled.MAX_OUTPUT_LLR)[self._places]
        is_unchanged = last is not None and np.array_equal(last.bits, words.bits)
        # Words that are right may yet check, once the others are cancelled or the linear detector
        # is back.
        may_check = detection.is_hard or (last and last.doubt.mean() > tuning.uncancelled_doubt)
        enough = _compiled.MAX_DOUBT if may_check else tuning.settled_doubt
        self.settled = bool(words.doubt.max() < enough) or (
            is_unchanged and (not detection.is_hard or self._has_lost_words())
        )
        self._rounds += 1
        if detection.search and self._has_lost_words() and (self._has_stalled() or self.settled):
            self.settled |= detection.is_soft  # there is no stronger detector
            self.try_search(chips, gains, noise_var)
        return int(np.count_nonzero(scales(self._code, chips, gains) == 0))

    def try_search(self, chips: NDArray[Any], gains: NDArray[Any] | None, noise_var: float) -> bool:
        if not self._has_lost_words():
            return False
        if not self._detection.try_search(chips, gains, noise_var, self.priors, self.detected):
            return False
        self._uncertainty = np.inf  # another detector's first round is not compared
        self.settled = False
        return True

    def _has_lost_words(self) -> bool:
        return self._last is not None and bool(self._last.doubt.max() >= _compiled.LOST_DOUBT)

    def _has_stalled(self) -> bool:
        # The first symbols stand for all, since the users' words are interleaved.
        count = max(self.priors.size // tuning.progress_divisor, tuning.least_progress_bits)
        now = uncertainty_of(rough_variance((self.detected + self.priors).ravel()[:count]))
        progress, self._uncertainty = self._uncertainty - now, now
        if self._detection.is_soft:
            return progress < tuning.soft_progress
        if self._rounds < tuning.late_round:
            return progress < tuning.least_progress
        if self._rounds >= tuning.last_linear_round:
            return True
        return progress < tuning.late_progress or self.words().doubt.mean() > _compiled.LOST_DOUBT

    def words(self) -> Decoded:
        assert self._last
        return self._last
