# SPDX-License-Identifier: GPL-3.0-or-later
"""A device's sample streams. No call waits for long, and a failure raises OSError."""

from __future__ import annotations

import time
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from ..signals import Samples
from .clocks import SLOW_CLOCK, Arrival, Playback
from .devices import Device

PATIENCE = 6.0  # seconds in which no sample moves, before the radio counts as gone

_PIECE_SECONDS = 0.02
_SPARE_SECONDS = 0.1
_START_NS = 10**8  # ahead, so that the command is in time
_LONGEST_QUEUE = 2**22 + 2**16  # samples: LimeSuite's, and its USB transfers. A HackRF's is 2.5 Mi.
_LONGEST_PUSH = 2.0  # seconds of silence, where a low rate would make that take long
_PLUTO = "PlutoSDR"  # its driver's key
# The shorter queues of drivers that report no underrun, in buffers, with the one being filled.
_BUFFERS = {_PLUTO: 4 + 1, "bladeRF": 32 + 1}
# These report every underrun, so the clock need not guess. A Lime reports those that last 0.1 s.
_REPORT_UNDERRUNS = "HackRF", "b200"
_FAILED_PUSH = 3  # SOAPY_SDR_ERROR, a level of the log, which a Pluto's driver returns as a count
_MOST_EVENTS = 100  # that are read from a driver at a time


class _Stream:
    """Starts at its first use, and again after `close`."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self._rate = device.sampling.rate
        self._piece = max(1024, int(_PIECE_SECONDS * self._rate))
        self._stream: Any = None
        self._moved = 0.0
        self._has_status = True

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if stream is not None:
            with suppress(RuntimeError):  # from a radio that is gone, as has been said
                self.device.driver.deactivateStream(stream)
                self.device.driver.closeStream(stream)

    def _started(self) -> Any:
        if self._stream is None:
            driver, soapy = self.device.driver, self.device.soapy
            try:
                layout = self.device.direction, soapy.SOAPY_SDR_CF32, self.device.channels
                self._stream = driver.setupStream(*layout)
                if code := driver.activateStream(self._stream, *self._start_time()):
                    raise RuntimeError(soapy.errToStr(code))
            except RuntimeError as error:
                raise OSError(
                    f"{self.device.name} cannot start its stream ({error}): is another program "
                    "using it? If not, plug it in again"
                ) from None
            self._moved = time.monotonic()
            self._begin(max(1, int(driver.getStreamMTU(self._stream))))
        return self._stream

    def _start_time(self) -> tuple[int, ...]:
        """UHD refuses to start several channels at once, unless it is told when."""
        driver = self.device.driver
        if len(self.device.channels) == 1 or not driver.hasHardwareTime():
            return ()
        return self.device.soapy.SOAPY_SDR_HAS_TIME, driver.getHardwareTime() + _START_NS

    def _begin(self, buffer: int) -> None:
        """Called at each start, with the samples in one of the driver's buffers."""
        raise NotImplementedError

    def _events(self) -> set[int]:
        """The codes of the driver's reports since the last call."""
        soapy, codes = self.device.soapy, set()
        for _ in range(_MOST_EVENTS * self._has_status):
            try:
                code = int(self.device.driver.readStreamStatus(self._stream, 0).ret)
            except RuntimeError as error:
                raise self._failure(error) from None
            self._has_status = code != soapy.SOAPY_SDR_NOT_SUPPORTED
            if code == soapy.SOAPY_SDR_TIMEOUT or not self._has_status:
                break
            codes.add(code)
        return codes

    def _failure(self, cause: object) -> OSError:
        return OSError(f"{self.device.name} failed ({cause}): was it unplugged?")

    def _move(self, call: Any, samples: Samples) -> int:
        """One read or write of (channels, n). Gives the count, or the driver's negative code."""
        try:
            result = int(call(self._started(), list(samples), samples.shape[1]).ret)
        except RuntimeError as error:
            raise self._failure(error) from None
        if result > 0:
            self._moved = time.monotonic()
        elif time.monotonic() - self._moved > PATIENCE:
            raise OSError(
                f"{self.device.name} has moved no sample for {PATIENCE:g} s "
                f"({self.device.soapy.errToStr(result)}): was it unplugged?"
            )
        else:
            time.sleep(0.001)  # an error comes back at once
        return result


