# SPDX-License-Identifier: GPL-3.0-or-later
"""From a stream of samples to bursts of any format."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..codes import AnyCode, check_code, check_linear
from .acquisition import Acquisition
from .causes import causes
from .formats.in_step import ProbeFormat
from .formats.layout import Format, Header, check_radios
from .front_end import BLOCK_CHIPS, FrontEnd
from .reception.burst import TrackedBurst
from .reception.held import HeldBurst
from .reception.joint_burst import JointBurst
from .reception.undecided import OpenBurst, Probe
from .reception.window import Window
from .report import Burst, Tally
from .signals import MAX_ANTENNAS, SPS, MatchedFilter, Samples, check_sps

_MAX_REFUSALS = 100
_MAX_THREADS = 256
_MAX_FORMATS = 16  # whose tables are kept
_SILENT_CHIPS = 4  # what the pulse leaves of the shortest gap


class Receiver:
    """Takes samples in pieces of any size, and gives their bursts. A burst may wait up to two more,
    for those that overlap it to be cancelled.

    The bursts' headers tell their format, length, FEC and number of radios. With `radios`, bursts
    of any other number are refused. `refusals` has a message for each kind of burst that was.
    `threads` share the search for preambles, by default one for each core; their number changes no
    result. Up to four `antennas` must share one sample clock.
    """

    def __init__(
        self,
        code: AnyCode,
        *,
        radios: int | None = None,
        sps: int = SPS,
        antennas: int = 1,
        threads: int | None = None,
    ) -> None:
        self.code = self._check_code(code)
        self.radios = None if radios is None else check_radios(code, radios)
        self.sps = check_sps(sps)
        self.antennas = checks.integer("antennas", antennas, 1, MAX_ANTENNAS)
        if threads is None:
            threads = min(os.cpu_count() or 1, _MAX_THREADS)
        self.threads = checks.integer("threads", threads, 1, _MAX_THREADS)
        self.tally = Tally(code.users)
        self.refusals: list[str] = []
        self._matched = MatchedFilter(self.sps)
        self._formats: dict[Header, Format] = {}  # the latest used last
        self._end = 0  # the number of the next sample
        self._start()

    def push(self, samples: ArrayLike) -> list[Burst]:
        """Takes (antennas, n), or (n,) for one. Samples that are not finite count as zero."""
        array = self._rows(samples)
        bursts, step = [], BLOCK_CHIPS * self.sps
        for start in range(0, array.shape[1], step):
            piece = array[:, start : start + step]
            self._end += piece.shape[1]
            bursts += self._window.push(self.front_end.push(piece))
        return self._counted(bursts) + self._after_silence(array)

    def flush(self) -> list[Burst]:
        """Ends the stream, and makes the most of the bursts that it leaves unfinished."""
        return self.skip(0)

    def skip(self, samples: int) -> list[Burst]:
        """As `flush`, for a stream that goes on after so many samples were dropped."""
        self._end += checks.integer("samples", samples, 0)
        bursts = self._counted(self._window.push(self.front_end.flush()) + self._window.close())
        self._start()
        return bursts

    def _rows(self, samples: ArrayLike) -> NDArray[Any]:
        if isinstance(samples, list | tuple) and 1 < len(samples) <= MAX_ANTENNAS:
            lengths = [np.size(row) for row in samples]
            if len(set(lengths)) > 1:
                raise ValueError(
                    f"samples has antennas of {lengths} samples: must be of one length"
                )
        array = checks.numeric_array("samples", samples)
        if array.ndim == 1 and (self.antennas == 1 or not array.size):
            return np.broadcast_to(array, (self.antennas, array.size))
        if array.ndim != 2 or len(array) != self.antennas:
            shape = "have one dimension" if self.antennas == 1 else f"be ({self.antennas}, n)"
            raise ValueError(
                f"samples has shape {array.shape}: must {shape}, as antennas={self.antennas}"
            )
        return array

    def _start(self) -> None:
        self.front_end = FrontEnd(self.sps, self.antennas, first=self._end)
        self._window = Window(self._begin, self._matched, self.antennas, self.threads, self._end)
        self._paused = True  # whether there was only silence since the window last emptied

    def _after_silence(self, samples: Samples) -> list[Burst]:
        """A simulated transmitter may send no more for now, after a burst's gap of exact zeros."""
        self._paused = self._paused and not samples.any()
        gap = samples[:, -_SILENT_CHIPS * self.sps :]
        if self._paused or gap.shape[1] < _SILENT_CHIPS * self.sps or gap.any():
            return []
        self._paused = True
        bursts = self._counted(self._window.push(self.front_end.flush()) + self._window.pause())
        self.front_end = FrontEnd(self.sps, self.antennas, first=self._end)
        return bursts

    def _counted(self, bursts: list[Burst]) -> list[Burst]:
        for burst in bursts:
            burst.interference.update(self.front_end.removed(burst.sample, burst.end))
            burst.problems.update(causes(burst))
            self.tally.add(burst)
        return bursts

    def _begin(self, acquired: Acquisition) -> HeldBurst | None:
        try:
            burst = self._format(acquired)
        except ValueError as error:
            if str(error) not in self.refusals and len(self.refusals) < _MAX_REFUSALS:
                self.refusals.append(str(error))
            return None
        return _kind(burst)(burst, acquired, self._matched, self.antennas)

    def _format(self, acquired: Acquisition) -> Format:
        header, radio = acquired.header, acquired.radio
        burst = self._formats.pop(header, None) or header.format(self.code, radio)
        if not isinstance(burst, ProbeFormat):  # no two of which are alike
            self._formats = dict([*self._formats.items(), (header, burst)][-_MAX_FORMATS:])
            self._check_contents(burst, radio)
        if radio >= burst.radios:
            raise ValueError(f"radio {radio} has a header for only {burst.radios} radio(s)")
        if self.radios not in (None, burst.radios):
            raise ValueError(f"a burst was sent with radios={burst.radios}, not {self.radios}")
        return burst

    def _check_code(self, code: AnyCode) -> AnyCode:
        return check_linear(code)

    def _check_contents(self, burst: Format, radio: int) -> None:
        if not burst.has_packets:
            raise ValueError(
                f"radio {radio} sends a Chip Transmitter's chips, not packets: use a Chip Receiver"
            )


class ChipReceiver(Receiver):
    """Takes the frames of `ChipTransmitter`s, and gives each one's equalised chips, gains and noise
    variance as its burst's `symbols`. `code` may be a codebook."""

    def _check_code(self, code: AnyCode) -> AnyCode:
        return check_code(code)

    def _check_contents(self, burst: Format, radio: int) -> None:
        if burst.has_packets:
            raise ValueError(
                f"radio {radio} sends packets, not a Chip Transmitter's chips: use a Burst Receiver"
            )


def _kind(burst: Format) -> type[HeldBurst]:
    if isinstance(burst, ProbeFormat):
        return Probe
    if burst.joint and burst.radios > 1:
        return JointBurst
    return TrackedBurst if burst.has_packets else OpenBurst
