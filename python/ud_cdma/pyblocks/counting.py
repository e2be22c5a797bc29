# SPDX-License-Identifier: GPL-3.0-or-later
"""The BER sink."""

from __future__ import annotations

import contextlib
import math
import threading
import time
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pmt
from numpy.typing import NDArray

from .. import _blocks, checks, model
from ..codes import AnyCode, check_code
from ..model import checked, checked_or_none
from .base import FADING
from .despreading import UNRESOLVED
from .python_block import WORK_DONE, PythonBlock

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
    )


class Fade(NamedTuple):
    """What a channel's tag says of its fades."""

    symbols: float = 1
    common_gain: bool = False


class ber_sink(PythonBlock, _blocks.ber_counts):
    """Counts bit errors. Input 0 has the sent bits, and input i + 1 the decisions of detector i.

    Any message on "reset" clears the counts; "ber" puts out a dictionary for each detector. The
    sums and intervals behind `ber`, `report` and the like are the C++ block's: see ber_sink.h.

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
    ) -> None:
        self._options = options = check_sink_options(locals())
        counted = options.labels, options.symbols_per_trial, options.frame_bits, options.modulation
        _blocks.ber_counts.__init__(self, check_code(code).native, options.detectors, *counted)
        PythonBlock.__init__(self, "ber_sink", [np.uint8] * (options.detectors + 1), None)
        self._width = self._symbol_bits()
        self._step = options.frame_bits or 1  # in symbols
        self._lock = threading.Lock()  # so that no reset comes in the middle of a step
        self.message_port_register_out(_PORT)
        self.message_port_register_in(pmt.intern("reset"))
        self.set_msg_handler(pmt.intern("reset"), self._on_reset)
        self._ask_for_long_buffers()

    def reset(self) -> None:
        with self._lock:
            super().reset()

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
        return [self._width] * ninputs

    def step(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        items = min(map(len, inputs)) // self._width * self._width
        bits = np.array([checks.bits(f"input {i}", x[:items]) for i, x in enumerate(inputs)])
        wrong = (bits[1:] != bits[0]).reshape(len(bits) - 1, -1, self._width).sum(axis=2)
        with self._lock:
            rest = -self.nitems_read(0) // self._width % self._step
            if rest and not self.bits():  # a reset came in the middle of a frame
                self.consume_each(min(items, rest * self._width))
                return 0
            symbols, finished = self._symbols_to_count(wrong)
            self._add(bits[:, : symbols * self._width])
            for i in range(len(wrong)):
                self._read_tags(i, symbols)
            self._warn()
            for message in self._due_messages(finished):
                self.message_port_pub(_PORT, message)
        self.consume_each(symbols * self._width)
        return WORK_DONE if finished else symbols * self._width

    def _ask_for_long_buffers(self) -> None:
        """GNU Radio makes a buffer twice as long as its reader's decimation.

        A reader has no other way to set the length, so the sink claims to decimate until it starts.
        """
        self.set_relative_rate(1, self._buffer_size() // 2)

    def _on_reset(self, message: Any) -> None:
        self.reset()

    def _symbols_to_count(self, wrong: NDArray[Any]) -> tuple[int, bool]:
        """Up to the very symbol, or frame, that meets the stop rule, and whether there is one."""
        so_far = [self.errors(i) for i in range(len(wrong))]
        errors = np.cumsum(np.column_stack([so_far, wrong]), axis=1).min(axis=0)
        bits = self.bits() + self._width * np.arange(len(errors))
        met = errors >= (self._options.max_errors or np.inf)
        met |= bits >= (self._options.max_bits or np.inf)
        met &= bits // self._width % self._step == 0
        return (int(met.argmax()), True) if met.any() else (wrong.shape[1], False)

    def _read_tags(self, i: int, symbols: int) -> None:
        """The latest fade holds. Of several on one symbol, from several channels, the slowest."""
        read, fades = self.nitems_read(i + 1), []
        window = i + 1, read, read + symbols * self._width
        self._add_unresolved(i, len(self.get_tags_in_range(*window, UNRESOLVED)))
        for tag in self.get_tags_in_range(*window, FADING):
            with contextlib.suppress(TypeError, ValueError):  # another block's, of the same name
                fade = Fade(**pmt.to_python(tag.value))
                fades += [(tag.offset, fade)] * math.isfinite(fade.symbols)
        if fades:
            _, latest = max(fades)
            self._set_fade(i, latest.symbols, bool(latest.common_gain))

    def _warn(self) -> None:
        for warning in self._new_warnings(time.monotonic() - self._started):
            self.log.warn(warning)
