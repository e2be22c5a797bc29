# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that carry any spreader's chips over the air, to any despreader."""

from __future__ import annotations

from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .. import _blocks
from ..codes import AnyCode
from ..link import Burst, ChipReceiver, ChipTransmitter
from ..link.io.sampling import CHIP_RATE
from ..link.signals import SPS
from .base import chip_dtype
from .link import BUFFER, LinkReceiver, LinkTransmitter, Symbols
from .python_block import WORK_DONE

_ROUNDING = 1.001  # by which a chip in single precision may pass the code's largest


class chip_transmitter(LinkTransmitter):
    """Chips in, samples out: frames with a preamble and pilots, for a `chip_receiver`.

    Args:
        code, modulation, chip_type: as for the spreader. They tell only the chips' type and size.
        radios, radio: its chips are those of the users k with k mod `radios` = `radio`.
        frame_symbols: in a frame; None for about 32,768 chips. A stream's last may have fewer.
        feedback: be steered into step by the receiver's messages on the port of that name.
        chip_rate, freq: in Hz, for steering: as for `link.feedback.SteeredTransmitter`.
    """

    def __init__(
        self,
        code: AnyCode,
        radios: int = 1,
        radio: int = 0,
        *,
        modulation: str = "bpsk",
        chip_type: str = "float",
        frame_symbols: int | None = None,
        sps: int = SPS,
        feedback: bool = False,
        chip_rate: float = CHIP_RATE,
        freq: float | None = None,
    ) -> None:
        transmitter = ChipTransmitter(
            code,
            radios=radios,
            radio=radio,
            modulation=modulation,
            frame_symbols=frame_symbols,
            sps=sps,
        )
        dtype = chip_dtype(code, modulation, chip_type)
        self._frame: NDArray[Any] = np.zeros(transmitter.format.symbols * code.chips, dtype)
        self._filled, self._is_ending, self._has_ended = 0, False, False
        super().__init__(transmitter, [dtype], feedback, chip_rate, freq)
        if feedback:  # GNU Radio makes a buffer twice as long as its reader's decimation
            self.set_relative_rate(1, len(self._frame))

    def start(self) -> bool:
        self._is_ending = False  # a flowgraph may run again
        return True

    def forecast(self, room: int, ninputs: int) -> list[int]:
        has_work = self._steered or len(self._left) or self._filled == len(self._frame)
        return [0 if has_work or _blocks.at_last_item(self.detail()) else 1]

    def step(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        self._gather(inputs[0])
        if self._has_ended and not len(self._left) and self._filled < self.format.code.chips:
            return WORK_DONE
        return self._write(outputs[0])

    def _gather(self, chips: NDArray[Any]) -> None:
        count = min(len(chips), len(self._frame) - self._filled)
        self._frame[self._filled : self._filled + count] = chips[:count]
        self._filled += count
        self.consume(0, count)
        # The last chip may have come since this call began, so the end holds from the next.
        self._has_ended = self._is_ending and count == len(chips)
        self._is_ending = _blocks.at_last_item(self.detail())

    def _next_data(self) -> NDArray[Any] | None:
        if self._filled < len(self._frame) and not self._has_ended:
            return None
        symbols = self._frame.reshape(-1, self.format.code.chips)
        symbols, self._filled = symbols[: self._filled // self.format.code.chips], 0
        if (largest := np.abs(symbols).max()) > _ROUNDING * self.format.peak:
            self._warn_once(
                "level",
                f"a chip of {largest:.3g} may pass full scale: the code, modulation and radios "
                f"allow for {self.format.peak:.3g}. Give it those of the spreader",
            )
        return symbols


class chip_receiver(LinkReceiver):
    """Samples in. Out: each symbol's equalised chips, and optionally its gains, for a despreader.

    With one radio and one antenna, the gains are 1. Each frame's first chip has the tags "symbol",
    "noise_var" and "absent". The ports `reports` and `feedback` are as for `burst_receiver`.

    Args:
        antennas: the number of inputs, which must share a sample clock.
        radios, threads: as for `burst_receiver`.
    """

    def __init__(
        self,
        code: AnyCode,
        antennas: int = 1,
        *,
        radios: int | None = None,
        sps: int = SPS,
        threads: int | None = None,
    ) -> None:
        receiver = ChipReceiver(code, radios=radios, sps=sps, threads=threads, antennas=antennas)
        super().__init__(receiver, gr.gateway.py_io_signature(1, 2, [np.complex64] * 2))
        symbol = receiver.antennas * max(code.chips, code.users)
        self.set_output_multiple(symbol)
        for port in range(2):
            self.set_min_output_buffer(port, BUFFER)
        # GNU Radio makes a buffer twice as long as its reader's decimation times that multiple.
        self.set_relative_rate(1, BUFFER // symbol)

    def _deliver(self, burst: Burst, outputs: int) -> Symbols | None:
        if burst.symbols is None or not len(burst.symbols.chips):
            return None
        symbols, antennas = burst.symbols, self._receiver.antennas
        if outputs == 1 and (burst.radio_count > 1 or antennas > 1):
            self._warn(
                "gains",
                f"with {burst.radio_count} radio(s) and {antennas} antenna(s), the despreader "
                "needs the gains: wire the second output to its gains input",
            )
        # Blocks that need one number read user 0's, so an absent user takes another's.
        numbers = symbols.numbers.copy()
        numbers[symbols.absent] = np.delete(numbers, symbols.absent)[0]
        tags = {
            "symbol": pmt.from_uint64(int(numbers[0]))
            if burst.radio_count == 1
            else pmt.to_pmt(numbers.tolist()),
            "noise_var": pmt.from_double(symbols.noise_var),
            "absent": pmt.init_s32vector(len(symbols.absent), symbols.absent),
        }
        return Symbols([symbols.chips, symbols.gains][:outputs], tags)

    def _fields(self, burst: Burst) -> dict[str, Any]:
        """A user is good if its symbols were passed on."""
        absent = burst.symbols.absent if burst.symbols else burst.users
        good = [user for user in burst.users if user not in absent]
        bad = [user for user in burst.users if user in absent]
        return super()._fields(burst) | {"good_users": good, "bad_users": bad}
