# SPDX-License-Identifier: GPL-3.0-or-later
"""The BER sink."""

from __future__ import annotations

import contextlib
import math
import threading
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pmt
from numpy.typing import NDArray

from .. import checks, model
from ..codes import Code, check_code
from ..model import checked, checked_or_none
from .base import FADING
from .counts import CountedStream, Counts, Fade, Interval
from .despreading import UNRESOLVED
from .python_block import WORK_DONE, PythonBlock

# Over so many bits, the BER of guessing has a standard deviation of 0.011: the margin is 4.5 of it.
_BITS_BEFORE_WARNING, _GUESSING_MARGIN = 2000, 0.05
_FIRST_MESSAGES, _MESSAGES_PER_SECOND = 100, 10  # a short run loses none, and a display keeps up
# The sent bits wait in their source's buffer while their chips are on the way. So each input's
# buffer holds this many symbols, or bytes if that is less: four times a 4,096-symbol interleaver's.
_BUFFERED_SYMBOLS, _BUFFERED_BYTES = 2**14, 2**25
_SECONDS_BEFORE_WARNING = 5
_PORT = pmt.intern("ber")


class SinkOptions(NamedTuple):
    detectors: int
    max_errors: int  # 0 for no limit
    max_bits: int
    labels: list[str]
    symbols_per_trial: int
    print_report: bool
    frame_bits: int  # 0 for no frames
    modulation: str


def check_sink_options(
    detectors: int,
    max_errors: int | None,
    max_bits: int | None,
    labels: Sequence[str] | None,
    symbols_per_trial: int,
    print_report: bool,
    frame_bits: int | None,
    modulation: str,
) -> SinkOptions:
    detectors = checked("detectors", detectors)
    names = [f"detector {i}" for i in range(detectors)] if labels is None else labels
    if np.array(names, object).shape != (detectors,):
        raise ValueError(f"{checks.describe('labels', labels)}: must list {detectors} name(s)")
    return SinkOptions(
        detectors,
        checked_or_none("max_errors", max_errors) or 0,
        checked_or_none("max_bits", max_bits) or 0,
        [str(name) for name in names],
        checked("symbols_per_trial", symbols_per_trial),
        checks.flag("print_report", print_report),
        checked_or_none("frame_bits", frame_bits) or 0,
        model.modulation(modulation).name,
    )


