# SPDX-License-Identifier: GPL-3.0-or-later
"""The sliding window that decodes staggered frames: the reference for the compiled one.

A *period* is the symbols from one frame's start to the next one's. In it the late users' words of
one frame end, and all words of the next start. It is cut into *slices*, each with a detector of its
own, as the users' variances change from one to the next.

Work goes only to where the wave is. A slice is detected again, and a batch of words is decoded
again, when its input has changed enough. When no batch's has, all words that have not checked get a
round. If that gains nothing either, the wave has stalled, and a joint search is tried.

A word may check before the others are cancelled, when its LLRs can still overstate. So its frame
waits while the next one, which overlaps it, has lost words and still gains. All its words are then
decoded once more before it leaves.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _native
from ..codes import AnyCode
from ._compiled import tuning
from .propagation import scales
from .rounds import Detection, uncertainty_of
from .words import Batch, FrameWords


class Period(NamedTuple):
    chips: NDArray[Any]
    gains: NDArray[Any] | None
    noise_var: float

    def part(self, first: int, end: int) -> Period:
        is_shared = self.gains is None or len(self.gains) == 1
        gains = self.gains if self.gains is None or is_shared else self.gains[first:end]
        return Period(self.chips[first:end], gains, self.noise_var)

    def invalid(self, code: AnyCode) -> int:
        """How many symbols have non-finite or huge input."""
        return int(np.count_nonzero(scales(code, self.chips, self.gains) == 0))


class Setup(NamedTuple):
    """What all parts of a stream's decoder share."""

    code: AnyCode
    symbols: int  # of a frame
    bits: int  # of a user in a symbol
    stagger: int
    delays: NDArray[Any]  # each user's, in symbols
    new_frame: Callable[[], FrameWords]
    new_detection: Callable[[], Detection]


class _Slice:
    """`ending` and `starting` are its period's two frames, or None beyond the stream's ends."""

    def __init__(
        self,
        setup: Setup,
        period: Period,
        span: tuple[int, int],
        frames: tuple[FrameWords | None, FrameWords | None],
    ) -> None:
        self._setup, self._input = setup, period.part(*span)
        self.first, self.end = span
        self.ending, self.starting = frames
        self._uncertainty = np.inf  # of its words when it was last detected
        self.detection: Detection | None = None

    def _parts(self) -> Iterator[tuple[FrameWords, tuple[Any, slice], tuple[Any, slice]]]:
        """For each group and frame: where its bits are in the frame, and in the slice."""
        setup, first, end = self._setup, self.first, self.end
        for group, delay in enumerate(setup.delays[: setup.stagger]):
            users, start = slice(group, None, setup.stagger), min(max(delay, first), end)
            for frame, low, high, shift in (
                (self.ending, first, start, setup.symbols - delay),
                (self.starting, start, end, -delay),
            ):
                if frame and low < high:
                    own = slice((low + shift) * setup.bits, (high + shift) * setup.bits)
                    here = slice((low - first) * setup.bits, (high - first) * setup.bits)
                    yield frame, (users, own), (users, here)

    def _priors(self) -> NDArray[np.float32]:
        """(symbols, K m)."""
        users, count = self._setup.code.users, self.end - self.first
        priors = np.zeros((users, count * self._setup.bits), np.float32)
        for frame, own, here in self._parts():
            priors[here] = frame.priors[own]
        return np.ascontiguousarray(priors.reshape(users, count, -1).swapaxes(0, 1)).reshape(
            count, -1
        )

    def detect(self) -> None:
        priors = self._priors() if self.detection else None
        detection, self.detection = self.detection or self._setup.new_detection(), None
        self._llrs = detection.detect(*self._input, priors)
        users = self._setup.code.users
        by_user = self._llrs.reshape(len(self._llrs), users, -1).swapaxes(0, 1).reshape(users, -1)
        for frame, own, here in self._parts():
            frame.detected[own] = by_user[here]
        self.detection, self._uncertainty = detection, self._uncertainty_now()

    def try_search(self) -> bool:
        assert self.detection
        if self.detection.is_soft:
            return False
        if started := self.detection.try_search(*self._input, self._priors(), self._llrs):
            self.detect()
        return started

    @property
    def is_due(self) -> bool:
        change = abs(self._uncertainty_now() - self._uncertainty)
        return not self.detection or change > tuning.due_slice_change

    def _uncertainty_now(self) -> float:
        """That of the batches which have bits in it."""
        delays, batches = self._setup.delays, []
        if self.starting:
            batches += [each for each in self.starting.batches if delays[each.users[0]] < self.end]
        if self.ending:
            batches += [each for each in self.ending.batches if delays[each.users[-1]] > self.first]
        return uncertainty_of(sum(each.variance for each in batches) / max(len(batches), 1))