class ReceiveStream(_Stream):
    """`overflows` counts the times that samples were lost, and `reported` those that the driver
    told of. A Pluto's tells of none, so its losses are found by the clock."""

    overflows = reported = 0

    def read(self) -> Samples:
        """The next samples, which may be none."""
        soapy = self.device.soapy
        rows, count, result = np.empty((len(self.device.channels), self._piece), "c8"), 0, 1
        while count < self._piece and result > 0:
            result = self._move(self.device.driver.readStream, rows[:, count:])
            count += max(0, result)
            if result > 0 and self.device.key == _PLUTO:
                self.overflows += self._arrival.lost_some(self._moved, result / self._rate)
        # LimeSuite reports only as events, and calls packets lost on USB an error of time.
        losses = {soapy.SOAPY_SDR_OVERFLOW, soapy.SOAPY_SDR_CORRUPTION, soapy.SOAPY_SDR_TIME_ERROR}
        if losses & {result, *self._events()}:
            self.overflows, self.reported = self.overflows + 1, self.reported + 1
        return rows[0, :count] if len(rows) == 1 else rows[:, :count].T

    def _begin(self, buffer: int) -> None:
        self._arrival = Arrival()


class TransmitStream(_Stream):
    """One continuous stream. `underruns` counts the times that the radio ran out of samples,
    between the first and the last that are not silence.

    Drivers drop their queue when the stream stops, and do not say how much is left in it. So this
    keeps the time by which all that was written must have been played.
    """

    underruns = 0
    _played_at: float
    _has_signal: bool

    def write(self, samples: Samples) -> Samples:
        """Gives back those that the driver has no room for yet."""
        if count := self._write(np.ascontiguousarray(samples)):
            self._played_at = max(self._played_at, self._moved) + count / self._rate * SLOW_CLOCK
            self._has_signal = self._has_signal or bool(samples[:count].any())
            self._silence = 0
        return samples[count:]

    def drain(self) -> bool:
        """Pushes the queue on with silence, and gives True once all has been sent.

        The time alone would not show that: a radio that is gone still fills its queue.
        """
        count = self._write(self._zeros)
        self._silence += count
        pushed = self._silence >= min(_LONGEST_QUEUE, _LONGEST_PUSH * self._rate)
        return pushed and self._moved > self._played_at + _SPARE_SECONDS

    def _begin(self, buffer: int) -> None:
        buffers = _BUFFERS.get(self.device.key)
        self._playback = Playback((buffers * buffer if buffers else _LONGEST_QUEUE) / self._rate)
        self._buffer, self._played_at = buffer, 0.0
        self._written = self._silence = 0  # samples: all, and since the last that matters
        self._has_signal = self._is_starved = False

    def _write(self, samples: Samples) -> int:
        count = self._move(self.device.driver.writeStream, samples[None])
        if count <= 0:
            return 0
        room = min(len(samples), self._buffer - self._written % self._buffer)
        if self.device.key == _PLUTO and count == _FAILED_PUSH != room:
            raise self._failure("it could not send a buffer")
        is_starved = self._playback.ran_dry(self._moved, count / self._rate)
        is_starved &= self.device.key not in _REPORT_UNDERRUNS
        is_starved |= self.device.soapy.SOAPY_SDR_UNDERFLOW in self._events()
        # A radio is starved until its first buffer is full. The last may still hold some signal.
        matters = self._has_signal and self._silence < self._buffer <= self._written
        self.underruns += matters and is_starved and not self._is_starved
        self._is_starved, self._written = is_starved, self._written + count
        return count

    @cached_property
    def _zeros(self) -> Samples:
        return np.zeros(self._piece, np.complex64)
