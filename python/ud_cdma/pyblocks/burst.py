# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that carry packets over the air. A PDU has its user's number under `user`."""

from __future__ import annotations

from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .. import checks
from ..codes import Code
from ..link import Burst, Receiver, Transmitter
from ..link.delivery import check_deliverable
from ..link.formats import PAYLOAD_BYTES
from ..link.io.packet_log import labelled
from ..link.io.sampling import CHIP_RATE
from ..link.signals import SPS
from .link import BUFFER, LinkReceiver, LinkTransmitter, Symbols, bytes_of, pdu_of

IDLE_MODES = ("zeros", "filler", "wait")
MAX_QUEUE = 65536  # packets for each user

_PDUS, _USER = pmt.intern("pdus"), pmt.intern("user")


class burst_transmitter(LinkTransmitter):
    """PDUs in on port `pdus`, samples out. A burst takes one packet from each user that has one.

    Args:
        radios, radio: this radio carries the users k with k mod `radios` = `radio`.
        fec, payload_bytes, free_running, in_step, modulation: as for `link.Transmitter`.
        idle: what goes out while no user has a packet. "zeros" keeps a radio fed; "filler" sends
            bursts of a known sequence; "wait" sends nothing, and ends when the PDUs' source does.
        feedback: be steered into step by the receiver's messages on the port of that name. It
            implies `in_step`, and probes take the place of zeros.
        chip_rate, freq: in Hz, for steering: as for `link.feedback.SteeredTransmitter`.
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
        feedback: bool = False,
        chip_rate: float = CHIP_RATE,
        freq: float | None = None,
    ) -> None:
        self._idle = checks.choice("idle", idle, IDLE_MODES)
        if checks.flag("feedback", feedback) and (free_running or idle == "wait"):
            other = "free_running=True" if free_running else "idle='wait'"
            raise ValueError(
                f"feedback=True and {other}: a steered radio is in step, and sends without a break"
            )
        transmitter = Transmitter(
            code,
            radios=radios,
            radio=radio,
            fec=fec,
            payload_bytes=payload_bytes,
            sps=sps,
            free_running=free_running,
            in_step=in_step or feedback,
            modulation=modulation,
        )
        check_deliverable(transmitter)
        self._check, self._refused = transmitter.check, 0
        self._queues: dict[int, deque[bytes]] = {user: deque() for user in transmitter.users}
        super().__init__(transmitter, None, feedback, chip_rate, freq)
        self.message_port_register_in(_PDUS)
        self.set_msg_handler(_PDUS, self.post)

    def post(self, pdu: Any) -> None:
        """Queues a PDU as if it had come to the port, before the flowgraph starts or after."""
        try:
            data, user = bytes_of(pdu), _user_of(pdu)
            self._check(user, data)
            if len(self._queues[user]) >= MAX_QUEUE:
                raise ValueError(f"user {user} has {MAX_QUEUE} waiting: send them more slowly")
            self._queues[user].append(data)
        except ValueError as error:
            self._refused += 1
            self.log.error(f"PDU not sent: {error}")

    def queued(self) -> int:
        """How many packets wait for a burst."""
        return sum(map(len, self._queues.values()))

    def refused(self) -> int:
        """How many PDUs could not be sent. The log has the reasons."""
        return self._refused

    def step(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        return self._write(outputs[0])

    def _next_data(self) -> dict[int, bytes] | None:
        payloads = {user: queue.popleft() for user, queue in self._queues.items() if queue}
        return payloads if payloads or self._idle == "filler" else None

    def _idle_samples(self) -> int:
        """Silence lasts a whole burst, which keeps several radios in step."""
        return self.format.chips * self._transmitter.sps * (self._idle == "zeros")


def _user_of(pdu: Any) -> int:
    try:
        user = pmt.to_python(pmt.dict_ref(pmt.car(pdu), _USER, pmt.PMT_NIL))
        return checks.integer("user", user, 0)
    except (TypeError, ValueError, RuntimeError):
        raise ValueError(
            "its dictionary must hold the user's number under the key 'user'"
        ) from None


class burst_receiver(LinkReceiver):
    """Samples in. Out: packets on port `pdus`, a dictionary for each burst on port `reports`,
    messages for steered transmitters on port `feedback`, and optionally the equalised chips.

    Args:
        radios: refuse bursts of any other number of radios; None to take it from their headers.
        threads: that share the search for preambles; None for one on each core.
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
        receiver = Receiver(code, radios=radios, sps=sps, threads=threads, antennas=antennas)
        self._rate = receiver.sps * checks.number("chip_rate", chip_rate, 1e-3, 1e9)
        super().__init__(receiver, gr.gateway.py_io_signature(0, 1, [np.complex64]))
        self.message_port_register_out(_PDUS)
        self.set_min_output_buffer(0, BUFFER)
        self._ask_for_long_input()

    def start(self) -> bool:
        self.set_relative_rate(1, 1)  # or, with no output wired, a short input would never be read
        return True

    def stop(self) -> bool:
        self._ask_for_long_input()
        return super().stop()

    def _ask_for_long_input(self) -> None:
        """Before it starts a block, GNU Radio gives it a buffer of twice its decimation."""
        self.set_relative_rate(1, BUFFER)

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

    def _deliver(self, burst: Burst, outputs: int) -> Symbols | None:
        for labels, data in labelled(burst, self._rate):
            self.message_port_pub(_PDUS, pdu_of(data, labels))
        return Symbols([burst.chips.reshape(-1, 1)], {}) if burst.chips.size else None
