# SPDX-License-Identifier: GPL-3.0-or-later
"""Importance sampling beside the union bound and plain counting, for docs/sweeps.md."""

import numpy as np
from gnuradio.ud_cdma import Code, codes, noise_variance, sim

RUNS = 200


def point(code, detector, ebn0_db, **options):
    sweep = sim.Sweep(code, detector, ebn0_db, max_bits=1e11, **options)
    return sim.run(sweep, workers=1).points[0]


for name, ebn0_db in [("4x5", 14), ("8x13", 17), ("16x33", 20), ("plus-16x33", 18), ("32x81", 23)]:
    code = Code.named(name)
    sampled = point(code, "fda-plus", ebn0_db, sampling="importance", errors=500)
    bound = codes.union_bound(code, noise_variance(code, ebn0_db))
    print(f"{name} at {ebn0_db} dB: {sampled.text}, {sampled.symbols:,} symbols; bound {bound}")

for name, detector, ebn0_db in [
    ("8x13", "fda-plus", 12),
    ("8x13", "fda", 16),
    ("plus-16x33", "fda-plus", 11.5),
]:
    code = Code.named(name)
    counted = point(code, detector, ebn0_db, errors=5000)
    runs = [
        point(code, detector, ebn0_db, sampling="importance", errors=50, seed=seed)
        for seed in range(RUNS)
    ]
    covered = sum(run.interval[0] < counted.ber < run.interval[1] for run in runs)
    print(
        f"{name}, {detector} at {ebn0_db} dB: counted {counted.text}; "
        f"sampled {np.mean([run.ber for run in runs]):.2e}, covering in {covered} of {RUNS} runs"
    )
