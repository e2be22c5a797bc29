# SPDX-License-Identifier: GPL-3.0-or-later
"""What it costs the loop to find its channel: plus-16x33 and conv of 256 bits, at an FER of 0.1."""

import pytest
from gnuradio.ud_cdma import Code, sim

FRAMES = 48  # at each point. Both receivers get the same fades and noise.
CASES = {
    "TDL-C": (sim.Channel(profile="tdl-c", delay_spread=1), 808, [6, 9]),
    "72 subcarriers": (sim.Channel(profile="tdl-c", subcarriers=72), 808, [6, 9]),
    "one cycle of Doppler": (sim.Channel("multipath", doppler=1 / 588), 1024, [4, 7]),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_loop_is_within_a_decibel_of_being_told(name):
    channel, pilots, ebn0_db = CASES[name]
    sweep = sim.Sweep(
        Code.named("plus-16x33"),
        "ep-plus",
        ebn0_db,
        channel=channel,
        fec="conv",
        frame_bits=256,
        pilots=pilots,
        max_bits=FRAMES * 33 * 256,
        vary={"estimation": ["told", "loop"]},
    )
    result = sim.run(sweep, workers=1)
    print(f"\n{result}")
    told, loop = (result.ebn0_at("ep-plus", fer=0.1, estimation=each) for each in ("told", "loop"))
    print(f"{name}: told {told:.2f} dB, in the loop {loop:.2f} dB")
    assert loop - told < 1
