# SPDX-License-Identifier: GPL-3.0-or-later
"""What `rx` makes of the bursts, and its report."""

from __future__ import annotations

import json
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import click
import numpy as np

from ..link import Burst, Receiver
from ..link.causes import why_unheard
from ..link.io.collector import FileCollector
from ..link.io.datagrams import DatagramCollector
from ..link.io.diagnosis import Diagnosis
from ..link.io.packet_log import PacketCounter, PacketLog
from ..link.io.sampling import Sampling, hertz
from ..link.signals import Samples
from ._feedback import Publishing
from ._options import aligned
from ._radio import warn

Collector = FileCollector | DatagramCollector | PacketCounter

_USER_COLUMNS = {
    FileCollector: ("user", "good", "repeated", "bad", "missing", "length"),
    DatagramCollector: ("user", "port", "datagrams", "lost", "bad", "bytes"),
    PacketCounter: ("user", "good", "bad", "missing", "bytes"),
}
_RADIO_COLUMNS = {
    "radio": "{radio}",
    "level": "{gain_db:.1f} dB",
    "Eb/N0": "{ebn0_db:.1f} dB",
    "offset": "{offset_hz:+.0f} Hz",
    "carrier": "{offset_ppm:+.1f} ppm",
    "clock": "{clock_ppm:+.0f} ppm",
    "delay": "{delay:+.2f} chip",
    "spread": "{delay_spread:.1f} chip",
}
_NEGATIVE_ZERO = re.compile(r"^-(?=[0.]+ )")
_INTERVALS_SHOWN = 3
_MARGIN_CHIPS = 128  # before a burst's end: inside it, as its closing gap has at most 64

_FreqAt = Callable[[float], float | None]  # the centre frequency at a sample of the source


