# SPDX-License-Identifier: GPL-3.0-or-later
"""A device's sample streams. No call waits for long, and a failure raises OSError."""

from __future__ import annotations

import time
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from ..phy.signals import Samples
from .devices import Device

PATIENCE = 6.0  # seconds in which no sample moves, before the radio counts as gone

_PIECE_SECONDS = 0.02
_SLOW_CLOCK = 1 + 200e-6  # a radio's seconds, at their longest
_SPARE_SECONDS = 0.1
_LONGEST_QUEUE = 2**22 + 2**16  # samples: LimeSuite's, and its USB transfers. A HackRF's is 2.5 Mi.
_LONGEST_PUSH = 2.0  # seconds of silence, where a low rate would make that take long


class _Stream:
    """Starts at its first use, and again after `close`."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self._rate = device.sampling.rate
        self._piece = max(1024, int(_PIECE_SECONDS * self._rate))
        self._stream: Any = None
        self._moved = 0.0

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
                self._stream = driver.setupStream(self.device.direction, soapy.SOAPY_SDR_CF32, [0])
                if code := driver.activateStream(self._stream):
                    raise RuntimeError(soapy.errToStr(code))
            except RuntimeError as error:
                raise OSError(
                    f"{self.device.name} cannot start its stream ({error}): is another program "
                    "using it? If not, plug it in again"
                ) from None
            self._moved = time.monotonic()
        return self._stream

    def _move(self, call: Any, samples: Samples) -> int:
        """One read or write. Gives the count, or the driver's code, which is negative."""
        try:
            result = int(call(self._started(), [samples], len(samples)).ret)
        except RuntimeError as error:
            raise OSError(f"{self.device.name} failed ({error}): was it unplugged?") from None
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
    """`overflows` counts the times that the driver lost samples."""

    overflows = 0

    def read(self) -> Samples:
        """The next samples, which may be none."""
        piece, count = np.empty(self._piece, np.complex64), 0
        while count < len(piece):
            result = self._move(self.device.driver.readStream, piece[count:])
            self.overflows += result == self.device.soapy.SOAPY_SDR_OVERFLOW
            if result <= 0:
                break
            count += result
        return piece[:count]


class TransmitStream(_Stream):
    """One continuous stream. `underruns` counts the times that the radio ran out of samples.

    Drivers drop their queue when the stream stops, and do not say how much is left in it. So this
    keeps the time by which all that was written must have been played.
    """

    underruns = 0
    _played_at = 0.0
    _silence = 0  # samples since the last that matters

    def write(self, samples: Samples) -> Samples:
        """Gives back those that the driver has no room for yet."""
        count = self._move(self.device.driver.writeStream, np.ascontiguousarray(samples))
        if count > 0:
            seconds = count / self._rate
            self.underruns += 0 < self._played_at < self._moved - seconds - _SPARE_SECONDS
            self._played_at = max(self._played_at, self._moved) + seconds * _SLOW_CLOCK
            self._silence = 0
        return samples[max(0, count) :]

    def drain(self) -> bool:
        """Pushes the queue on with silence, and gives True once all has been sent.

        The time alone would not show that: a radio that is gone still fills its queue.
        """
        count = self._move(self.device.driver.writeStream, self._zeros)
        self._silence += max(0, count)
        pushed = self._silence >= min(_LONGEST_QUEUE, _LONGEST_PUSH * self._rate)
        return pushed and self._moved > self._played_at + _SPARE_SECONDS

    def close(self) -> None:
        super().close()
        self._played_at = 0.0

    @cached_property
    def _zeros(self) -> Samples:
        return np.zeros(self._piece, np.complex64)
