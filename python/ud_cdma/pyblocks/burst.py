# SPDX-License-Identifier: GPL-3.0-or-later
"""The link as GNU Radio blocks. PDUs carry their user's number under the key `user`."""

from __future__ import annotations

import time
from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from gnuradio.filter import interp_fir_filter_ccf
from numpy.typing import NDArray

from .. import _blocks, checks
from ..codes import Code
from ..link.delivery import check_deliverable
from ..link.formats import PAYLOAD_BYTES
from ..link.io.packet_log import labelled
from ..link.io.sampling import CHIP_RATE
from ..link.receiver import Receiver
from ..link.report import SOFT_SYMBOLS, Burst, Tally, describe_radio
from ..link.signals import SPS, Samples
from ..link.transmitter import Transmitter
from .python_block import PythonBlock

IDLE_MODES = ("zeros", "filler", "wait")
MAX_QUEUE = 65536  # packets for each user

_PDUS, _REPORTS, _USER = (pmt.intern(name) for name in ("pdus", "reports", "user"))
_NOTHING = np.zeros(0, np.complex64)
_WARNING_INTERVAL = 10.0  # seconds


class _Framer(PythonBlock):
    """PDUs in, chips out."""

    def __init__(self, transmitter: Transmitter, idle: str) -> None:
        super().__init__("burst_transmitter", None, [np.complex64])
        self._left: Samples = _NOTHING
        self._transmitter, self._idle = transmitter, idle
        self.queues: dict[int, deque[bytes]] = {user: deque() for user in transmitter.users}
        self.refused = 0
        self.message_port_register_in(_PDUS)
        self.set_msg_handler(_PDUS, self.queue_pdu)

    def queue_pdu(self, pdu: Any) -> None:
        try:
            user, data = _unpack(pdu)
            self._transmitter.check(user, data)
            if len(self.queues[user]) >= MAX_QUEUE:
                raise ValueError(f"user {user} has {MAX_QUEUE} waiting: send them more slowly")
            self.queues[user].append(data)
        except ValueError as error:
            self.refused += 1
            self.log.error(f"PDU not sent: {error}")

    def step(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        if not len(self._left):
            self._left = self._next_burst()
        count = min(len(self._left), len(outputs[0]))
        outputs[0][:count], self._left = self._left[:count], self._left[count:]
        return count

    def _next_burst(self) -> Samples:
        payloads = {user: queue.popleft() for user, queue in self.queues.items() if queue}
        if payloads or self._idle == "filler":
            return self._transmitter.chips(payloads)
        # Silence lasts a whole burst, which keeps several radios in step.
        return np.zeros(self._transmitter.format.chips * (self._idle == "zeros"), np.complex64)


def _unpack(pdu: Any) -> tuple[int, bytes]:
    if not (pmt.is_pair(pdu) and pmt.is_u8vector(pmt.cdr(pdu))):
        raise ValueError("a message must be a pair of a dictionary and a vector of bytes")
    try:
        user = pmt.to_python(pmt.dict_ref(pmt.car(pdu), _USER, pmt.PMT_NIL))
        return checks.integer("user", user, 0), bytes(pmt.u8vector_elements(pmt.cdr(pdu)))
    except (TypeError, ValueError, RuntimeError):
        raise ValueError(
            "its dictionary must hold the user's number under the key 'user'"
        ) from None


class burst_transmitter(gr.hier_block2):
    """PDUs in on port `pdus`, samples out. A burst takes one packet from each user that has one.

    Args:
        radios, radio: this radio carries the users k with k mod `radios` = `radio`.
        fec, payload_bytes, free_running, in_step, modulation: as for `link.Transmitter`.
        idle: what goes out while no user has a packet. "zeros" keeps a radio fed; "filler" sends
            bursts of a known sequence; "wait" sends nothing, and ends when the PDUs' source does.
    """

    def __init__(
        self,
        code: Code,
        *,
        radios: int = 1,
        radio: int = 0,
        fec: bool | str | None = None,
        payload_bytes: int = PAYLOAD_BYTES,
        sps: int = SPS,
        idle: str = "zeros",
        free_running: bool = False,
        in_step: bool = False,
        modulation: str = "bpsk",
    ) -> None:
        transmitter = Transmitter(
            code,
            radios=radios,
            radio=radio,
            fec=fec,
            payload_bytes=payload_bytes,
            sps=sps,
            free_running=free_running,
            in_step=in_step,
            modulation=modulation,
        )
        checks.choice("idle", idle, IDLE_MODES)
        check_deliverable(transmitter)
        no_input, output = gr.io_signature(0, 0, 0), gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("burst_transmitter", no_input, output)
        self.format = transmitter.format
        self._framer = _Framer(transmitter, idle)
        self._shaper = interp_fir_filter_ccf(transmitter.sps, transmitter.taps.tolist())
        self.message_port_register_hier_in("pdus")
        self.msg_connect(self, "pdus", self._framer, "pdus")
        self.connect(self._framer, self._shaper, self)

    def post(self, pdu: Any) -> None:
        """Queues a PDU as if it had come to the port, before the flowgraph starts or after."""
        self._framer.queue_pdu(pdu)

    def queued(self) -> int:
        """How many packets wait for a burst."""
        return sum(map(len, self._framer.queues.values()))

    def refused(self) -> int:
        """How many PDUs could not be sent. The log has the reasons."""
        return self._framer.refused


class burst_receiver(PythonBlock):
    """Samples in. Out: packets on port `pdus`, a dictionary for each burst on port `reports`,
    and, if connected, a stream of the equalised chips.

    Args:
        radios: refuse bursts of any other number of radios; None to take it from their headers.
        threads: that share the work on radios that run free; None for one on each core.
        antennas: the number of inputs, which must share a sample clock.
        chip_rate: only turns the packets' `time` into seconds.
    """

    def __init__(
        self,
        code: Code,
        *,
        radios: int | None = None,
        sps: int = SPS,
        threads: int | None = None,
        antennas: int = 1,
        chip_rate: float = CHIP_RATE,
    ) -> None:
        self._receiver = Receiver(code, radios=radios, sps=sps, threads=threads, antennas=antennas)
        self._rate = self._receiver.sps * checks.number("chip_rate", chip_rate, 1e-3, 1e9)
        optional_chips = gr.gateway.py_io_signature(0, 1, [np.complex64])
        super().__init__("burst_receiver", [np.complex64] * self._receiver.antennas, optional_chips)
        self.message_port_register_out(_PDUS)
        self.message_port_register_out(_REPORTS)
        self.message_port_register_in(pmt.intern("reset"))
        self.set_msg_handler(pmt.intern("reset"), self.reset)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._chips: Samples = _NOTHING
        self._flushed = False
        self._refusals_logged = 0
        self._warned: dict[str, float] = {}

    def reset(self, _: Any = None) -> None:
        """Clears the counts, as any message on port `reset` does."""
        self._receiver.tally = Tally(self._receiver.code.users)

    def good(self) -> list[int]:
        """For each user, the packets delivered."""
        return list(self._receiver.tally.good)

    def bad(self) -> list[int]:
        """For each user, the frames whose CRC failed."""
        return list(self._receiver.tally.bad)

    def missing(self) -> list[int]:
        """For each user, the gaps in the sequence numbers."""
        return list(self._receiver.tally.missing)

    def bits(self) -> int:
        """The bits of filler received, which is a known sequence."""
        return self._receiver.tally.filler_bits

    def errors(self) -> int:
        """The errors in those bits, before FEC."""
        return self._receiver.tally.filler_errors

    def ber_text(self) -> str:
        bits, errors = self.bits(), self.errors()
        if not errors:
            return f"no error in {bits:,} bits" if bits else "no filler received yet"
        return f"{errors / bits:.2e} ({errors:,} errors in {bits:,} bits)"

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
        return [1 if len(self._chips) or _blocks.at_last_item(self.detail()) else 2] * ninputs

    def step(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        if not len(self._chips):
            bursts = self._read(inputs)
            for burst in bursts:
                self._publish(burst)
            self._log_refusals()
            if outputs and bursts:
                self._chips = np.concatenate([burst.chips.ravel() for burst in bursts])
        if not outputs:
            return 0
        count = min(len(self._chips), len(outputs[0]))
        outputs[0][:count], self._chips = self._chips[:count], self._chips[count:]
        return count

    def _read(self, inputs: list[Samples]) -> list[Burst]:
        if (count := min(map(len, inputs)) - 1) > 0:
            rows = [samples[:count] for samples in inputs]
            bursts = self._receiver.push(rows if len(rows) > 1 else rows[0])
            self.consume_each(count)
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

    def _publish(self, burst: Burst) -> None:
        for labels, data in labelled(burst, self._rate):
            vector = pmt.init_u8vector(len(data), list(data))
            self.message_port_pub(_PDUS, pmt.cons(pmt.to_pmt(labels), vector))
        if not pmt.is_null(self.message_subscribers(_REPORTS)):
            self.message_port_pub(_REPORTS, pmt.to_pmt(_report(burst)))
        for cause, message in burst.problems.items():
            if time.monotonic() - self._warned.get(cause, -np.inf) > _WARNING_INTERVAL:
                self._warned[cause] = time.monotonic()
                self.log.warn(message)

    def _log_refusals(self) -> None:
        for message in self._receiver.refusals[self._refusals_logged :]:
            self.log.error(message)
        self._refusals_logged = len(self._receiver.refusals)


def _report(burst: Burst) -> dict[str, Any]:
    """With the first soft bits of each user that was heard, one user after the other."""
    by_user = burst.soft.reshape(len(burst.soft), len(burst.users), -1)[:SOFT_SYMBOLS]
    soft = by_user.swapaxes(0, 1).astype(np.float32).ravel()
    return burst.as_dict() | {"soft": soft}