class SlidingWindow:
    """It holds periods, and the frames on both sides of each. The first frame is final."""

    def __init__(self, setup: Setup, first: FrameWords | None, is_backward: bool) -> None:
        self._setup, self._is_backward = setup, is_backward
        self._frames = deque([first])
        self.periods: deque[list[_Slice]] = deque()

    def extend(self, period: Period, has_frame: bool) -> None:
        """`has_frame` says whether another frame lies beyond it."""
        setup = self._setup
        near, far = self._frames[-1], setup.new_frame() if has_frame else None
        self._frames.append(far)
        frames = (far, near) if self._is_backward else (near, far)
        count = min(setup.stagger, tuning.most_slices)
        cuts = sorted(
            {min(i * setup.symbols // count, len(period.chips)) for i in range(count + 1)}
        )
        self.periods.append([_Slice(setup, period, span, frames) for span in pairwise(cuts)])

    def advance(self, rounds: int) -> FrameWords:
        """Decodes the second frame, which becomes the first."""
        frames = [frame for frame in list(self._frames)[1:] if frame]
        left = self._iterate(frames, rounds * len(frames[0].batches) * tuning.window_frames)
        checked = [batch for batch in frames[0].batches if not batch.is_open]
        self._detect(2)
        for batch in frames[0].batches:
            batch.decode()
        if any(batch.is_open for batch in checked):
            self._iterate(frames, left)
        self.periods.popleft()
        self._frames.popleft()
        return frames[0]

    def _iterate(self, frames: list[FrameWords], decodings: int) -> int:
        """Until the first frame is done. Returns how many of the batches' decodings are left."""
        target, variance = frames[0], np.inf
        while decodings > 0:
            _native.check_interruption()
            self._detect(0)
            unchecked = [batch for frame in frames for batch in frame.batches if batch.is_open]
            due = [batch for batch in unchecked if batch.is_due]
            if _is_done(frames, unchecked, due):
                break
            if not due:
                before, variance = variance, sum(frame.variance for frame in frames)
                if before - variance < tuning.least_wave_progress and not self._search(target):
                    break
                self._detect(len(self.periods))
                due = unchecked
            for batch in due:
                batch.decode()
            decodings -= len(due)
        return decodings

    def _detect(self, whole_periods: int) -> None:
        """All slices of so many periods from the first, and any later one that is due."""
        for index, period in enumerate(self.periods):
            for part in period:
                if index < whole_periods or part.is_due:
                    part.detect()

    def _search(self, target: FrameWords) -> bool:
        """In the two periods that the frame lies in."""
        if not target.is_lost.any():
            return False
        return sum(part.try_search() for period in list(self.periods)[:2] for part in period) > 0


def _has(batches: list[Batch], frame: FrameWords) -> bool:
    return any(batch.frame is frame for batch in batches)


def _is_done(frames: list[FrameWords], unchecked: list[Batch], due: list[Batch]) -> bool:
    """Whether more rounds would not change the first frame."""
    target, after = frames[0], frames[1] if len(frames) > 1 else None
    if not _has(unchecked, target):
        return not (after and _has(due, after) and after.is_lost.any())
    return bool(after and not (_has(due, target) or target.is_lost.any() or after.is_stalled))
