"""What the receiver costs, beside a stock filter."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from gnuradio.filter import fir_filter_ccf, firdes

from .. import checks
from ..codes import Code
from .blocks import burst_receiver
from .signals import ROLL_OFF, SPS, Samples, shifted
from .transmitter import Transmitter

_BURSTS = 4
_EBN0_DB = 14
# For each radio in turn: gain, delay in samples (a quarter of a chip each), cycles per chip.
_PATHS = ((1, 0, 0.05), (1.2j, 1, 0.0505), (-0.8, 0, 0.0493))


def receiver_cost(radios: int, seconds: float = 1.0) -> tuple[float, float]:
    """CPU nanoseconds per sample on back-to-back 8x13 bursts: of the Burst Receiver, and of a
    stock 45-tap matched filter. Each runs in a flowgraph, and both take about `seconds` together.
    """
    checks.number("seconds", seconds, 0)
    code = Code.standard(8)
    samples = _uplink(code, radios)
    receiver = burst_receiver(code, radios=radios)
    matched = fir_filter_ccf(1, firdes.root_raised_cosine(1, SPS, 1, ROLL_OFF, 45))
    first = _cpu_seconds(receiver, samples, 1)  # which also fills the receiver's tables
    if min(receiver.good()) == 0:
        raise RuntimeError("the receiver lost a user's packets, so its time means nothing")
    repeats = max(1, round(seconds / 2 / first))
    scale = 1e9 / len(samples) / repeats
    return (
        scale * _cpu_seconds(receiver, samples, repeats),
        scale * _cpu_seconds(matched, samples, 4 * repeats) / 4,
    )


def _uplink(code: Code, radios: int) -> Samples:
    rng = np.random.default_rng(1)
    arrivals = []
    for radio in range(checks.integer("radios", radios, 1, code.users)):
        transmitter = Transmitter(code, radios=radios, radio=radio)
        size = transmitter.format.payload_bytes
        data = ({user: rng.bytes(size) for user in transmitter.users} for _ in range(_BURSTS))
        sent = np.concatenate([transmitter.burst(payloads) for payloads in data])
        gain, delay, frequency = _PATHS[radio % len(_PATHS)]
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
