"""What the Burst Receiver costs, beside a stock filter."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from gnuradio.filter import fir_filter_ccf, firdes

from ..blocks import burst_receiver
from ..codes import Code
from ..link import Transmitter
from ..link.phy.signals import ROLL_OFF, SPS, Samples, shifted
from .timing import Effort, Timing

RECEIVER, FILTER = "Burst Receiver", "stock 45-tap filter"

_BURSTS = 4
_EBN0_DB = 14
# For each radio in turn: gain, delay in samples (a quarter of a chip each), cycles per chip.
_PATHS = ((1, 0, 0.05), (1.2j, 1, 0.0505), (-0.8, 0, 0.0493))


def work(radios: int) -> str:
    return f"8x13 bursts, {radios} radio{'s' * (radios > 1)}"


def timings(effort: Effort, radios: int) -> Iterator[Timing]:
    """CPU time on back-to-back bursts, each contender in a flowgraph of its own."""
    code = Code.standard(8)
    samples = _uplink(code, radios)
    receiver = burst_receiver(code, radios=radios)
    matched = fir_filter_ccf(1, firdes.root_raised_cosine(1, SPS, 1, ROLL_OFF, 45))
    first = _cpu_seconds(receiver, samples, 1)  # which also fills the receiver's tables
    if min(receiver.good()) == 0:
        raise RuntimeError("the receiver lost a user's packets, so its time means nothing")
    repeats = max(1, round(effort.seconds / first))
    for name, block, times in (RECEIVER, receiver, repeats), (FILTER, matched, 4 * repeats):
        count = times * len(samples)
        nanoseconds = _cpu_seconds(block, samples, times) / count * 1e9
        yield Timing(work(radios), name, nanoseconds, count, unit="sample")


def _uplink(code: Code, radios: int) -> Samples:
    rng = np.random.default_rng(1)
    arrivals = []
    for radio, (gain, delay, frequency) in enumerate(_PATHS[:radios]):
        transmitter = Transmitter(code, radios=radios, radio=radio)
        size = transmitter.format.payload_bytes
        data = ({user: rng.bytes(size) for user in transmitter.users} for _ in range(_BURSTS))
        sent = np.concatenate([transmitter.burst(payloads) for payloads in data])
        arrivals.append(shifted(np.roll(sent, delay) * np.complex64(gain), frequency / SPS))
    noise = rng.standard_normal(2 * len(sent), np.float32).view(np.complex64) / np.sqrt(2)
    return (sum(arrivals) + transmitter.noise_voltage(_EBN0_DB) * noise).astype(np.complex64)


def _cpu_seconds(block: Any, samples: Samples, repeats: int) -> float:
    graph = gr.top_block()
    graph.connect(
        blocks.vector_source_c(samples, True),
        blocks.head(gr.sizeof_gr_complex, repeats * len(samples)),
        block,
        blocks.null_sink(gr.sizeof_gr_complex),
    )
    start = time.process_time()
    graph.run()
    spent = time.process_time() - start
    graph.disconnect_all()
    return spent
