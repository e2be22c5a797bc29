# SPDX-License-Identifier: GPL-3.0-or-later
"""The control loop: where each burst goes in a radio's own stream, and at what carrier and level.

The stream has a fixed, unknown delay to the air. The loop keeps what it applied to each burst, so
a measurement tells of the crystal alone, however late it comes, and the loop cannot ring.
"""

from __future__ import annotations

import math
import statistics
from collections import deque
from typing import NamedTuple

import numpy as np

from ... import checks
from ..acquisition.chirps import CARRIER_RANGE
from ..formats.in_step import FRAME_NUMBERS, PREAMBLES, InStepFormat, ProbeFormat
from ..front_end import BLOCK_CHIPS
from ..signals import PULSE_CHIPS
from ..transmitter import Radio
from .listener import Listener
from .message import Measurement, Message
from .tracking import Track

COAST_SECONDS = 10.0  # without feedback, after which no data is sent
GIVE_UP_SECONDS = 60.0
MAX_CORRECTION = 100e-6  # of the clock, and of the carrier
MAX_ATTENUATION_DB = 20  # which leaves an 8-bit converter about 4 bits

_DRIFT = 0.02e-6  # a second, of a plain crystal that is warming up
_USUAL_FREQ = 433.92e6  # for the carrier's drift, if the frequency is not told
# The errors of a probe under other radios' data, and those that are no outliers: in chips, and in
# cycles per chip.
_TIME_NOISE, _TIME_TOLERANCE, _CARRIER_NOISE, _CARRIER_TOLERANCE = 0.02, 0.1, 1e-5, 1e-4
# Frames begin once they can be predicted this well, or after so long, four times worse.
_TIME_GOAL, _CARRIER_GOAL, _LONGEST_FIT_SECONDS = 0.025, 2e-5, 6.0
_TIME_JUMP, _CARRIER_JUMP = 0.5, 2e-4  # half of what the receiver takes for one frame of 64 radios
_UNHEARD_FRAMES = 4  # in a row; and the receiver may hold a frame back for as many more
_TAIL = PULSE_CHIPS // 2  # of the pulse, on each side of a chip
_LEVELS = 9  # whose median is taken
_REMEMBERED_SECONDS = 20.0  # of bursts; older measurements would predict nothing


class Placement(NamedTuple):
    """How to send one burst. Times are in chips of the radio's own stream."""

    probe: bool
    frame: int
    start: float
    end: int  # of the period that it lies in
    chips: int
    clock_offset: float = 0  # how much longer each chip is made
    carrier: float = 0  # in cycles per chip
    gain_db: float = 0

    @property
    def middle(self) -> float:
        return self.start + self.chips / 2 * (1 + self.clock_offset)