class ber_sink(PythonBlock):
    """Counts bit errors. Input 0 has the sent bits, and input i + 1 the decisions of detector i.

    Any message on "reset" clears the counts; "ber" puts out a dictionary for each detector.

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
        code: Code,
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
        self._users = check_code(code).users
        self._options = check_sink_options(
            detectors,
            max_errors,
            max_bits,
            labels,
            symbols_per_trial,
            print_report,
            frame_bits,
            modulation,
        )
        self._user_bits = 1 if frame_bits else code.points(modulation).bits
        self._width = self._users * self._user_bits  # of a symbol
        self._step = self._options.frame_bits or 1  # in symbols
        self._lock = threading.RLock()
        self._created, self._published = time.monotonic(), 0
        self._fades = [Fade()] * self._options.detectors
        self.reset()
        super().__init__("ber_sink", [np.uint8] * (self._options.detectors + 1), None)
        self.message_port_register_out(_PORT)
        self.message_port_register_in(pmt.intern("reset"))
        self.set_msg_handler(pmt.intern("reset"), self._on_reset)
        self._buffer_size = min(_BUFFERED_SYMBOLS * self._width, _BUFFERED_BYTES)
        self._started = self._created
        self._waiting = True  # for its first symbol, and has not said so
        self._ask_for_long_buffers()

    def bits(self) -> int:
        return self._of(0).bits()

    def errors(self, i: int = 0) -> int:
        return int(self._of(i).errors[-1])

    def symbol_errors(self, i: int = 0) -> int:
        return self._of(i).symbol_errors

    def unresolved(self, i: int = 0) -> int:
        """Symbols that the despreader tagged as unresolved."""
        return self._stream(i).unresolved

    def ber(self, i: int = 0) -> float:
        """Like every rate here, it is NaN until something is counted."""
        with self._lock:
            return self._of(i).ber()

    def interval(self, i: int = 0) -> Interval:
        """The 95% confidence interval."""
        with self._lock:
            return self._of(i).interval()

    def user_ber(self, i: int = 0) -> list[float]:
        with self._lock:
            return list(map(self._of(i).ber, range(self._users)))

    def user_interval(self, i: int = 0) -> list[Interval]:
        with self._lock:
            return list(map(self._of(i).interval, range(self._users)))

    def frames(self) -> int:
        """How many users' words it has counted."""
        return self._stream(0).frames.bits()

    def frame_errors(self, i: int = 0) -> int:
        return int(self._stream(i).frames.errors[-1])

    def fer(self, i: int = 0) -> float:
        with self._lock:
            return self._stream(i).frames.ber()

    def fer_interval(self, i: int = 0) -> Interval:
        with self._lock:
            return self._stream(i).frames.interval()

    def summary(self, i: int = 0) -> str:
        """The BER in words: with its interval, or "below" a bound when there is no error."""
        with self._lock:
            return self._stream(i).summary()

    def report(self) -> str:
        labels = self._options.labels
        with self._lock:
            lines = [f"BER over {self.bits()} bits, with 95% intervals"]
            for i, label in enumerate(labels):
                lines.append(f"  {label}: {self.errors(i)} errors, {self.summary(i)}")
            rows = [("user", labels)]
            rows += [
                (str(k), [one.bits.text(k) for one in self._streams]) for k in range(self._users)
            ]
        lines += [f"{name:>6}" + "".join(f"  {cell:31}" for cell in row) for name, row in rows]
        return "".join(line.rstrip() + "\n" for line in lines)

    def reset(self) -> None:
        with self._lock:
            options = self._options
            sizes = self._users, self._user_bits, options.frame_bits, options.symbols_per_trial
            self._streams = [CountedStream(*sizes) for _ in options.labels]
            for stream, fade in zip(self._streams, self._fades, strict=True):
                stream.set_fade(fade)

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
        if self._waiting and time.monotonic() - self._started >= _SECONDS_BEFORE_WARNING:
            self._waiting = False
            self.log.warn(
                "nothing is counted yet, as an input has no bits. If a block on its way holds over "
                f"{self._buffer_size // self._width} symbols, the flowgraph is stuck: raise "
                "Minoutbuf (set_min_output_buffer) of the blocks that feed the other inputs"
            )
        return [self._width] * ninputs

    def step(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        self._waiting = False
        items = min(map(len, inputs)) // self._width * self._width
        sent, *decided = (checks.bits(f"input {i}", x[:items]) for i, x in enumerate(inputs))
        wrong = (
            (np.array(decided) != sent)
            .reshape(len(decided), -1, self._users, self._user_bits)
            .sum(axis=3)
        )
        with self._lock:
            rest = -self.nitems_read(0) // self._width % self._step
            if rest and not self.bits():  # a reset came in the middle of a frame
                self.consume_each(min(items, rest * self._width))
                return 0
            symbols, finished = self._symbols_to_count(wrong)
            for i, counts in enumerate(self._streams):
                counts.note_lead_in(sent[: symbols * self._width], decided[i])
                counts.add(wrong[i, :symbols])
                read = self.nitems_read(i + 1)
                tags = self.get_tags_in_range(i + 1, read, read + symbols * self._width, UNRESOLVED)
                counts.unresolved += len(tags)
                self._read_fading_tags(i, symbols)
                self._warn_if_misaligned(i)
            self._publish(finished)
        self.consume_each(symbols * self._width)
        return WORK_DONE if finished else symbols * self._width

    def _ask_for_long_buffers(self) -> None:
        """GNU Radio makes a buffer twice as long as its reader's decimation.

        A reader has no other way to set the length, so the sink claims to decimate until it starts.
        """
        self.set_relative_rate(1, self._buffer_size // 2)

    def _stream(self, i: int) -> CountedStream:
        return self._streams[checks.integer("i", i, 0, len(self._streams) - 1)]

    def _of(self, i: int) -> Counts:
        return self._stream(i).bits

    def _on_reset(self, message: Any) -> None:
        self.reset()

    def _symbols_to_count(self, wrong: NDArray[Any]) -> tuple[int, bool]:
        """Up to the very symbol, or frame, that meets the stop rule, and whether there is one."""
        so_far = [one.bits.errors[-1] for one in self._streams]
        errors = np.cumsum(np.column_stack([so_far, wrong.sum(axis=2)]), axis=1).min(axis=0)
        bits = self.bits() + self._width * np.arange(len(errors))
        met = errors >= (self._options.max_errors or np.inf)
        met |= bits >= (self._options.max_bits or np.inf)
        met &= bits // self._width % self._step == 0
        return (int(met.argmax()), True) if met.any() else (wrong.shape[1], False)

    def _read_fading_tags(self, i: int, symbols: int) -> None:
        """The latest holds. Of several on one symbol, from several channels, the slowest does."""
        read, found = self.nitems_read(i + 1), []
        for tag in self.get_tags_in_range(i + 1, read, read + symbols * self._width, FADING):
            with contextlib.suppress(TypeError, ValueError):  # another block's, of the same name
                fade = Fade(**pmt.to_python(tag.value))
                found += [(tag.offset, fade)] * math.isfinite(fade.symbols)
        if found:
            self._fades[i] = max(found)[1]
            self._streams[i].set_fade(self._fades[i])

    def _warn_if_misaligned(self, i: int) -> None:
        """The zeros that a delay puts ahead of the sent bits say nothing of the alignment."""
        stream = self._streams[i]
        bits = self.bits() - stream.lead_in_bits
        if stream.warned or bits < _BITS_BEFORE_WARNING:
            return
        ber = (self.errors(i) - stream.lead_in_errors) / bits
        if abs(ber - 0.5) > _GUESSING_MARGIN:
            return
        stream.warned = True
        self.log.warn(
            f"{self._options.labels[i]} has a BER of {ber:.2f}, as guessing would: "
            "the sent and decided streams are probably misaligned"
        )

    def _publish(self, unlimited: bool) -> None:
        allowance = _FIRST_MESSAGES + _MESSAGES_PER_SECOND * (time.monotonic() - self._created)
        if self._published >= allowance and not unlimited:
            return
        self._published += 1
        for i, label in enumerate(self._options.labels):
            self.message_port_pub(_PORT, self._streams[i].message(i, label))