class Reception:
    """A radio that fails or a disk that fills ends the reception, but not the report."""

    def __init__(
        self,
        receiver: Receiver,
        collector: Collector,
        sampling: Sampling,
        diagnosis: Diagnosis,
    ) -> None:
        self.receiver = receiver
        self.log: PacketLog | None = None
        self.feedback: Publishing | None = None
        self._collector, self._sampling, self._diagnosis = collector, sampling, diagnosis
        self._failure: str | None = None
        self._counts: Counter[str] = Counter()  # of the bursts that had each problem
        self._latest: dict[str, str] = {}
        self._removed: dict[str, float] = {}
        self._radio_count = 0
        self._probing: set[int] = set()  # the radios whose last burst was a probe

    @property
    def finished(self) -> bool:
        """Whether nothing more is to come."""
        return isinstance(self._collector, FileCollector) and self._collector.complete

    def until_failure(self, pieces: Iterable[Samples]) -> Iterator[Samples]:
        try:
            for piece in pieces:
                yield piece
                if self._failure:
                    return
        except OSError as error:
            self._failure = str(error)

    def push(self, samples: Samples) -> None:
        self._take(self.receiver.push(samples), samples.shape[-1])

    def _take(self, bursts: Sequence[Burst], samples: int) -> None:
        self._collect(bursts)
        if self.feedback:
            self.feedback.update(bursts, samples)

    def _collect(self, bursts: Iterable[Burst]) -> None:
        for burst in bursts:
            radios = {own.radio for own in burst.radios}
            if burst.is_probe:
                self._probing |= radios
                continue
            self._probing -= radios
            self._counts.update(burst.problems.keys())
            self._latest |= burst.problems
            self._radio_count = burst.radio_count
            try:
                self._collector.add(burst)
            except OSError as error:
                self._failure = f"cannot pass on what was received: {error}"
            try:
                if self.log:
                    self.log.add(burst)
            except OSError as error:
                self._failure = self._failure or str(error)

    def end(self, *, live: bool) -> None:
        """A radio is switched off in the middle of some burst, and that is no fault."""
        front_end = self.receiver.front_end  # which a flush replaces
        if not (live and self.finished):
            self._collect(
                replace(burst, bad_users=[]) if live and "truncated" in burst.problems else burst
                for burst in self.receiver.flush()
            )
        if self.feedback:
            self.feedback.end()
        self._removed = front_end.removed(0, sys.maxsize)
        if live:
            del self._counts["truncated"]

    def skip(self, samples: int) -> None:
        """Of the source's, which were dropped."""
        own = round(samples * self.receiver.sps / self._sampling.ratio)
        self._take(self.receiver.skip(own), own)

    def report(self, source_problems: Sequence[str], freq_at: _FreqAt, as_json: bool) -> None:
        """Prints it, and raises unless all went well."""
        tally, users = self.receiver.tally, self._collector.users
        complete = self._collector.complete
        if isinstance(self._collector, FileCollector) and (moved := self._collector.displaced):
            self._failure = self._failure or (
                "other files took their names meanwhile, so the received ones are "
                + ", ".join(map(str, moved))
            )
        problems = [*source_problems, *self.receiver.refusals, *self._collector.problems]
        problems += [
            f"{self._latest[cause]} (in {count} burst(s))"
            for cause, count in self._counts.items()
            if not (complete and cause.endswith("silent"))  # it had sent all
        ]
        if not complete or any(tally.bad):
            faults = self._diagnosis.causes(some_decoded=any(tally.good))
            problems += faults or why_unheard(tally.radios, self._radio_count, self._removed)
        if not complete:
            problems += self._out_of_step()
        if not complete and any(cause.endswith("timing") for cause in self._counts):
            problems.append(
                "radios that share no clock and no start need tx --free-running or --feedback"
            )
        radios = [self._radio(number, freq_at) for number in sorted(tally.radios)]
        say = partial(click.echo, err=bool(self.log and self.log.is_printed))
        if as_json:
            report: dict[str, Any] = {"format": 1, "complete": complete, "bursts": tally.bursts}
            report |= {"snr_db": tally.snr_db, "radios": radios, "users": users}
            every = [*problems, *filter(None, [self._failure])]
            say(json.dumps(report | {"problems": every}, indent=2))
        elif tally.bursts:
            say(f"{tally.bursts} burst(s), SNR {tally.snr_db:.1f} dB")
            say(f"{_radio_table(radios)}\n\n{self._user_table(users)}")
        for problem in problems:
            warn(problem)
        if self._failure or not complete:
            raise click.ClickException(self._failure or self._shortfall(users))

    def _out_of_step(self) -> list[str]:
        advice = "its tx tells why" if self.feedback else "give rx --feedback"
        return [
            f"radio {radio}: not in step, and sends only probes; {advice}"
            for radio in sorted(self._probing)
        ]

    def _radio(self, number: int, freq_at: _FreqAt) -> dict[str, Any]:
        radio, rate = self.receiver.tally.radios[number], self._sampling.chip_rate
        intervals = np.maximum(self.receiver.tally.presence[number], 0) / (rate * self.receiver.sps)
        offset = radio.carrier_offset * rate
        freq = freq_at(
            intervals[-1, 1] * self._sampling.rate - self._sampling.ratio * _MARGIN_CHIPS
        )
        ppm = 1e6 * offset / freq if freq else None
        return asdict(radio) | {"offset_hz": offset, "offset_ppm": ppm, "heard": intervals.tolist()}

    def _user_table(self, users: list[dict[str, Any]]) -> str:
        of_files = isinstance(self._collector, FileCollector)
        columns = _USER_COLUMNS[type(self._collector)]
        rows = [[*columns, "missing bytes" * of_files]]
        for user in users:
            cells = ["?" if user[key] is None else str(user[key]) for key in columns]
            gaps = user.get("missing_bytes", ())
            listed = "all" if gaps is None else ", ".join(f"{first}-{last}" for first, last in gaps)
            rows.append([*cells, listed])
        return aligned(rows, ">" * len(columns) + "<")

    def _shortfall(self, users: list[dict[str, Any]]) -> str:
        short = ", ".join(str(user["user"]) for user in users if not user["complete"])
        if not self.receiver.tally.bursts:
            if self.receiver.refusals:
                return f"nothing received: {self.receiver.refusals[0]}"
            if self._probing:
                return "nothing received: no radio came into step"
            return (
                "no burst found: check the frequency and the gain, and that both ends have the "
                f"same chip rate (here {hertz(self._sampling.chip_rate, 'chip/s')}, at "
                f"{self._sampling.ratio:.4g} samples a chip)"
            )
        if any(self.receiver.tally.bad) and not any(self.receiver.tally.good):
            return "bursts were heard, but every packet failed its CRC"
        if isinstance(self._collector, PacketCounter):
            return f"packets were lost for user(s) {short}" if short else "no packet came"
        if isinstance(self._collector, DatagramCollector):
            return f"datagrams were lost for user(s) {short}" if short else "no datagram came"
        unheard = ", ".join(str(user["user"]) for user in users if not user["file"])
        short += f" (nothing came of {unheard})" * bool(unheard)
        return f"bytes are missing for user(s) {short}; what arrived is in user_<k>.bin.part"


def _radio_table(radios: list[dict[str, Any]]) -> str:
    columns = dict(_RADIO_COLUMNS)
    if any(radio["offset_ppm"] is None for radio in radios):
        del columns["carrier"]
    if not any(radio["delay"] for radio in radios):  # one radio, or radios that run free
        del columns["delay"]
    rows = [[*columns, "heard (s)"]]
    for radio in radios:
        intervals = [f"{came:.2f}-{went:.2f}" for came, went in radio["heard"]]
        if len(intervals) > _INTERVALS_SHOWN:
            intervals[_INTERVALS_SHOWN - 1 : -1] = ["..."]
        cells = (_NEGATIVE_ZERO.sub("+", cell.format(**radio)) for cell in columns.values())
        rows.append([*cells, ", ".join(intervals)])
    return aligned(rows, ">" * len(columns) + "<")
