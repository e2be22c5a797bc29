# SPDX-License-Identifier: GPL-3.0-or-later
"""Any SoapySDR radio as a block, set up as `ud-cdma tx` and `rx` do it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _blocks
from ..link.io.devices import Device, Tuning
from ..link.io.sampling import CHIP_RATE
from ..link.io.streams import ReceiveStream, TransmitStream
from ..link.signals import SPS, Samples, check_sps
from ..pyblocks.python_block import PythonBlock

_SLACK = 2**20  # samples


class _Radio(PythonBlock):
    """A radio that fails logs the cause, and ends its stream.

    Args:
        args: SoapySDR's, such as "driver=rtlsdr".
        freq, chip_rate: in Hz. The stream has `sps` samples a chip, whatever the radio's rate.
        rate, gain, antenna, bandwidth: the radio's, in Hz and dB; None picks one that works,
            and for a sink the lowest gain.
        ppm: how much too fast the radio's oscillator runs.
        antennas: a source has an output for each of the radio's first so many channels.
    """

    _SENDS: bool
    _stream: Any

    def __init__(
        self,
        args: str,
        freq: float,
        *,
        chip_rate: float = CHIP_RATE,
        sps: int = SPS,
        rate: float | None = None,
        gain: float | None = None,
        antenna: str | None = None,
        bandwidth: float | None = None,
        ppm: float = 0,
        antennas: int = 1,
    ) -> None:
        sps, sends = check_sps(sps), self._SENDS
        if sends and antennas != 1:
            raise ValueError(f"antennas={antennas!r}: a radio sends from 1")
        tuning = Tuning(freq, chip_rate, rate, gain, antenna, bandwidth, ppm, antennas)
        self._device = Device(args, tuning, sends=sends)
        self._stream = (TransmitStream if sends else ReceiveStream)(self._device)
        sampling = self._device.sampling
        self._resample = sampling.from_link(sps) if sends else sampling.to_link(sps)
        self._left: Samples = np.zeros(0, np.complex64)
        ports = (
            ([np.complex64], None) if sends else (None, [np.complex64] * len(self._device.channels))
        )
        super().__init__(type(self).__name__, *ports)
        if not sends:  # a Pluto's driver holds too little for a receiver that works burst by burst
            self.set_min_output_buffer(_SLACK)
        self.log.info(self.describe())

    def describe(self) -> str:
        """The settings that the radio really took."""
        return self._device.describe()

    def set_freq(self, freq: float) -> None:
        self._retune(self._device.set_freq, freq)

    def set_gain(self, gain: float | None) -> None:
        self._retune(self._device.set_gain, gain)

    def _retune(self, setter: Callable[[Any], None], value: float | None) -> None:
        """A slider cannot know the radio's range, and an exception would abort Qt."""
        try:
            setter(value)
        except ValueError as error:
            self.log.error(f"{error}; the setting stays as it was")

    def _warn_of_losses(self, before: int, count: int, kind: str) -> None:
        if count.bit_length() > before.bit_length():  # ever more seldom
            self.log.warn(f"{self._device.name} {kind.format(count)}")

    def stop(self) -> bool:
        self._stream.close()
        return True


class radio_source(_Radio):
    __doc__ = f"Samples from a radio, for a `burst_receiver`. {_Radio.__doc__}"
    _SENDS = False

    def overflows(self) -> int:
        """How often the radio lost samples, as when the flowgraph is too slow for it."""
        return int(self._stream.overflows)

    def step(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        if not len(self._left):
            before = self.overflows()
            self._left = self._resample(self._stream.read())
            self._warn_of_losses(before, self.overflows(), "lost samples in {} overflow(s)")
        count = min(len(self._left), len(outputs[0]))
        for output, samples in zip(outputs, np.atleast_2d(self._left.T), strict=True):
            output[:count] = samples[:count]
        self._left = self._left[count:]
        return count


class radio_sink(_Radio):
    __doc__ = f"Sends samples through a radio: of a stream that ends, all. {_Radio.__doc__}"
    _SENDS = True

    def underruns(self) -> int:
        """How often the radio ran out of samples, which puts a gap in a burst."""
        return int(self._stream.underruns)

    def forecast(self, room: int, ninputs: int) -> list[int]:
        # One sample stays unread until the stream ends. That earns the calls to drain in.
        return [1 if len(self._left) or _blocks.at_last_item(self.detail()) else 2]

    def step(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        before = self.underruns()
        if not len(self._left) and len(inputs[0]) > 1:
            self._left = self._resample(inputs[0][:-1].copy())
            self.consume(0, len(inputs[0]) - 1)
        if len(self._left):
            self._left = self._stream.write(self._left)
        elif _blocks.at_last_item(self.detail()) and self._stream.drain():
            self.consume(0, 1)
        self._warn_of_losses(before, self.underruns(), "ran out of samples {} time(s)")
        return 0
