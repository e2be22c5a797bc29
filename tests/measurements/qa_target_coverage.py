# SPDX-License-Identifier: GPL-3.0-or-later
"""How often the interval of a found Eb/N0 holds the true one."""

import numpy as np
import pytest
from gnuradio.ud_cdma import Code, sim

ONE_FADE = sim.Channel("rayleigh", common_gain=True, block_symbols="frame")


@pytest.mark.slow
def test_the_interval_at_a_fer_covers_in_90_of_100_runs():
    """In one fade, the words of a frame fail together. The truth is from a long, fine sweep."""

    def run(ebn0_db, errors, seed):
        options = {"fec": "conv", "frame_bits": 24, "errors": errors, "max_bits": errors * 2000}
        sweep = sim.Sweep(Code.standard(4), "ep", ebn0_db, channel=ONE_FADE, seed=seed, **options)
        return sim.run(sweep, workers=1)

    results = [run("6:4:14", 30, seed) for seed in range(100)]
    near = np.median([result.ebn0_at("ep", fer=0.1) for result in results])
    truth = run([near - 0.6, near + 0.6], 3000, 100).ebn0_at("ep", fer=0.1)
    low, high = np.transpose([result.ebn0_interval("ep", fer=0.1) for result in results])
    covering, width = np.sum((low < truth) & (truth < high)), np.median(high - low)
    print(
        f"\n{covering} of 100 intervals hold {truth:.2f} dB; their median width is {width:.2f} dB"
    )
    assert covering >= 90 and width < 5
