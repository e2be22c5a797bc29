# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the memory of the 16x33 uplink while it runs, to show that it stays flat. Linux only."""

from __future__ import annotations

import argparse
import resource
import time
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, ud_cdma

POOL_BITS = 1_000_003  # a prime, so that the symbols do not repeat with the pool
CHECKPOINTS = (0.01, 0.1, 0.25, 0.5, 0.75, 1)


def resident_mib() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 2**20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bits", type=float, default=1e10)
    total = parser.parse_args().bits
    code = ud_cdma.Code.standard(16)
    pool = np.random.default_rng(1).integers(0, 2, POOL_BITS).tolist()
    source = blocks.vector_source_b(pool, True)  # Random Uniform Source would set the pace
    despreader = ud_cdma.despreader(code, max_tries=2)  # a low cap, so that tags flow too
    sink = ud_cdma.ber_sink(code, max_bits=total, print_report=False)
    top = gr.top_block()
    top.connect(source, sink)
    channel = ud_cdma.awgn_channel(code, 14, seed=1)
    top.connect(source, ud_cdma.spreader(code), channel, despreader, (sink, 1))
    top.start()
    for share in CHECKPOINTS:
        while sink.bits() < share * total:
            time.sleep(0.1)
        print(f"{sink.bits():9.2e} bits  {resident_mib():6.1f} MiB", flush=True)
    top.wait()
    print(f"BER {sink.summary()}; {time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
