# SPDX-License-Identifier: GPL-3.0-or-later
"""Where and when the residual is searched for preambles. Times are in chips."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from ..acquisition import (
    LOOK_AHEAD,
    LOOK_BACK,
    SEGMENT,
    Acquisition,
    Filtered,
    chirps,
    differential,
)
from ..formats.in_step import PREAMBLES, VERSION
from ..formats.layout import MAX_RADIOS, Format
from ..signals import MatchedFilter, Samples, mean_power
from .held import HeldBurst
from .residual import Residual

_SPOTS = LOOK_BACK + np.arange(0.0, SEGMENT + LOOK_AHEAD, 32)  # which give its power to 5%
_SEARCH_AGAIN = 0.6  # when the power in the band has fallen to this share: by 2.2 dB
_MASKING = 25  # an SNR of 14 dB, under which a stranger of any use would show as noise
_RARELY = 8  # one segment in so many, so that a stranger who stays is found in the end


class _Span(NamedTuple):
    """A burst that is heard or may yet be, in samples."""

    first: int
    end: int
    radios: int
    burst: HeldBurst


class Search:
    """Searches each segment once, and again where the residual has fallen, for weaker radios."""

    def __init__(self, residual: Residual, matched: MatchedFilter) -> None:
        self._residual, self._matched, self._sps = residual, matched, matched.sps
        self.searched = residual.end // self._sps - LOOK_BACK // 2  # all before this was, once
        # The power of each segment at each antenna, when last searched; None if it never was.
        self._levels: dict[int, list[float] | None] = {}
        self._predicted: dict[HeldBurst, Acquisition] = {}
        self._tried: set[HeldBurst] = set()  # those whose predictions have failed

    @property
    def earliest(self) -> int:
        """The first sample that it may yet need."""
        times = [int(each.time) for each in self._predicted.values()]
        return (min([self.searched, *self._levels, *times]) - LOOK_BACK) * self._sps

    def extend(self, to_the_end: bool) -> None:
        """Takes in the segments that are complete, or also those that have only begun."""
        end = self._residual.end // self._sps
        while self.searched + SEGMENT + LOOK_AHEAD <= end:
            self._levels[self.searched] = None
            self.searched += SEGMENT
        if to_the_end:
            self._levels |= dict.fromkeys(range(self.searched, end, SEGMENT))

    def expect_after(self, burst: HeldBurst) -> None:
        """A radio that is heard need not be found again: its next burst is where this one ends."""
        if burst.format.is_chained:
            self._predicted[burst] = burst.predict_next()
            self._tried.discard(burst)

    def confirm(self, *, again: bool = True) -> list[Acquisition]:
        """The predicted bursts whose headers can be read. `again` tries those that failed too."""
        found = []
        for key, predicted in list(self._predicted.items()):
            start = int(predicted.time)
            is_whole = (start + LOOK_AHEAD) * self._sps <= self._residual.end
            if is_whole and (again or key not in self._tried):
                near = predicted.later(LOOK_BACK - start)
                if acquired := chirps.confirm(self._matched, self._around(start), near):
                    found.append(acquired.later(start - LOOK_BACK))
                    del self._predicted[key]
                else:
                    self._tried.add(key)
        return found

    def scan(self, bursts: Sequence[HeldBurst], pool: Executor) -> list[Acquisition]:
        """What the segments hold that are new or have fallen, the strongest first."""
        new = {start for start, level in self._levels.items() if level is None}
        spans = [
            _Span(b.first, b.end, len(b.radios), b) for b in bursts if b.heard or not b.updates
        ]
        # Only the cancellation of a burst can make a segment fall.
        covers = {
            start: self._cover(start, spans) for start in self._levels if bursts or start in new
        }
        starts = [s for s, cover in covers.items() if not cover or (s in new and _is_due(s, cover))]
        segments = {start: self._around(start) for start in starts}
        starts = [start for start in starts if self._has_fallen(start, segments[start])]
        # Once the headers tell how many radios there are, the search need not take all numbers.
        told = [_preambles(burst.format) for burst in bursts if burst.heard]
        radios = max(told, default=MAX_RADIOS)

        def acquire(start: int) -> list[Acquisition]:
            found = []
            for row in segments[start]:
                antenna = Filtered(self._matched, row)
                found += chirps.acquire(segments[start], antenna, radios)
                if start in new and not covers[start]:  # format 1's preamble is under no burst
                    found += differential.acquire(antenna)
            return [each.later(start - LOOK_BACK) for each in found]

        # With no burst held, the threads would cost more than they share.
        found = [each for some in (pool.map if bursts else map)(acquire, starts) for each in some]
        return sorted(found, key=lambda each: -each.amplitude)

    def forget_before(self, sample: int) -> None:
        earliest = min(sample // self._sps, self.searched - SEGMENT)
        self._levels = {start: level for start, level in self._levels.items() if start >= earliest}
        self._predicted = {key: p for key, p in self._predicted.items() if p.time >= earliest}
        self._tried.intersection_update(self._predicted)

    def _around(self, start: int) -> Samples:
        first, end = start - LOOK_BACK, start + SEGMENT + LOOK_AHEAD
        return self._residual.view(first * self._sps, end * self._sps)

    def _has_fallen(self, start: int, samples: Samples) -> bool:
        """Whether a segment is worth a search. If so, its present power is noted."""
        levels = [mean_power(self._matched(row, _SPOTS)) for row in samples]
        before = self._levels[start]
        if before and all(
            new >= _SEARCH_AGAIN * old for new, old in zip(levels, before, strict=True)
        ):
            return False
        self._levels[start] = levels
        return True

    def _cover(self, start: int, spans: Sequence[_Span]) -> list[HeldBurst]:
        """The bursts there, if each radio that the headers tell of is under this whole segment."""
        first, end = start * self._sps, (start + SEGMENT) * self._sps
        there = [span for span in spans if span.first < end and first < span.end]
        covered = sum(span.radios * (min(end, span.end) - max(first, span.first)) for span in there)
        radios = max((span.burst.format.radios for span in there), default=1)
        return [span.burst for span in there] if covered >= (end - first) * radios else []


def _is_due(start: int, cover: Sequence[HeldBurst]) -> bool:
    """Where no radio is missing, only a stranger could be found, such as one with a number that is
    taken. That search waits until the others are cancelled, and is rare if they leave little, or
    are in step: a stranger would have spoilt those."""
    if not all(burst.updates for burst in cover):
        return False
    leave_little = all(b.decoded and (b.format.joint or b.snr > _MASKING) for b in cover)
    return not leave_little or start // SEGMENT % _RARELY == 0


def _preambles(burst: Format) -> int:
    """How many to search for. Eight, with their inverses, fill one vector."""
    return PREAMBLES if burst.version == VERSION else max(PREAMBLES, burst.radios)
