# SPDX-License-Identifier: GPL-3.0-or-later
"""What the Burst and Chip blocks share: buffering, reports and feedback.

A feedback message is a PDU of the JSON that docs/burst-format.md specifies, so that any block
which carries messages or bytes can carry it.
"""

from __future__ import annotations

import json
import time
from collections import deque
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .. import _blocks, checks
from ..link.feedback import Reporter, SteeredTransmitter
from ..link.feedback.steering import COAST_SECONDS
from ..link.receiver import Receiver
from ..link.report import SOFT_SYMBOLS, Burst, RadioReport, Tally, describe_radio
from ..link.signals import Samples
from ..link.transmitter import ChipTransmitter, Transmitter
from .python_block import WORK_CALLED_PRODUCE, PythonBlock

_FEEDBACK, _REPORTS, _RESET = map(pmt.intern, ("feedback", "reports", "reset"))
_WARNING_INTERVAL = 10.0  # seconds
_PROBE_REPORT_CHIPS = 2**17  # between reports of probes: 0.2 s at 600 kchip/s
BUFFER = 2**16  # items, which make Python's cost for each call small


def pdu_of(data: bytes, labels: dict[str, Any]) -> Any:
    return pmt.cons(pmt.to_pmt(labels), pmt.init_u8vector(len(data), list(data)))


def bytes_of(pdu: Any) -> bytes:
    if not (pmt.is_pair(pdu) and pmt.is_u8vector(pmt.cdr(pdu))):
        raise ValueError("a message must be a pair of a dictionary and a vector of bytes")
    return bytes(pmt.u8vector_elements(pmt.cdr(pdu)))


