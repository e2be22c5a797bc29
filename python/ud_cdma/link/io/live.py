# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a radio's stream going in a thread of its own, while the caller works on the bursts."""

from __future__ import annotations

import math
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import numpy as np

from ..signals import Samples
from .devices import Device
from .streams import ReceiveStream, TransmitStream

BACKLOG = 2**24  # samples: 128 MiB, and 7 s of an RTL-SDR's

_SETTLING_SECONDS = 0.25  # of silence, while the radio's oscillator and amplifier come up


class LiveSource:
    """A radio's samples in pieces, for `seconds`; an empty piece while it gives none.

    A caller who falls `backlog` samples behind loses all that follow until it has caught up. One
    long segment spoils far fewer bursts than many short ones. `gap` is the number of samples that
    were dropped before the latest piece.
    """

    def __init__(self, device: Device, seconds: float = math.inf, backlog: int = BACKLOG) -> None:
        self.stream = ReceiveStream(device)
        self.antennas = len(device.channels)
        self.segments_dropped = self.samples_dropped = self.gap = 0
        self._backlog, self._limit = backlog, seconds * self.rate
        self._pieces: queue.SimpleQueue[tuple[int, Samples]] = queue.SimpleQueue()
        self._queued = self._taken = 0  # each is written by one thread

    def __iter__(self) -> Iterator[Samples]:
        ended = threading.Event()
        nothing = np.zeros((0, self.antennas) if self.antennas > 1 else 0, np.complex64)
        with closing(self.stream), ThreadPoolExecutor(1) as thread:
            reading = thread.submit(self._read, ended)
            try:
                while not (reading.done() and self._pieces.empty()):
                    self.gap, piece = 0, nothing
                    with suppress(queue.Empty):
                        self.gap, piece = self._pieces.get(timeout=0.1)
                    self._taken += len(piece)
                    yield piece
                reading.result()
            finally:
                ended.set()

    @property
    def problems(self) -> list[str]:
        name, seconds = self.stream.device.name, self.samples_dropped / self.rate
        lines = {
            f"{name} lost samples in {self.stream.overflows} overflow(s): try a lower --rate, "
            "another USB port or a less busy computer": self.stream.overflows,
            f"the receiver fell behind {name}, and dropped {self.segments_dropped} segment(s), "
            f"{seconds:.1f} s in all: lower --chip-rate at both ends, or record the samples "
            "and decode them afterwards": self.segments_dropped,
        }
        return [line for line, count in lines.items() if count]

    @property
    def rate(self) -> float:
        return self.stream.device.sampling.rate

    def _read(self, ended: threading.Event) -> None:
        gap = 0
        while not ended.is_set() and self._queued + self.samples_dropped < self._limit:
            piece, waiting = self.stream.read(), self._queued - self._taken
            if waiting > (0 if gap else self._backlog):
                self.segments_dropped += not gap and len(piece) > 0
                self.samples_dropped += len(piece)
                gap += len(piece)
            elif len(piece):
                self._queued += len(piece)
                self._pieces.put((gap, piece))
                gap = 0


def transmit(
    device: Device, pieces: Iterable[Samples], on_underrun: Callable[[], None] | None = None
) -> int:
    """Returns once the radio has sent the last sample, with the number of its underruns.

    `on_underrun` is for pieces that must be on time. The one that was made already is dropped.
    """

    def write(samples: Samples) -> None:
        while len(samples):
            samples = stream.write(samples)

    with closing(TransmitStream(device)) as stream, ThreadPoolExecutor(1) as thread:
        silence = np.zeros(int(_SETTLING_SECONDS * device.sampling.rate), np.complex64)
        writing = thread.submit(write, silence)
        told = 0
        for piece in pieces:
            writing.result()
            if on_underrun and stream.underruns > told:
                told = stream.underruns
                on_underrun()
            else:
                writing = thread.submit(write, piece)
        writing.result()
        while not stream.drain():
            pass
    return stream.underruns
