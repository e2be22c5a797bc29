# SPDX-License-Identifier: GPL-3.0-or-later
"""Importance sampling beside plain counting, as the manual gives it."""

import numpy as np
import pytest
from gnuradio.ud_cdma import Code, sim


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "detector", "ebn0_db"),
    [("8x13", "fda-plus", 12), ("8x13", "fda", 16), ("plus-16x33", "fda-plus", 11.5)],
)
def test_short_runs_cover_the_counted_ber(name, detector, ebn0_db):
    def point(**options):
        sweep = sim.Sweep(Code.named(name), detector, ebn0_db, max_bits=1e11, **options)
        return sim.run(sweep, workers=1).points[0]

    counted = point(errors=5000).ber
    runs = [point(sampling="importance", errors=50, seed=seed) for seed in range(200)]
    sampled = np.mean([run.ber for run in runs])
    covered = sum(run.interval[0] < counted < run.interval[1] for run in runs)
    print(f"\n{name}, {detector}: counted {counted:.2e}, sampled {sampled:.2e}; {covered} cover")
    assert sampled == pytest.approx(counted, rel=0.1) and covered >= 170
