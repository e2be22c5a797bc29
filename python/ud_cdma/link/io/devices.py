"""Samples to and from a SoapySDR device, through GNU Radio's stock blocks."""

from __future__ import annotations

import math
import queue
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from ...blocks.burst import PieceSource
from ...blocks.python_block import PythonBlock
from ..phy.signals import Samples

_SILENCE = 0.25  # seconds, before the bursts to let the radio settle and after to empty its buffers
_PATIENCE = 10.0  # seconds without a sample
_BACKLOG = 1024  # pieces


@dataclass(frozen=True)
class Tuning:
    freq: float
    rate: float
    gain: float | None = None  # None leaves the driver's own
    ppm: float = 0  # how much too fast the radio's oscillator runs


def transmit(args: str, tuning: Tuning, bursts: Iterable[Samples]) -> bool:
    """Sends one continuous stream, as gr-soapy's burst mode is not reliable.

    Returns whether all went out, which Ctrl-C prevents.
    """
    silence = [np.zeros(int(_SILENCE * tuning.rate), np.complex64)]
    pieces = chain(silence, bursts, silence)
    device = _open("sink", args, tuning)
    with _running(PieceSource("bursts", lambda: next(pieces, None)), device) as graph:
        graph.wait()
    return next(pieces, None) is None


class DeviceSource:
    """Gives a device's samples in pieces, for `duration` seconds or for ever."""

    sps = None

    def __init__(self, args: str, tuning: Tuning, duration: float | None = None) -> None:
        self.rate = tuning.rate
        self.problems: list[str] = []
        self._args, self._duration = args, duration or math.inf
        self._device = _open("source", args, tuning)
        if self._device.has_gain_mode(0):
            self._device.set_gain_mode(0, False)  # an AGC would step in the middle of bursts

    def __iter__(self) -> Iterator[Samples]:
        sink = _QueueSink()
        with _running(self._device, sink):
            heard = start = time.monotonic()
            while time.monotonic() - start < self._duration:
                with suppress(queue.Empty):
                    yield sink.pieces.get(timeout=0.1)
                    heard = time.monotonic()
                if time.monotonic() - heard > _PATIENCE:
                    self.problems.append(f"soapy:{self._args} gave no sample for {_PATIENCE:g} s")
                    break
        while not sink.pieces.empty():
            yield sink.pieces.get()


class _QueueSink(PythonBlock):
    def __init__(self) -> None:
        super().__init__("samples", [np.complex64], None)
        self.pieces: queue.Queue[Samples] = queue.Queue(_BACKLOG)

    def forecast(self, room: int, ninputs: int) -> list[int]:
        return [1]

    def step(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        with suppress(queue.Full):
            self.pieces.put(inputs[0].copy(), timeout=0.1)
            self.consume(0, len(inputs[0]))
        return 0


@contextmanager
def _running(source: Any, sink: Any) -> Iterator[gr.top_block]:
    graph = gr.top_block()
    graph.connect(source, sink)
    graph.start()
    try:
        yield graph
    finally:
        graph.stop()
        graph.wait()


def _open(kind: str, args: str, tuning: Tuning) -> Any:
    try:
        from gnuradio import soapy
    except ImportError:
        raise OSError("this GNU Radio was built without gr-soapy") from None
    try:
        device = getattr(soapy, kind)(args, "fc32", 1, "", "", [""], [""])
    except (RuntimeError, ValueError) as error:
        raise OSError(
            f"cannot open the device soapy:{args} ({error}). Check that it is plugged in and its "
            "SoapySDR driver is installed: `SoapySDRUtil --find` lists the devices"
        ) from None
    try:
        _tune(device, tuning)
    except (RuntimeError, ValueError) as error:
        raise ValueError(f"soapy:{args}: {error}") from None
    return device


def _tune(device: Any, tuning: Tuning) -> None:
    _check_range("rate", tuning.rate, device.get_sample_rate_range(0))
    _check_range("freq", tuning.freq, device.get_frequency_range(0))
    device.set_sample_rate(0, tuning.rate)
    if tuning.ppm and device.has_frequency_correction(0):
        device.set_frequency_correction(0, tuning.ppm)
        device.set_frequency(0, tuning.freq)
    else:
        device.set_frequency(0, tuning.freq / (1 + tuning.ppm * 1e-6))
    if tuning.gain is not None:
        _check_range("gain", tuning.gain, [device.get_gain_range(0)])
        device.set_gain(0, tuning.gain)


def _check_range(name: str, value: float, ranges: Iterable[Any]) -> None:
    """gr-soapy only logs some settings that it refuses, and carries on with the old ones."""
    limits = [(limit.minimum(), limit.maximum()) for limit in ranges]
    if any(map(any, limits)) and not any(low <= value <= high for low, high in limits):
        allowed = (f"{low:g}" if low == high else f"{low:g} to {high:g}" for low, high in limits)
        raise ValueError(f"{name}={value:g}: the device takes {', '.join(allowed)}")
