# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's schedule: a window that slides over the samples.

In rounds, each burst takes its own part of the residual back, is decoded with the rest as noise,
and is subtracted again. Where the residual has fallen, it is searched again for weaker radios.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor

from ... import _native
from ..acquisition import LOOK_BACK, SEGMENT, Acquisition
from ..formats.format1 import BurstFormat
from ..report import Burst
from ..signals import PULSE_CHIPS, MatchedFilter, Samples
from .held import HeldBurst
from .problems import overlap
from .residual import Residual
from .search import Search
from .summary import summarise

_STEP_CHIPS = 4 * SEGMENT
_KEPT_CHIPS = SEGMENT  # before a preamble: in format 1, those of 15 other radios may come first
_PATIENCE = 2  # bursts' lengths, after its end, in which a burst may yet be decoded
# Two acquisitions of one radio are one burst within these: in chips, and in cycles per chip.
_LATEST_ECHO, _SAME_CARRIER = 256, 0.001
_SPUR = 0.25  # at any carrier, if it is under this of the amplitude, as what phase noise leaves is
_MAX_BURSTS = 256  # that wait to be decoded, which is 16 for each radio
_LEAD_DB = 6  # so much stronger, a burst goes before one that is a whole burst earlier


class Window:
    """Takes samples from number `first` of the stream on, and gives bursts, each radio's in order.

    `begin(acquisition)` gives None for a burst that is to be refused.
    """

    def __init__(
        self,
        begin: Callable[[Acquisition], HeldBurst | None],
        matched: MatchedFilter,
        antennas: int,
        threads: int,
        first: int,
    ) -> None:
        self._begin, self._threads, self._sps = begin, threads, matched.sps
        self._residual = Residual(
            antennas, first - (2 * LOOK_BACK + _KEPT_CHIPS) * self._sps, first
        )
        self._search = Search(self._residual, matched)
        self._bursts: list[HeldBurst] = []
        self._advanced = first  # where the samples ended at the last step

    @property
    def _longest(self) -> int:
        return max((burst.end - burst.first for burst in self._bursts), default=0)

    def push(self, samples: Samples) -> list[Burst]:
        self._residual.append(samples)
        # Each step looks over the window, so long bursts take long steps.
        step = max(_STEP_CHIPS * self._sps, self._longest // 2)
        if self._residual.end < self._advanced + step:
            return []
        end, searched = self._residual.end, self._search

        def is_whole(burst: HeldBurst) -> bool:
            """In format 1, also searched as far as any of its radios' preambles may lie."""
            sent = burst.format
            last = burst.origin + sent.shared.data_start if isinstance(sent, BurstFormat) else 0
            return burst.end <= end and last <= max(0, searched.searched)

        self._settle(is_whole, to_the_end=False)
        oldest = end - _PATIENCE * self._longest
        return self._report(lambda burst: burst.decoded or burst.end <= oldest)

    def pause(self) -> list[Burst]:
        """The samples end in silence, and no more may come for now."""
        self._settle(self._has_ended, to_the_end=True)
        return self._report(self._has_ended)

    def close(self) -> list[Burst]:
        """Ends the stream, and makes the most of the bursts that it leaves unfinished."""
        self._settle(lambda _: True, to_the_end=True)
        return self._report(lambda _: True)

    def _has_ended(self, burst: HeldBurst) -> bool:
        last = burst.format.chips - burst.format.gap - PULSE_CHIPS
        return burst.time_of(last) * self._sps <= self._residual.end

    def _under(self, burst: HeldBurst) -> Samples:
        return self._residual.view(burst.first, burst.end)

    def _settle(self, is_ready: Callable[[HeldBurst], bool], to_the_end: bool) -> None:
        self._advanced = self._residual.end
        self._search.extend(to_the_end)
        with ThreadPoolExecutor(self._threads) as pool:
            while True:
                _native.check_interruption()
                ready = (b for b in self._bursts if not b.finished and is_ready(b))
                due = [b for b in ready if b.wants_update(self._under(b))]
                if due:
                    self._round(due)
                elif not self._acquire(pool):
                    return

    def _round(self, due: list[HeldBurst]) -> None:
        """The early and the strong go first, so that most bursts decode at their first update."""
        lead = self._longest / _LEAD_DB
        due.sort(key=lambda burst: burst.first - lead * 20 * math.log10(burst.acquired.amplitude))
        for burst in due:
            _native.check_interruption()
            for acquired in self._search.confirm(again=False):
                self._accept(acquired)
            stage = burst.heard, burst.decoded
            burst.update(self._under(burst))
            # A clock that was fitted under strong radios can be a chip out by the burst's end, so
            # the next burst is predicted again once this one is decoded.
            if (burst.heard, burst.decoded) != stage:
                self._expect_after(burst)

    def _expect_after(self, burst: HeldBurst) -> None:
        """Unless the next is held already, and its preamble has been cancelled."""
        radio = burst.acquired.radio
        for later in () if burst.format.joint else self._bursts:
            if later.acquired.radio == radio and later.replica and _follows(later, burst):
                if not later.updates:
                    own, predicted = later.acquired, burst.predict_next()
                    later.add(predicted._replace(header=own.header, amplitude=own.amplitude))
                return
        self._search.expect_after(burst)

    def _acquire(self, pool: Executor) -> bool:
        """Tells whether any radio was found."""
        if sum(map(self._accept, self._search.confirm())):
            return True
        return sum(map(self._accept, self._search.scan(self._bursts, pool))) > 0

    def _accept(self, acquired: Acquisition) -> bool:
        for burst in self._bursts:
            if (own := burst.acquisitions.get(acquired.radio)) and _is_same(own, acquired):
                if burst.updates or acquired.clock_offset is None:
                    return False
                burst.add(acquired)  # which knows the clock
                return True
            if burst.takes(acquired):
                burst.add(acquired)
                return True
            if burst.leaves(acquired):
                return False
        if sum(not burst.reported for burst in self._bursts) >= _MAX_BURSTS:
            return False
        if begun := self._begin(acquired):
            self._bursts.append(begun)
            if acquired.clock_offset is not None:  # or else it must stay, to be confirmed
                begun.cancel_preamble(self._under(begun))
        return begun is not None

    def _report(self, is_over: Callable[[HeldBurst], bool]) -> list[Burst]:
        """The bursts that are over, unless one before them of the same radio is not."""
        reports, held = [], set[int]()
        for burst in sorted(self._bursts, key=lambda burst: burst.first):
            if burst.reported or not burst.heard:
                continue
            if held.intersection(burst.radios) or not is_over(burst):
                held.update(burst.radios)
                continue
            there = (b for b in self._bursts if b.first < burst.end and burst.first < b.end)
            others = [other for other in there if other is not burst and other.heard]
            if any(_is_copy(burst, other) for other in others):
                self._bursts.remove(burst)  # it stays cancelled
                continue
            reports.append(summarise(burst, self._under(burst), others, self._has_ended(burst)))
            burst.retire()
        self._slide(self._residual.end - _PATIENCE * self._longest)
        return reports

    def _slide(self, oldest: int) -> None:
        self._bursts = [
            burst
            for burst in self._bursts
            if burst.end > oldest or not (burst.reported or (burst.updates and not burst.heard))
        ]
        self._search.forget_before(oldest)
        first = self._search.earliest - _KEPT_CHIPS * self._sps
        self._residual.drop_before(min([first, *(burst.first for burst in self._bursts)]))


def _is_same(known: Acquisition, new: Acquisition) -> bool:
    """Once a burst is cancelled, its late echoes and its IQ images show as preambles."""
    near = abs(known.time - new.time) < _LATEST_ECHO
    tuned = abs(math.remainder(known.frequency - new.frequency, 1)) < _SAME_CARRIER
    is_image = known.inverted != new.inverted or new.amplitude < _SPUR * known.amplitude
    return near and known.header == new.header and (tuned or is_image)


def _follows(later: HeldBurst, burst: HeldBurst) -> bool:
    """Whether it starts where that one ends, on the same carrier."""
    own, time = later.acquired, burst.time_of(burst.format.chips)
    return _is_same(own, burst.acquired._replace(time=time, header=own.header))


def _is_copy(burst: HeldBurst, other: HeldBurst) -> bool:
    """Whether a stronger burst at the same time has the same frames, as a very late echo does."""
    if not (overlap(burst, other) > 0.5 and burst.payload and other.payload):
        return False
    valid = [(user, frame) for user, frame in burst.payload.frames.items() if frame.packet]
    if not valid or any(other.payload.frames.get(user) != frame for user, frame in valid):
        return False
    return other.reported or (other.decoded and other.level > burst.level)
