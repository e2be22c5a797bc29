"""The contenders in flowgraphs."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import analog, blocks, gr

from ..blocks import ber_sink, despreader, spreader
from ..channel_blocks import awgn_channel
from ..codes import Code
from .timing import Effort, Timing

NOISE, UPLINK = "noise", "flowgraph by the clock, all cores"


def timings(effort: Effort, ebn0_db: float) -> Iterator[Timing]:
    code, samples = Code.standard(16), int(effort.megabytes * 2**20 / 4)

    def stream(*chain: Any) -> tuple[float, float]:
        top = gr.top_block()
        top.connect(*chain, blocks.head(4, samples), blocks.null_sink(4))
        return _run(top, samples)

    cpu, clock = stream(analog.noise_source_f(analog.GR_GAUSSIAN, 1))
    yield Timing(NOISE, "stock Noise Source", cpu, samples, unit="sample")
    cpu, _ = stream(blocks.null_source(4), awgn_channel(code, ebn0_db, seed=1))
    yield Timing(NOISE, "AWGN Channel", cpu, samples, unit="sample")
    yield Timing(UPLINK, "stock Noise Source", clock, samples, unit="sample")

    top, chips = gr.top_block(), 4 * samples
    pool = np.random.default_rng(1).integers(0, 2, 200_003)  # a prime, so the symbols differ
    bits = blocks.vector_source_b(pool.tolist(), True)
    sink = ber_sink(code, max_bits=chips // code.chips * code.users, print_report=False)
    top.connect(bits, sink)
    top.connect(
        bits, spreader(code), awgn_channel(code, ebn0_db, seed=1), despreader(code), (sink, 1)
    )
    _, clock = _run(top, chips)
    yield Timing(UPLINK, "16x33 uplink", clock, chips, sink.ber(), sink.unresolved(), "chip")


def _run(top: Any, items: int) -> tuple[float, float]:
    """Nanoseconds for each item: of all threads' CPU time, and by the clock."""
    cpu, clock = time.process_time(), time.perf_counter()
    top.run()
    return (time.process_time() - cpu) / items * 1e9, (time.perf_counter() - clock) / items * 1e9
