# SPDX-License-Identifier: GPL-3.0-or-later
"""From a stream of samples to the bursts of format 1, which the radios send together."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._native import MAX_CLOCK_OFFSET
from ...codes import Code
from ..acquisition.differential import LOOK_AHEAD, LOOK_BACK, Acquisition, acquire
from ..formats.format1 import GAP, BurstFormat
from ..formats.header import VERSION, Header, fingerprint
from ..report import TRUNCATED, Burst
from ..signals import PULSE_CHIPS, MatchedFilter, Samples
from .demodulator import Demodulator

_SEARCH_CHIPS = 2048  # at a time: five times the overlap that each search repeats
_SAME_BURST = 32  # chips between the radios' starts, within which they make one burst
_MAX_FORMATS = 8  # whose demodulators are kept
_UNSURE_SYMBOLS = 64  # at a burst's end, whose loss FEC could hide


@dataclass
class _PendingBurst:
    """A burst that has begun. Its samples are `first` to `end` of the stream."""

    demodulator: Demodulator
    acquisitions: list[Acquisition]
    first: int
    end: int

    @property
    def has_all_radios(self) -> bool:
        return len(self.acquisitions) == self.demodulator.format.radios


class SynchronousReceiver:
    """Takes samples from number `first` of the stream on, and gives each burst once it is complete.

    `refuse` is told why a burst cannot be received, and `check_radios` may raise such a reason.
    """

    def __init__(
        self,
        code: Code,
        matched: MatchedFilter,
        check_radios: Callable[[int], None],
        refuse: Callable[[ValueError], None],
        first: int,
    ) -> None:
        self.code, self.sps, self._matched = code, matched.sps, matched
        self._check_radios, self._refuse = check_radios, refuse
        self._demodulators: dict[Header, Demodulator] = {}
        self._pending: list[_PendingBurst] = []
        self._last_acquired: dict[int, Acquisition] = {}
        # Zeros come first, so that a burst may begin with the stream.
        self._pieces = [np.zeros(2 * LOOK_BACK * self.sps, np.complex64)]
        self._first = first - len(self._pieces[0])  # the number of the first sample that is kept
        self._end = first
        self._searched = first // self.sps - LOOK_BACK + 1  # in chips

    @property
    def settled(self) -> int:
        """The number of the first sample that a burst yet to be given may need."""
        return min([(self._searched - LOOK_BACK) * self.sps, *(b.first for b in self._pending)])

    def push(self, piece: Samples) -> list[Burst]:
        self._pieces.append(piece)
        self._end += len(piece)
        # After silence, a simulated transmitter may send no more for now.
        return self._advance(least_search=1 if piece[-1] == 0 else _SEARCH_CHIPS)

    def flush(self) -> list[Burst]:
        return self._advance(least_search=1, final=True)

    def _advance(self, least_search: int, final: bool = False) -> list[Burst]:
        """Once all its radios are found, a burst is received before the search goes on. If it
        proves valid, no other can have begun inside it, and the search skips it."""
        bursts = []
        while True:
            unsearched = self._end // self.sps - LOOK_AHEAD - self._searched
            oldest = self._pending[0] if self._pending else None
            due = oldest is not None and (final or oldest.end <= self._end)
            if oldest and (oldest.has_all_radios or (due and unsearched <= 0)):
                if not due:
                    break
                bursts.append(self._receive(self._pending.pop(0)))
            elif unsearched >= (1 if due else least_search):
                self._search(min(unsearched, _SEARCH_CHIPS))
            else:
                break

        needed = self.settled
        while len(self._pieces) > 1 and self._first + len(self._pieces[0]) <= needed:
            self._first += len(self._pieces.pop(0))
        return bursts

    def _search(self, chips: int) -> None:
        origin, end = self._searched - LOOK_BACK, self._searched + chips + LOOK_AHEAD
        window = self._samples(origin * self.sps, end * self.sps)
        for acquired in acquire(self._matched, window, chips):
            self._accept(acquired._replace(time=acquired.time + origin))
        self._searched += chips

    def _samples(self, first: int, end: int) -> Samples:
        parts, stop = [], self._end
        for piece in reversed(self._pieces):
            start = stop - len(piece)
            parts.append(piece[max(0, first - start) : max(0, end - start)])
            if start <= first:
                break
            stop = start
        return np.concatenate(parts[::-1])

    def _accept(self, acquired: Acquisition) -> None:
        try:
            demodulator = self._demodulator(acquired.header)
        except ValueError as error:
            self._refuse(error)
            return
        radio = acquired.header.radio
        self._last_acquired[radio] = acquired
        for burst in self._pending:
            near = abs(burst.acquisitions[0].burst_start - acquired.burst_start) < _SAME_BURST
            if near and burst.demodulator is demodulator:
                if all(other.header.radio != radio for other in burst.acquisitions):
                    burst.acquisitions.append(acquired)
                return
        length = demodulator.format.chips * (1 + MAX_CLOCK_OFFSET) - GAP + PULSE_CHIPS
        first = max(self._first, math.floor(acquired.time - LOOK_BACK) * self.sps)
        end = math.ceil(acquired.burst_start + length) * self.sps
        self._pending.append(_PendingBurst(demodulator, [acquired], first, end))

    def _demodulator(self, header: Header) -> Demodulator:
        self._check(header)
        key = header._replace(radio=0)
        if key not in self._demodulators:
            if len(self._demodulators) >= _MAX_FORMATS:
                del self._demodulators[next(iter(self._demodulators))]
            burst = BurstFormat(
                self.code, radios=key.radios, fec=bool(key.fec), payload_bytes=key.payload_bytes
            )
            self._demodulators[key] = Demodulator(burst, self._matched)
        return self._demodulators[key]

    def _check(self, header: Header) -> None:
        if header.version != VERSION:
            raise ValueError(
                f"a burst has format version {header.version}, and this receiver reads version "
                f"{VERSION}: update gr-ud_cdma"
            )
        sent_with = header.chips, header.users, header.fingerprint
        if sent_with != (self.code.chips, self.code.users, fingerprint(self.code)):
            raise ValueError(
                f"a burst was sent with another code: {header.chips}x{header.users} with "
                f"fingerprint {header.fingerprint:08x}, not {self.code.name} with "
                f"fingerprint {fingerprint(self.code):08x}"
            )
        self._check_radios(header.radios)
        if header.fec > 1 or header.radio >= header.radios:
            raise ValueError(f"a burst has a header that the format does not allow: {header}")

    def _receive(self, pending: _PendingBurst) -> Burst:
        samples = self._samples(pending.first, pending.end)
        burst = pending.demodulator(samples, pending.acquisitions, pending.first)
        problems = burst.problems | self._absent(pending)
        if pending.end - self._end > GAP * self.sps:
            problems = dict(TRUNCATED)
        burst = replace(burst, problems=problems)
        if pending.has_all_radios and burst.good_frames:
            layout = pending.demodulator.format
            length = layout.symbol_chips[-_UNSURE_SYMBOLS, 0] * (1 - MAX_CLOCK_OFFSET)
            sure = length + pending.acquisitions[0].burst_start
            self._searched = max(self._searched, min(int(sure), self._end // self.sps))
        return burst

    def _absent(self, pending: _PendingBurst) -> dict[str, str]:
        """What is known of the radios that had no part in a burst."""
        layout, own = pending.demodulator.format, pending.acquisitions[0]
        problems = {}
        heard = {each.header.radio for each in pending.acquisitions}
        for radio in sorted(set(range(layout.radios)) - heard):
            acquired = self._last_acquired.get(radio)
            lag = acquired.burst_start - own.burst_start if acquired else math.inf
            if abs(lag) < layout.chips - _SAME_BURST:
                lag = math.remainder(lag, layout.chips)
                problems[f"radio {radio} timing"] = (
                    f"radio {radio}: its timing is off by {lag:+.1f} chips from radio "
                    f"{own.header.radio}; the radios must start together"
                )
            else:
                problems[f"radio {radio} silent"] = (
                    f"radio {radio}: not heard; it is silent, too weak or far out of time"
                )
        return problems
