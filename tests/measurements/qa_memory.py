# SPDX-License-Identifier: GPL-3.0-or-later
"""The memory of a flowgraph that runs for long, as the manual gives it."""

import resource
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, ud_cdma


def resident_mib():
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 2**20


@pytest.mark.slow
def test_the_16x33_uplink_holds_no_more_memory_as_it_runs(bits=1e10):
    code, top, held = ud_cdma.Code.standard(16), gr.top_block(), []
    pool = np.random.default_rng(1).integers(0, 2, 1_000_003)  # a prime, so the symbols differ
    source = blocks.vector_source_b(pool.tolist(), True)
    channel = ud_cdma.awgn_channel(code, 14, seed=1)
    despreader = ud_cdma.despreader(code, max_tries=2)  # a low cap, so that tags flow too
    sink = ud_cdma.ber_sink(code, max_bits=bits, print_report=False)
    top.connect(source, sink)
    top.connect(source, ud_cdma.spreader(code), channel, despreader, (sink, 1))
    top.start()
    for share in 0.01, 0.1, 0.5, 1:
        while sink.bits() < share * bits:
            time.sleep(0.1)
        held.append(resident_mib())
        print(f"\n{sink.bits():.1e} bits: {held[-1] - held[0]:+.1f} MiB", end="")
    top.wait()
    assert max(held) - held[0] < 5
