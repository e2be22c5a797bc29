# SPDX-License-Identifier: GPL-3.0-or-later
"""The BER sink."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pmt
from numpy.typing import NDArray

from .. import _blocks, checks, model
from ..codes import AnyCode, check_code
from ..model import checked, checked_or_none
from .python_block import WORK_DONE, PythonBlock
from .theory import theory_curve

_PORT = pmt.intern("ber")


class SinkOptions(NamedTuple):
    detectors: int
    max_errors: int  # 0 for no limit
    max_bits: int
    labels: list[str]  # empty to number them
    symbols_per_trial: int
    print_report: bool
    frame_bits: int  # 0 for no frames
    modulation: str
    known_bits: bool
    rate: float


def check_sink_options(given: Mapping[str, Any]) -> SinkOptions:
    """`given` has the arguments of either `ber_sink`, by name."""
    detectors, labels = checked("detectors", given["detectors"]), given["labels"]
    if labels is not None and np.array(labels, object).shape != (detectors,):
        raise ValueError(f"{checks.describe('labels', labels)}: must list {detectors} name(s)")
    return SinkOptions(
        detectors,
        checked_or_none("max_errors", given["max_errors"]) or 0,
        checked_or_none("max_bits", given["max_bits"]) or 0,
        [] if labels is None else [str(label) for label in labels],
        checked("symbols_per_trial", given["symbols_per_trial"]),
        checks.flag("print_report", given["print_report"]),
        checked_or_none("frame_bits", given["frame_bits"]) or 0,
        model.modulation(given["modulation"]).name,
        checks.flag("known_bits", given["known_bits"]),
        checked("rate", given["rate"]),
    )


def give_theory(sink: _blocks.ber_counts, code: AnyCode, options: SinkOptions) -> None:
    """Only with known bits, since the curve takes a moment to compute. Coded frames have none."""
    if options.known_bits and not options.frame_bits:
        sink.set_theory(*theory_curve(code, options.modulation))


class ber_sink(PythonBlock, _blocks.ber_counts):
    """Counts bit errors. Input 0 has the sent bits, and input i + 1 the decisions of detector i.

    Any message on "reset" clears the counts; "ber" puts out a dictionary for each detector. The
    counting behind `ber`, `report` and the like is the C++ block's: see ber_sink.h.

    Args:
        max_errors: ends the flowgraph once every detector has this many errors.
        max_bits: ends it after this many bits, errors or not. None or 0 is no limit, for both.
        labels: the detectors' names in the report.
        symbols_per_trial: the least that counts as one trial. The intervals find runs of errors,
            and the fades of this module's channels, without it.
        print_report: whether to print `report()` at the end.
        frame_bits: the streams are the information of coded frames, with so many bits from each
            user. It then counts wrong words too, and stops only at the end of a frame.
        modulation: without frames, this gives the number of a user's bits in a symbol.
        known_bits: there is no input of sent bits. They are those of a `known_bits` source.
        rate: of the error-correcting code, to make the measured Eb that of an information bit.
    """

    def __init__(
        self,
        code: AnyCode,
        *,
        detectors: int = 1,
        max_errors: int | None = None,
        max_bits: int | None = None,
        labels: Sequence[str] | None = None,
        symbols_per_trial: int = 1,
        print_report: bool = True,
        frame_bits: int | None = None,
        modulation: str = "bpsk",
        known_bits: bool = False,
        rate: float = 1,
    ) -> None:
        self._options = options = check_sink_options(locals())
        _blocks.ber_counts.__init__(self, check_code(code).native, _blocks.ber_options(*options))
        inputs = options.detectors + (not options.known_bits)
        PythonBlock.__init__(self, "ber_sink", [np.uint8] * inputs, None)
        give_theory(self, code, options)
        self.message_port_register_out(_PORT)
        self.message_port_register_in(pmt.intern("reset"))
        self.set_msg_handler(pmt.intern("reset"), self._on_reset)
        self._ask_for_long_buffers()

    def start(self) -> bool:
        self.set_relative_rate(1, 1)
        self._started = time.monotonic()
        return True

    def stop(self) -> bool:
        self._ask_for_long_buffers()
        if self._options.print_report:
            print(self.report(), end="", flush=True)
        return True

    def forecast(self, room: int, ninputs: int) -> list[int]:
        """The scheduler calls this, several times a second, while any input has bits."""
        self._warn()
        return [self._symbol_bits()] * ninputs

    def step(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        waiting = [
            (bits, self.nitems_read(port), self.waiting_tags(port, len(bits)))
            for port, bits in enumerate(inputs)
        ]
        taken = self._take(waiting)
        self._warn()
        for port, items in enumerate(taken):
            self.consume(port, items)
        is_last = self._limit_is_met()
        for message in self._due_messages(is_last):
            self.message_port_pub(_PORT, message)
        return WORK_DONE if is_last else taken[-1]

    def _ask_for_long_buffers(self) -> None:
        """GNU Radio makes a buffer twice as long as its reader's decimation.

        A reader has no other way to set the length, so the sink claims to decimate until it starts.
        """
        self.set_relative_rate(1, self._buffer_size() // 2)

    def _on_reset(self, message: Any) -> None:
        self.reset()

    def _warn(self) -> None:
        for warning in self._new_warnings(time.monotonic() - self._started):
            self.log.warn(warning)
