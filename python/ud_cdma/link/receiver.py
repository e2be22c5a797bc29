# SPDX-License-Identifier: GPL-3.0-or-later
"""From a stream of samples to bursts of either format."""

from __future__ import annotations

import math
import os
from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..codes import Code, check_linear
from .formats.format1 import check_radios
from .formats.format2 import RadioLayout, UplinkFormat
from .formats.preamble import UplinkHeader
from .reception.synchronous import SynchronousReceiver
from .reception.window import Window
from .report import Burst, Tally
from .signals import HUGE_SAMPLE, SPS, MatchedFilter, Samples, check_sps

_PIECE_CHIPS = 16384  # at a time, which bounds the copies' memory
_MAX_REFUSALS = 100
_MAX_THREADS = 256
# Under a burst of format 1 with this SNR, a header of format 2 has an Eb/N0 of at most 0.5 dB,
# and its data is 5 dB short of decoding.
_MASKING_DB = 14


class Receiver:
    """Takes samples in pieces of any size, and gives the bursts of both formats.

    A burst of format 1 comes as soon as it is complete. One of format 2 may wait up to two more
    bursts, for those that overlap it to be cancelled.

    The bursts' headers tell their length, FEC and number of radios. With `radios`, bursts of any
    other number are refused. `refusals` has a message for each kind of burst that was. `threads`
    share the work of format 2, by default one for each core; their number changes no result.
    """

    def __init__(
        self, code: Code, *, radios: int | None = None, sps: int = SPS, threads: int | None = None
    ) -> None:
        self.code = check_linear(code)
        self.radios = None if radios is None else check_radios(code, radios)
        self.sps = check_sps(sps)
        if threads is None:
            threads = min(os.cpu_count() or 1, _MAX_THREADS)
        self.threads = checks.integer("threads", threads, 1, _MAX_THREADS)
        self.tally = Tally(code.users)
        self.refusals: list[str] = []
        self._matched = MatchedFilter(self.sps)
        self._end = 0  # the number of the next sample
        self._held: deque[tuple[Samples, int]] = deque()  # each piece, with the number after it
        self._start()

    def push(self, samples: ArrayLike) -> list[Burst]:
        """Samples that are not finite count as zero."""
        array = checks.numeric_array("samples", samples)
        if array.ndim != 1:
            raise ValueError(f"samples has shape {array.shape}: must have one dimension")
        bursts = []
        step = _PIECE_CHIPS * self.sps
        for start in range(0, len(array), step):
            with np.errstate(over="ignore"):
                piece = array[start : start + step].astype(np.complex64)
            parts = piece.view(np.float32)
            if not np.abs(parts).max() < HUGE_SAMPLE:
                parts[~(np.abs(parts) < HUGE_SAMPLE)] = 0
            self._end += len(piece)
            self._held.append((piece, self._end))
            bursts += self._pass_on(self._synchronous.push(piece), self._synchronous.settled)
        return self._counted(bursts)

    def flush(self) -> list[Burst]:
        """Ends the stream, and makes the most of the bursts that it leaves unfinished."""
        return self.skip(0)

    def skip(self, samples: int) -> list[Burst]:
        """As `flush`, for a stream that goes on after so many samples were dropped."""
        self._end += checks.integer("samples", samples, 0)
        bursts = self._pass_on(self._synchronous.flush(), math.inf) + self._window.close()
        self._start()
        return self._counted(bursts)

    def _start(self) -> None:
        self._synchronous = SynchronousReceiver(
            self.code, self._matched, self._check_radios, self._refuse, self._end
        )
        self._window = Window(self._layout_of, self._matched, self.threads, self._end)

    def _pass_on(self, bursts: list[Burst], settled: float) -> list[Burst]:
        """Adds the bursts of format 2. Its search follows that of format 1, to skip what it can."""
        for burst in bursts:
            if burst.whole and burst.good_frames == self.code.users and burst.snr_db > _MASKING_DB:
                self._window.ignore(burst.sample, burst.end)
        while self._held and self._held[0][1] <= settled:
            bursts += self._window.push(self._held.popleft()[0])
        return bursts

    def _counted(self, bursts: list[Burst]) -> list[Burst]:
        for burst in bursts:
            self.tally.add(burst)
        return bursts

    def _layout_of(self, header: UplinkHeader, radio: int) -> RadioLayout | None:
        try:
            burst = UplinkFormat.from_header(self.code, header, radio)
            self._check_radios(burst.radios)
        except ValueError as error:
            self._refuse(error)
            return None
        return RadioLayout(burst, radio)

    def _check_radios(self, radios: int) -> None:
        if self.radios not in (None, radios):
            raise ValueError(f"a burst was sent with radios={radios}, not {self.radios}")

    def _refuse(self, error: ValueError) -> None:
        if str(error) not in self.refusals and len(self.refusals) < _MAX_REFUSALS:
            self.refusals.append(str(error))
