# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's side: from bursts to messages."""

from __future__ import annotations

import math
import secrets
import statistics
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from ... import checks
from ..receiver import Receiver
from ..report import Burst
from .message import MAX_LEVEL_DB, MAX_MEASUREMENTS, MAX_NUMBER, FileState, Measurement, Message

_INTERVAL_CHIPS = 2**15  # between messages while no burst comes: 55 ms at 600 kchip/s
_PRESENT_CHIPS = 2**21  # since a radio's last burst: the longest burst, or eight probes' periods
# Over the weakest radio. As that cannot follow, the level holds; if it can, all rise until one
# cannot. It is well over the error of the levels, or that would walk them all down.
_LEVEL_STEP_DB = 0.5
_AMPLE_EBN0_DB = 18  # at which 33 uncoded radios lose few packets, with QPSK too


class Reporter:
    """Makes the messages for a `Receiver` or `ChipReceiver`.

    Each holds every radio's latest measurement, new or not, so one that is lost costs little.
    `files` gives what has arrived of the users' files.
    """

    def __init__(
        self, receiver: Receiver, *, files: Callable[[], Sequence[FileState]] = list
    ) -> None:
        self._code, self._sps, self._files = receiver.code, receiver.sps, files
        self._identity, self._number = secrets.randbelow(MAX_NUMBER), 0
        self.time = self._heard_at = 0.0  # in chips
        self._reported_at = -math.inf
        self._recent: dict[int, deque[Measurement]] = defaultdict(
            partial(deque, maxlen=MAX_MEASUREMENTS)
        )
        self._new: dict[int, int] = defaultdict(int)  # how many of those are not yet reported
        self._level = float(MAX_LEVEL_DB)
        self._ample_level, self._frame_at = 0.0, -math.inf

    @property
    def quiet_chips(self) -> float:
        """Since any radio was last heard."""
        return self.time - self._heard_at

    def update(self, bursts: Iterable[Burst], samples: int) -> dict[str, Any] | None:
        """Takes what the receiver gave for so many more samples, pushed or skipped. Gives a message
        if one is due."""
        self.time += checks.integer("samples", samples, 0) / self._sps
        is_due = self.time >= self._reported_at + _INTERVAL_CHIPS
        for burst in bursts:
            self._add(burst)
            self._heard_at, is_due = self.time, True
        return self.message() if is_due else None

    def message(self) -> dict[str, Any]:
        """One at once."""
        self._number, self._reported_at = self._number + 1, self.time
        self._set_level()
        measurements = [
            each
            for radio, recent in self._recent.items()
            for each in list(recent)[-self._new.pop(radio, 1) :]
        ]
        heading = self._identity, self._number, self._code.chips, self._code.users
        return Message(*heading, self.time, self._level, measurements, self._files()).as_dict()

    def _add(self, burst: Burst) -> None:
        """A burst that broke off has poor estimates, and one that runs free has no number."""
        for own in burst.radios:
            if own.frame is not None and f"radio {own.radio} lost" not in burst.problems:
                carrier = -own.carrier_offset if own.inverted else own.carrier_offset
                arrival = float(own.time), float(carrier), float(own.gain_db)
                measurement = Measurement(own.radio, burst.is_probe, own.frame, *arrival)
                self._recent[own.radio].append(measurement)
                self._new[own.radio] += 1
        if burst.radios and not burst.is_probe:
            noise = statistics.median(own.gain_db - own.thermal_ebn0_db for own in burst.radios)
            self._ample_level, self._frame_at = float(noise) + _AMPLE_EBN0_DB, self.time

    def _set_level(self) -> None:
        """That of the weakest radio, as a radio can only turn itself down. But one that joins
        may not take the others' data down into the noise."""
        since = self.time - _PRESENT_CHIPS
        present = [recent for recent in self._recent.values() if recent[-1].time > since]
        levels = [statistics.median(each.level for each in recent) for recent in present]
        level = min(levels) + _LEVEL_STEP_DB if levels else MAX_LEVEL_DB
        floor = min(self._level, self._ample_level) if self._frame_at > since else -MAX_LEVEL_DB
        self._level = float(min(max(level, floor), MAX_LEVEL_DB))
