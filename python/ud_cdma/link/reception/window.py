# SPDX-License-Identifier: GPL-3.0-or-later
"""The joint receiver of format 2: a window that slides over the samples.

It holds the residual: the samples, less every burst as best it is known. In rounds, each burst
takes its own part back, is decoded with the rest as noise, and is subtracted again. Where the
residual has fallen, it is searched again for weaker radios.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np

from ... import _native
from ..acquisition.chirps import HOP, LOOK_AHEAD, LOOK_BACK, UplinkAcquisition, acquire
from ..formats.format1 import MAX_RADIOS
from ..formats.format2 import GAP, RadioLayout
from ..formats.preamble import PREAMBLE_HEADER_CHIPS, UplinkHeader
from ..report import TRUNCATED, Burst
from ..signals import PULSE_CHIPS, MatchedFilter, Samples, power
from .burst import TrackedBurst
from .excision import BLOCK_CHIPS, excise

_STEP_CHIPS = 2 * BLOCK_CHIPS
_SEARCH_CHIPS = 16 * HOP  # at a time
_SPOTS = LOOK_BACK + np.arange(
    0.0, _SEARCH_CHIPS + PREAMBLE_HEADER_CHIPS, 32
)  # which give its power to 5%
_SEARCH_AGAIN = 0.6  # when the power in the band has fallen to this share: by 2.2 dB
_ALWAYS_SOUGHT = 8  # radios, which with their inverses fill one AVX-512 vector
_PATIENCE = 2  # bursts' lengths, after its end, in which a burst may yet be decoded
# Two acquisitions of one radio are one burst within these: in chips, and in cycles per chip.
_SAME_TIME, _LATEST_ECHO, _SAME_CARRIER = 2, 256, 0.001
_RIVAL_OVERLAP = 0.45  # of two endless streams, each burst overlaps another by half or more
_MAX_BURSTS = 256  # that wait to be decoded, which is 16 for each radio


class Window:
    """Takes samples from number `first` of the stream on, and gives bursts, each radio's in order.

    `layout_of(header, radio)` gives None for a burst that is to be refused.
    """

    def __init__(
        self,
        layout_of: Callable[[UplinkHeader, int], RadioLayout | None],
        matched: MatchedFilter,
        threads: int,
        first: int,
    ) -> None:
        self._layout_of, self._matched, self._threads = layout_of, matched, threads
        self._sps = matched.sps
        self._step: Samples = np.empty(_STEP_CHIPS * self._sps, np.complex64)
        self._filled = 0  # samples of the next step
        self._residual: Samples = np.zeros(2 * LOOK_BACK * self._sps, np.complex64)
        self._store = self._residual  # which is a part of this, from `_offset` on
        self._offset = 0
        self._first = first - len(self._residual)  # the number of its first sample
        self._bursts: list[TrackedBurst] = []
        self._searched = first // self._sps - HOP  # in chips
        self._levels: dict[int, float] = {}  # the power of each segment, when last searched
        self._ignored: list[tuple[int, int]] = []  # first and end samples

    @property
    def _end(self) -> int:
        return self._first + len(self._residual)

    @property
    def _longest(self) -> int:
        return max((burst.end - burst.first for burst in self._bursts), default=0)

    def ignore(self, first: int, end: int) -> None:
        """Takes it that no header can be read in these samples, which are yet to be pushed."""
        if self._ignored and first <= self._ignored[-1][1]:
            first = self._ignored.pop()[0]
        self._ignored.append((first, end + HOP * self._sps))  # a gap too short for a chirp

    def _ignores(self, first: int, end: int) -> bool:
        return any(start <= first and end <= stop for start, stop in self._ignored)

    def push(self, samples: Samples) -> list[Burst]:
        """Moves in steps that do not depend on how the stream is cut into pieces."""
        bursts = []
        while len(samples):
            room = len(self._step) - self._filled
            taken, samples = samples[:room], samples[room:]
            self._step[self._filled :][: len(taken)] = taken
            self._filled += len(taken)
            if self._filled == len(self._step):
                bursts += self._advance()
        return bursts

    def _advance(self) -> list[Burst]:
        with ThreadPoolExecutor(self._threads) as pool:
            self._append(pool)
            self._settle(pool)
        oldest = self._end - _PATIENCE * self._longest
        bursts = self._report(oldest)
        self._slide(oldest)
        # Each step looks over the window, so long bursts take long steps.
        steps = max(1, self._longest // (2 * _STEP_CHIPS * self._sps))
        self._step = np.empty(steps * _STEP_CHIPS * self._sps, np.complex64)
        return bursts

    def close(self) -> list[Burst]:
        """Ends the stream, and makes the most of the bursts that it leaves unfinished."""
        last = self._end + self._filled
        with ThreadPoolExecutor(self._threads) as pool:
            self._append(pool)
            needed = last + (_SEARCH_CHIPS + LOOK_AHEAD) * self._sps
            while True:
                self._extend(np.zeros(max(0, needed - self._end), np.complex64))
                self._settle(pool)
                needed = max([last, *(b.end for b in self._bursts if b.first < last)])
                if needed <= self._end:
                    return self._report(self._end, last)

    def _append(self, pool: Executor) -> None:
        samples, size = self._step[: self._filled], BLOCK_CHIPS * self._sps

        def cleaned(first: int) -> Samples:
            block, at = samples[first:][:size], self._end + first
            ignored = len(block) == size and self._ignores(at, at + size)
            return block if ignored else excise(block, self._sps)

        for block in list(pool.map(cleaned, range(0, len(samples), size))):
            self._extend(block)
        self._filled = 0

    def _extend(self, samples: Samples) -> None:
        """Moves the residual only when the store's end is reached."""
        old, new = len(self._residual), len(self._residual) + len(samples)
        if self._offset + new > len(self._store):
            if not 3 * new // 2 <= len(self._store) <= 4 * new:
                self._store = np.empty(2 * new, np.complex64)
            self._store[:old], self._offset = self._residual, 0
        self._residual = self._store[self._offset :][:new]
        self._residual[old:] = samples

    def _under(self, burst: TrackedBurst) -> Samples:
        return self._residual[burst.first - self._first : burst.end - self._first]

    def _settle(self, pool: Executor) -> None:
        """A round's updates all see one residual, so the threads' number changes no result."""
        self._search(pool)
        while True:
            _native.check_interruption()
            whole = [burst for burst in self._bursts if burst.end <= self._end]
            due = [burst for burst in whole if burst.wants_update(self._under(burst))]
            if not due and not self._search(pool):
                return
            stages = [(burst.heard, burst.decoded) for burst in due]
            changes = list(pool.map(lambda burst: burst.update(self._under(burst)), due))
            for burst, change in zip(due, changes, strict=True):
                if change is not None:
                    self._under(burst)[:] += change
            # A clock that was fitted under strong radios can be a chip out by the burst's end, so
            # the next burst is predicted again once this one is decoded.
            for burst, stage in zip(due, stages, strict=True):
                if (burst.heard, burst.decoded) != stage:
                    self._follow(burst)

    def _search(self, pool: Executor) -> bool:
        """Searches what is new or has fallen, and tells whether that gave any burst."""
        while (end := (self._searched + _SEARCH_CHIPS + LOOK_AHEAD) * self._sps) <= self._end:
            if not self._ignores((self._searched - LOOK_BACK) * self._sps, end):
                self._levels[self._searched] = np.inf
            self._searched += _SEARCH_CHIPS
        starts = [start for start in self._levels if self._power_has_fallen(start)]
        # Once the headers tell how many radios there are, the search need not take all numbers.
        told = [max(_ALWAYS_SOUGHT, b.acquired.header.radios) for b in self._bursts if b.heard]
        radios, windows = max(told, default=MAX_RADIOS), _SEARCH_CHIPS // HOP
        found = pool.map(
            lambda start: acquire(self._matched, self._around(start), windows, radios), starts
        )
        count = len(self._bursts)
        for start, acquisitions in zip(starts, found, strict=True):
            for acquired in acquisitions:
                self._accept(acquired._replace(time=start - LOOK_BACK + acquired.time))
        return len(self._bursts) > count

    def _around(self, start: int) -> Samples:
        return self._residual[(start - LOOK_BACK) * self._sps - self._first :]

    def _power_has_fallen(self, start: int) -> bool:
        """Whether a segment is worth a search. If so, its present power is noted."""
        if self._levels[start] < np.inf and self._all_found(start):
            return False
        level = power(self._matched(self._around(start), _SPOTS)).mean()
        fallen = level < _SEARCH_AGAIN * self._levels[start]
        if fallen:
            self._levels[start] = level
        return fallen

    def _all_found(self, start: int) -> bool:
        """Whether each radio that the headers tell of has a burst under this whole segment."""
        first, end = start * self._sps, (start + _SEARCH_CHIPS) * self._sps
        present = [burst for burst in self._bursts if burst.heard or not burst.updates]
        covered = sum(max(0, min(end, b.end) - max(first, b.first)) for b in present)
        return covered >= (end - first) * max(
            (b.acquired.header.radios for b in present), default=1
        )

    def _at(self, acquired: UplinkAcquisition) -> list[TrackedBurst]:
        """The bursts that begin there. Once one is cancelled, its echoes show as preambles."""
        return [
            burst
            for burst in self._bursts
            if burst.acquired.radio == acquired.radio
            and abs(burst.acquired.time - acquired.time)
            < (_LATEST_ECHO if burst.heard else _SAME_TIME)
            and abs(math.remainder(burst.acquired.frequency - acquired.frequency, 1))
            < _SAME_CARRIER
        ]

    def _accept(self, acquired: UplinkAcquisition) -> None:
        same = any(burst.acquired.header == acquired.header for burst in self._at(acquired))
        if same or sum(not burst.reported for burst in self._bursts) >= _MAX_BURSTS:
            return
        layouts = {
            (burst.acquired.header, burst.acquired.radio): burst.layout for burst in self._bursts
        }
        key = acquired.header, acquired.radio
        if layout := layouts.get(key) or self._layout_of(*key):
            self._bursts.append(TrackedBurst(layout, self._matched, acquired, None))

    def _follow(self, burst: TrackedBurst) -> None:
        """A radio that is heard need not be found again: its next burst is where this one ends."""
        acquired = burst.predict_next()
        for other in self._at(acquired):
            if other.heard or other.acquired.header != acquired.header:
                return
            self._bursts.remove(other)
        self._bursts.append(TrackedBurst(burst.layout, self._matched, acquired, burst.clock_offset))

    def _report(self, oldest: int, last: float = np.inf) -> list[Burst]:
        """The bursts that are decoded, or that ended by sample `oldest` and are given up."""
        reports, held = [], set()
        for burst in sorted(self._bursts, key=lambda burst: burst.first):
            if burst.reported or not burst.heard:
                continue
            if burst.acquired.radio in held or not (burst.decoded or burst.end <= oldest):
                held.add(burst.acquired.radio)
                continue
            problems = self._duplicate_number(burst)
            if (burst.predict_next().time - GAP - PULSE_CHIPS) * self._sps > last:
                problems |= TRUNCATED
            reports.append(burst.report(self._under(burst), problems))
        return reports

    def _duplicate_number(self, burst: TrackedBurst) -> dict[str, str]:
        """Finds two radios with one number. One that restarts overlaps only a burst cut short."""
        radio, length = burst.acquired.radio, burst.end - burst.first
        for other in self._bursts:
            overlap = min(burst.end, other.end) - max(burst.first, other.first)
            rivals = (
                other is not burst
                and other.acquired.radio == radio
                and overlap > _RIVAL_OVERLAP * length
            )
            if rivals and burst.heard_to_end and other.heard_to_end:
                return {
                    f"radio {radio} twice": f"radio {radio}: two radios send with this number; "
                    "give each its own"
                }
        return {}

    def _slide(self, oldest: int) -> None:
        self._bursts = [b for b in self._bursts if b.end > oldest or (b.heard and not b.reported)]
        earliest = min(oldest // self._sps, self._searched - _SEARCH_CHIPS)
        self._levels = {start: level for start, level in self._levels.items() if start >= earliest}
        first = (min([self._searched, *self._levels]) - LOOK_BACK) * self._sps
        first = min([first, *(burst.first for burst in self._bursts)])
        self._offset += first - self._first
        self._residual, self._first = self._residual[first - self._first :], first
        self._ignored = [span for span in self._ignored if span[1] > first]
