# SPDX-License-Identifier: GPL-3.0-or-later
"""Decodes a stream of frames in Python: the reference for the compiled decoder.

A staggered stream's load rises at its start and falls at its end, so a wave of decoding can start
from either. The forward wave starts again by itself wherever the loop could decode without
staggering, and at the stream's end. Frames in which it has stalled are held until then, and a
second wave runs backwards through them.
"""

from __future__ import annotations

from collections import deque
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from . import _compiled
from ._compiled import tuning
from .rounds import Rounds
from .window import Period, Setup, SlidingWindow
from .words import DecodedFrame, FrameWords


class Stream(Protocol):
    def push(self, chips: NDArray[Any], gains: NDArray[Any] | None, noise_var: float, /) -> None:
        """Takes a frame's symbols or, at the stream's end, fewer."""

    def finish(self) -> None:
        """Says that the stream has ended. Once all its frames are out, `push` starts another."""

    def next(self, rounds: int, /) -> tuple[Any, Any, int, int] | None:
        """The next frame as `DecodedFrame` has it, or None until more is pushed."""


class UnstaggeredStream:
    def __init__(self, loop: Rounds | _compiled.frame_decoder, symbols: int) -> None:
        self._loop, self._symbols = loop, symbols
        self._periods: deque[Period] = deque()

    def push(self, chips: NDArray[Any], gains: NDArray[Any] | None, noise_var: float) -> None:
        if len(chips) == self._symbols:
            self._periods.append(Period(chips, gains, noise_var))

    def finish(self) -> None:
        """Nothing is held back."""

    def next(self, rounds: int) -> DecodedFrame | None:
        if not self._periods:
            return None
        self._loop.restart()
        used = invalid = 0
        while used < rounds and not self._loop.settled:
            invalid = self._loop.round(*self._periods[0])
            used += 1
        self._periods.popleft()
        _, llrs, doubt = self._loop.words()
        return DecodedFrame(llrs, doubt, used, invalid)


class StaggeredStream:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._restart()

    def _restart(self) -> None:
        self._window = SlidingWindow(self._setup, None, is_backward=False)
        self._periods: deque[Period] = deque()  # from that of the next frame to go out
        self._results: deque[DecodedFrame] = deque()  # of the first of those
        self._recovered: FrameWords | None = None  # the last of those, if the wave has passed it
        self._pushed = self._released = 0  # periods so far; results that are final
        self._has_ended = self._was_stalled = False

    def push(self, chips: NDArray[Any], gains: NDArray[Any] | None, noise_var: float) -> None:
        if self._has_ended:
            self._restart()
        period = Period(chips, gains, noise_var)
        if len(chips) < self._setup.symbols:
            period = self._silenced(period.part(0, self._setup.delays.max()), is_start=False)
            self._has_ended = True
        elif not self._pushed:
            period = self._silenced(period, is_start=True)
        self._periods.append(period)
        self._pushed += 1

    def finish(self) -> None:
        if self._periods and not self._has_ended:
            self.push(*self._periods[-1].part(0, 0))

    def next(self, rounds: int) -> DecodedFrame | None:
        while not self._released:
            if self._recovered:
                self._decode_backwards(rounds)
                self._recovered, self._released = None, len(self._results)
            elif self._results and self._holds_too_much():
                self._released = 1
            elif not self._decode_forwards(rounds):
                if not (self._has_ended and self._results):
                    return None
                self._released = len(self._results)
        self._released -= 1
        invalid = self._periods.popleft().invalid(self._setup.code)
        return self._results.popleft()._replace(invalid=invalid)

    def _silenced(self, period: Period, is_start: bool) -> Period:
        """With a gain of 0 for the users who have not started, or for those who have finished."""
        is_heard = (np.arange(len(period.chips))[:, None] < self._setup.delays) != is_start
        gains = np.ones((1, period.chips.shape[1], 1, 1)) if period.gains is None else period.gains
        return period._replace(gains=np.where(is_heard[:, None, None], gains, 0).astype("c8"))

    def _decode_forwards(self, rounds: int) -> bool:
        """Decodes one more frame. False if that takes more symbols."""
        window, done, count = self._window, len(self._results), len(self._periods)
        for index in range(done + len(window.periods), min(count, done + tuning.window_frames)):
            window.extend(self._periods[index], not self._has_ended or index + 1 < count)
        if len(window.periods) < (2 if self._has_ended else tuning.window_frames):
            return False
        frame = window.advance(rounds)
        self._results.append(frame.result())
        # The first frame after a stall may have lost some words too, so it waits for the next.
        waits = self._was_stalled and not (self._has_ended and len(window.periods) == 1)
        self._was_stalled = frame.is_stalled
        self._recovered = None if frame.is_stalled or waits else frame
        return True

    def _decode_backwards(self, rounds: int) -> None:
        """Sends a wave from the last result through the stalled frames before it."""
        window = SlidingWindow(self._setup, self._recovered, is_backward=True)
        has_earlier_frame, left = self._pushed > len(self._periods), len(self._results)
        for index in reversed(range(left - 1)):
            while left and len(window.periods) < tuning.window_frames:
                left -= 1
                window.extend(self._periods[left], left > 0 or has_earlier_frame)
            frame = window.advance(rounds)
            self._results[index] = _better(self._results[index], frame.result())
            if frame.is_stalled:
                break

    def _holds_too_much(self) -> bool:
        held = len(self._results)
        chips, gains, _ = self._periods[held]
        size = chips.nbytes + (0 if gains is None else gains.nbytes) + self._results[0].llrs.nbytes
        return bool(held > tuning.most_held_frames or held * size > tuning.most_held_bytes)


def _better(one: DecodedFrame, other: DecodedFrame) -> DecodedFrame:
    """Each word from the one that doubts it less."""
    llrs = np.where((other.doubt < one.doubt)[:, None], other.llrs, one.llrs)
    return DecodedFrame(llrs, np.minimum(one.doubt, other.doubt), one.rounds + other.rounds)
