# SPDX-License-Identifier: GPL-3.0-or-later
"""Timings of the noise sources, and of a whole uplink, in flowgraphs."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...codes import Code
from ..timing import Effort, Timing

NOISE, UPLINK = "noise", "flowgraph by the clock, all cores"


def timings(effort: Effort, ebn0_db: float) -> Iterator[Timing]:
    from gnuradio import analog, blocks, gr

    from ...blocks import awgn_channel, ber_sink, despreader, spreader

    code, samples = Code.standard(16), int(effort.megabytes * 2**20 / 4)

    cpu, clock = _stream(samples, analog.noise_source_f(analog.GR_GAUSSIAN, 1))
    yield Timing(NOISE, "stock Noise Source", cpu, samples, unit="sample")
    cpu, _ = _stream(4 * samples, blocks.null_source(4), awgn_channel(code, ebn0_db, seed=1))
    yield Timing(NOISE, "AWGN Channel", cpu, 4 * samples, unit="sample")
    yield Timing(UPLINK, "stock Noise Source", clock, samples, unit="sample")

    top, chips = gr.top_block(), 4 * samples
    pool = np.random.default_rng(1).integers(0, 2, 200_003)  # a prime, so the symbols differ
    bits = blocks.vector_source_b(pool.tolist(), True)
    sink = ber_sink(code, max_bits=chips // code.chips * code.users, print_report=False)
    top.connect(bits, sink)
    top.connect(
        bits, spreader(code), awgn_channel(code, ebn0_db, seed=1), despreader(code), (sink, 1)
    )
    start = time.perf_counter()
    top.run()
    clock = (time.perf_counter() - start) / chips * 1e9
    yield Timing(UPLINK, "16x33 uplink", clock, chips, sink.ber(), sink.unresolved(), "chip")


def _stream(samples: int, *chain: Any) -> tuple[float, float]:
    """Nanoseconds for each sample: of all threads' CPU time, and by the clock.

    It is stopped from outside, as a Head block would cost more than the AWGN Channel does.
    """
    from gnuradio import blocks, gr

    top, sink = gr.top_block(), blocks.null_sink(4)
    top.connect(*chain, sink)
    cpu, clock = time.process_time(), time.perf_counter()
    top.start()
    while sink.nitems_read(0) < samples:
        time.sleep(0.01)
    top.stop()
    top.wait()
    scale = 1e9 / sink.nitems_read(0)
    return (time.process_time() - cpu) * scale, (time.perf_counter() - clock) * scale