class LinkTransmitter(PythonBlock):
    """Puts out one burst after another. Subclasses implement `_next_data`."""

    def __init__(
        self,
        transmitter: Transmitter | ChipTransmitter,
        in_sig: Any,
        feedback: bool,
        chip_rate: float,
        freq: float | None,
    ) -> None:
        self._transmitter, self.format = transmitter, transmitter.format
        self._steered: SteeredTransmitter | None = None
        if checks.flag("feedback", feedback):
            self._steered = SteeredTransmitter(transmitter, chip_rate=chip_rate, freq=freq)
        self._left: Samples = np.zeros(0, np.complex64)
        self._warned: set[str] = set()
        self._logged_reason: str | None = None  # None while it starts, and "" while in step
        super().__init__(type(self).__name__, in_sig, [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_min_output_buffer(0, BUFFER)
        self.message_port_register_in(_FEEDBACK)
        self.set_msg_handler(_FEEDBACK, self.take_feedback)

    def noise_voltage(self, ebn0_db: float) -> float:
        """For a Channel Model or Noise Source that is to give this Eb/N0 at a gain of 1."""
        return self._transmitter.noise_voltage(ebn0_db)

    def in_step(self) -> bool:
        """False while it waits for feedback to bring it into step, and so sends no data."""
        return self._steered is None or self._steered.in_step

    def ignored(self) -> int:
        """How many feedback messages were malformed, stale, or from another receiver."""
        return sum(self._steered.listener.ignored.values()) if self._steered else 0

    def take_feedback(self, message: Any) -> None:
        if self._steered is None:
            self._warn_once("feedback", "it ignores feedback, unless it is made with feedback=True")
            return
        try:
            fields = json.loads(bytes_of(message))
        except (ValueError, RecursionError):
            fields = None
        if not self._steered.receive(fields):
            self._warn_once("feedback", self._steered.listener.summary())

    def _warn_once(self, cause: str, message: str) -> None:
        if cause not in self._warned:
            self._warned.add(cause)
            self.log.warn(message)

    def _next_data(self) -> Any:
        """What the transmitter's `burst` takes, or None if there is none."""
        raise NotImplementedError

    def _idle_samples(self) -> int:
        """How many zeros stand for a burst without data, if it is not steered."""
        return 0

    def _write(self, output: Samples) -> int:
        if not len(self._left):
            self._left = self._next_burst()
        count = min(len(self._left), len(output))
        output[:count], self._left = self._left[:count], self._left[count:]
        return count

    def _next_burst(self) -> Samples:
        data = self._next_data() if self.in_step() else None
        if self._steered:
            self._log_steering(self._steered)
            return self._steered.period(data)
        if data is None:
            return np.zeros(self._idle_samples(), np.complex64)
        return self._transmitter.burst(data)

    def _log_steering(self, steered: SteeredTransmitter) -> None:
        reason, name = "" if steered.in_step else steered.reason, f"radio {self._transmitter.radio}"
        is_starting = self._logged_reason is None and reason and steered.seconds < COAST_SECONDS
        if is_starting or reason == self._logged_reason:
            return
        self._logged_reason = reason
        if reason:
            self.log.warn(f"{name} is not in step, and sends no data: {reason}")
        else:
            self.log.info(f"{name} is in step, after {steered.seconds:.1f} s of samples")


class Symbols(NamedTuple):
    """What a burst gives a receiver's outputs."""

    streams: list[NDArray[Any]]  # for each output, with a row for each symbol
    tags: dict[str, Any]  # PMTs, for the first item of output 0


class LinkReceiver(PythonBlock):
    """Feeds a receiver, and publishes what it finds. Subclasses implement `_deliver`."""

    def __init__(self, receiver: Receiver, out_sig: Any) -> None:
        self._receiver, self._reporter = receiver, Reporter(receiver)
        self._waiting: deque[Symbols] = deque()
        self._flushed, self._refusals_logged = False, 0
        self._warned: dict[str, float] = {}
        self._probes: dict[int, RadioReport] = {}  # each radio's latest that is not yet reported
        self._probes_due = 0  # the sample from which they may be
        super().__init__(type(self).__name__, [np.complex64] * receiver.antennas, out_sig)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_out(_REPORTS)
        self.message_port_register_out(_FEEDBACK)
        self.message_port_register_in(_RESET)
        self.set_msg_handler(_RESET, self.reset)

    def reset(self, _: Any = None) -> None:
        """Clears the counts, as any message on port `reset` does."""
        self._receiver.tally = Tally(self._receiver.code.users)

    def summary(self) -> str:
        """A few lines for an operator: the radios, the packets of each user, and any problem."""
        tally = self._receiver.tally
        lines = [describe_radio(radio) for _, radio in sorted(tally.radios.items())]
        lines.append(f"{tally.bursts} bursts")
        if any(tally.good) or any(tally.bad):
            lines[-1] += ". Packets of each user, from user 0:"
            for name, row in ("good", tally.good), ("bad", tally.bad), ("missing", tally.missing):
                lines.append(f"{name}: " + "  ".join(map(str, row)))
        return "\n".join([*lines, *self._receiver.refusals[-1:], *tally.problems.values()])

    def forecast(self, room: int, ninputs: int) -> list[int]:
        # One sample stays unread until the stream ends. That earns a last call, to flush in.
        return [1 if self._waiting or _blocks.at_last_item(self.detail()) else 2] * ninputs

    def step(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        if not self._waiting:
            for burst in self._read(inputs):
                if burst.is_probe:
                    self._report_probe(burst)
                    continue
                self._report(burst)
                if (symbols := self._deliver(burst, len(outputs))) and outputs:
                    self._waiting.append(symbols)
            self._log_refusals()
        return self._write(outputs) if self._waiting else 0

    def _deliver(self, burst: Burst, outputs: int) -> Symbols | None:
        """`outputs` is how many are connected."""
        raise NotImplementedError

    def _read(self, inputs: list[Samples]) -> list[Burst]:
        if (count := min(map(len, inputs)) - 1) > 0:
            rows = [samples[:count] for samples in inputs]
            bursts = self._receiver.push(rows if len(rows) > 1 else rows[0])
            self.consume_each(count)
            message = self._reporter.update(bursts, count)
            if message and self._is_wired(_FEEDBACK):
                self.message_port_pub(_FEEDBACK, pdu_of(json.dumps(message).encode(), {}))
            return bursts
        if self._flushed:
            self._flushed = False
            self.consume_each(1)
        elif _blocks.at_last_item(self.detail()):
            self._flushed = True
            if max(lengths := [len(samples) for samples in inputs]) > 1:
                self.log.error(
                    f"the antennas differ in length: input {lengths.index(1)} has ended, so the "
                    f"rest of input {np.argmax(lengths)} is not received"
                )
            return self._receiver.flush()
        return []

    def _write(self, outputs: list[NDArray[Any]]) -> int:
        """The same symbols on every output, or a reader of both could wait for ever."""
        streams, tags = self._waiting.popleft()
        for key, value in tags.items():
            self.add_item_tag(0, self.nitems_written(0), pmt.intern(key), value)
        count = min(len(outputs[0]) // rows[0].size for rows in streams)
        for port, output in enumerate(outputs):
            items = streams[port][:count].ravel()
            output[: len(items)] = items
            self.produce(port, len(items))
        if count < len(streams[0]):
            self._waiting.appendleft(Symbols([rows[count:] for rows in streams], {}))
        return WORK_CALLED_PRODUCE

    def _is_wired(self, port: Any) -> bool:
        return not pmt.is_null(self.message_subscribers(port))

    def _report(self, burst: Burst) -> None:
        if self._is_wired(_REPORTS):
            self.message_port_pub(_REPORTS, pmt.to_pmt(self._fields(burst)))
        for cause, message in burst.problems.items():
            self._warn(cause, message)

    def _fields(self, burst: Burst) -> dict[str, Any]:
        return burst.as_dict() | {"soft": _soft(burst)}

    def _warn(self, cause: str, message: str) -> None:
        if time.monotonic() - self._warned.get(cause, -np.inf) > _WARNING_INTERVAL:
            self._warned[cause] = time.monotonic()
            self.log.warn(message)

    def _report_probe(self, probe: Burst) -> None:
        """Many radios send hundreds a second, so one report has them all."""
        self._probes |= {radio.radio: radio for radio in probe.radios}
        if probe.sample >= self._probes_due:
            self._report(replace(probe, radios=[*self._probes.values()]))
            self._probes = {}
            self._probes_due = probe.sample + _PROBE_REPORT_CHIPS * self._receiver.sps

    def _log_refusals(self) -> None:
        for message in self._receiver.refusals[self._refusals_logged :]:
            self.log.error(message)
        self._refusals_logged = len(self._receiver.refusals)


def _soft(burst: Burst) -> NDArray[np.float32]:
    """The first soft bits of each user that was heard, one user after the other."""
    if not burst.soft.size:
        return np.zeros(0, np.float32)
    by_user = burst.soft.reshape(len(burst.soft), len(burst.users), -1)[:SOFT_SYMBOLS]
    return by_user.swapaxes(0, 1).astype(np.float32).ravel()
