# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds by the computer's clock the losses that a driver does not report. Times are in seconds."""

from __future__ import annotations

import math

from ..signals import MAX_CLOCK_OFFSET

SLOW_CLOCK = 1 + MAX_CLOCK_OFFSET  # a radio's seconds, at their longest

_JITTER = 0.005  # of USB and the scheduler, which is no loss
_WINDOW = 0.25  # of samples: twice a Pluto's queue, so a reader that keeps up empties it in each


class Playback:
    """The latest time at which a transmitter's queue, of `queue` seconds at most, runs dry."""

    def __init__(self, queue: float) -> None:
        self._queue = queue
        self._dry_at = math.inf

    def ran_dry(self, now: float, written: float) -> bool:
        """Called after each write, with the seconds of samples that it took."""
        is_late = now - written > self._dry_at + _JITTER
        start = now if math.isinf(self._dry_at) else max(self._dry_at, now)
        # Without the queue's bound, the allowance for a slow clock would grow for ever.
        self._dry_at = min(start + written * SLOW_CLOCK, now + self._queue)
        return is_late


class Arrival:
    """A reader that is late catches up, but samples that were lost put it behind for good. So
    this compares its least delay in each window with that in the one before."""

    def __init__(self) -> None:
        self._received = self._window_start = 0.0
        self._least = self._least_before = math.inf

    def lost_some(self, now: float, read: float) -> bool:
        """Called after each read, with the seconds of samples that it gave."""
        self._received += read
        self._least = min(self._least, now - self._received)
        if self._received - self._window_start < _WINDOW:
            return False
        is_behind = self._least > self._least_before + _JITTER
        self._window_start, self._least_before, self._least = self._received, self._least, math.inf
        return is_behind