class Steering:
    """Places frames on the receiver's grid, at its carrier and level, or else probes.

    Args:
        freq: the radio's frequency in Hz, without which the carrier may be moved as far as the
            receiver searches.
        seed: for the probes' places and numbers.
    """

    def __init__(
        self,
        transmitter: Radio,
        *,
        chip_rate: float,
        freq: float | None = None,
        seed: int | None = None,
    ) -> None:
        if not isinstance(transmitter.format, InStepFormat):
            raise ValueError("a transmitter that runs free cannot be steered: give in_step=True")
        self.chip_rate = checks.number("chip_rate", chip_rate, 1, 1e9)
        cycles = (_USUAL_FREQ if freq is None else checks.number("freq", freq, 0)) / chip_rate
        self._max_carrier = CARRIER_RANGE
        if freq is not None:
            self._max_carrier = min(CARRIER_RANGE, MAX_CORRECTION * cycles)
        self._carrier_goal = max(_CARRIER_GOAL, _DRIFT * cycles)
        spreads = MAX_CORRECTION * chip_rate, _DRIFT * chip_rate
        self._lag = Track(spreads, _TIME_NOISE, _TIME_TOLERANCE)  # the receiver's time less ours
        self._carrier = Track([_DRIFT * cycles], _CARRIER_NOISE, _CARRIER_TOLERANCE)
        self._levels: deque[float] = deque(maxlen=_LEVELS)  # as it would arrive at full gain
        self._frame_chips = transmitter.format.chips
        # However many radios probe, about one is on the air at a time.
        self._probe_period = ProbeFormat.chips * max(PREAMBLES, transmitter.format.radios)
        if (longest := max(self._frame_chips, self._probe_period)) > COAST_SECONDS / 2 * chip_rate:
            raise ValueError(
                f"chip_rate={chip_rate:g} is too low for feedback: {longest} chips may pass "
                f"between bursts, and must take at most {COAST_SECONDS / 2:g} s"
            )
        self._random = np.random.default_rng(checks.seed(seed))
        # Probes start at any number, so those of an earlier run are not taken for ours.
        self._next_probe, self._next_frame = int(self._random.integers(FRAME_NUMBERS)), 0
        self._sent: dict[tuple[bool, int], Placement] = {}  # and not yet measured, oldest first
        self._due: deque[float] = deque()  # the receiver's times for the frames among those
        self._position, self._measured_at = 0, 0.0
        self.listener = Listener(transmitter)
        self.in_step = False
        self.reason = "it is starting"  # why it is not in step, or last was not

    @property
    def seconds(self) -> float:
        """Of the stream so far."""
        return self._position / self.chip_rate

    @property
    def silence(self) -> float:
        """The seconds since the receiver last told of this radio."""
        return self.seconds - self._measured_at

    def receive(self, fields: object) -> Message | None:
        """Takes a message. Gives it as read, or None if it is ignored."""
        before = self.listener.latest
        if not (message := self.listener.accept(fields, self.seconds)):
            return None
        if before and before.receiver != message.receiver:
            self._leave("the receiver has restarted")
            self._lag.restart()
            self._carrier.restart()
        for measurement in message.measurements:
            self._measure(measurement)
        held_back = _UNHEARD_FRAMES * (self._frame_chips + BLOCK_CHIPS)
        overdue = message.time - held_back
        if len(self._due) >= _UNHEARD_FRAMES and self._due[_UNHEARD_FRAMES - 1] < overdue:
            self._leave("the receiver does not hear its frames")
            self._lag.forget_value()
        self._decide()
        return message

    def underrun(self) -> None:
        """Tells that the stream had a gap on the air, which has changed its delay."""
        self._leave("it ran out of samples")
        self._lag.forget_value()
        self._sent.clear()

    def place(self, *, probe: bool = False) -> Placement:
        """The next burst: a frame if it is in step, unless a probe is asked for."""
        placement = self._frame() if self.in_step and not probe else self._probe()
        self._sent[placement.probe, placement.frame] = placement
        self._position, silence = placement.end, self.silence
        oldest = self._position - _REMEMBERED_SECONDS * self.chip_rate
        while self._sent[key := next(iter(self._sent))].end < oldest:
            del self._sent[key]
        if silence < COAST_SECONDS <= self.silence:
            hears = self.seconds - self.listener.heard_at < COAST_SECONDS / 2
            cause = "the receiver has not heard it" if hears else "no feedback has come"
            self._leave(f"{cause} for {COAST_SECONDS:g} s")
            self._lag.forget_value()
        return placement

    def _probe(self) -> Placement:
        """At a random place, or radios that share a preamble could collide time after time."""
        number, self._next_probe = self._next_probe, (self._next_probe + 1) % FRAME_NUMBERS
        chips, end = ProbeFormat.chips, self._position + self._probe_period
        start = self._random.uniform(self._position + _TAIL, end - chips)
        return Placement(True, number, start, end, chips, gain_db=self._gain_db())

    def _frame(self) -> Placement:
        """The first of the receiver's grid that is not past. Its gap takes up any correction."""
        number, self._next_frame = self._next_frame, (self._next_frame + 1) % FRAME_NUMBERS
        chips, earliest = self._frame_chips, self._position + _TAIL + self._frame_chips / 2
        lag, slope, _ = self._lag.at(earliest / self.chip_rate)
        offset = _limited(-slope / (self.chip_rate + slope), MAX_CORRECTION)
        wait = (chips / 2 - earliest - lag) % chips
        middle, half = earliest + wait * (1 + offset), chips / 2 * (1 + offset)
        self._due.append(earliest + lag + wait)
        carrier = _limited(-self._carrier.at(middle / self.chip_rate)[0], self._max_carrier)
        end = math.floor(middle + half) - InStepFormat.gap + _TAIL
        return Placement(False, number, middle - half, end, chips, offset, carrier, self._gain_db())

    def _gain_db(self) -> float:
        if not (self._levels and self.listener.latest):
            return 0
        wanted = self.listener.latest.level - statistics.median(self._levels)
        return min(0, max(wanted, -MAX_ATTENUATION_DB))

    def _measure(self, heard: Measurement) -> None:
        sent = self._sent.pop((heard.probe, heard.frame), None)
        if sent is None:  # told before, or not ours
            return
        self._measured_at, time = self.seconds, sent.middle / self.chip_rate
        while self._due and self._due[0] < heard.time + self._frame_chips / 2:
            self._due.popleft()
        self._levels.append(heard.level - sent.gain_db)
        if self._lag.add(time, heard.time - sent.middle, heard.probe) > _TIME_JUMP:
            self._leave("its timing has jumped")
        if self._carrier.add(time, heard.carrier - sent.carrier, heard.probe) > _CARRIER_JUMP:
            self._leave("its carrier has jumped")

    def _decide(self) -> None:
        """Whether it can be in step."""
        lag, carrier, now = self._lag, self._carrier, self.seconds
        if not (lag.is_settled and carrier.is_settled):
            return
        if not self.in_step:
            slack = 4 if lag.seconds > _LONGEST_FIT_SECONDS else 1
            errors = lag.deviation(now) / _TIME_GOAL, carrier.deviation(now) / self._carrier_goal
            if max(errors) > slack:
                return
        self.in_step = True
        if abs(fast := lag.at(now)[1] / self.chip_rate) > MAX_CORRECTION:
            self._leave(f"its clock is {-1e6 * fast:+.0f} ppm off, and may be moved by 100")
        elif abs(offset := carrier.at(now)[0]) > self._max_carrier:
            hertz, most = offset * self.chip_rate, self._max_carrier * self.chip_rate
            self._leave(f"its carrier is {hertz:+.0f} Hz off, and may be moved by {most:.0f}")

    def _leave(self, reason: str) -> None:
        self.in_step, self.reason = False, reason
        self._due.clear()


def _limited(value: float, most: float) -> float:
    return float(min(max(value, -most), most))
