# SPDX-License-Identifier: GPL-3.0-or-later
"""Losses found by the clock, against a model of a Pluto's queues, in simulated time."""

import pytest
from gnuradio.ud_cdma.link.io.clocks import Arrival, Playback

STALL_AT = 3600  # seconds, by which the clocks have drifted far apart


@pytest.mark.parametrize("ppm", [-100, 100])
@pytest.mark.parametrize(("stall", "expected"), [(0.05, 0), (0.15, 1)])
def test_a_stall_is_an_underrun_if_it_outlasts_the_queue(ppm, stall, expected):
    buffer = 0.02
    playback, length = Playback(5 * buffer), buffer * (1 + ppm * 1e-6)
    now = dry_at = true = found = 0
    for write in range(int(STALL_AT / buffer) + 99):
        now += stall * (write == int(STALL_AT / buffer))
        true += now > dry_at
        now = max(now, dry_at - 3 * length)  # the write waits for room
        dry_at = max(dry_at, now) + length
        found += playback.ran_dry(now, buffer)
    assert found == true == expected


@pytest.mark.parametrize("ppm", [-100, 100])
@pytest.mark.parametrize(("stall", "expected"), [(0.1, 0), (0.13, 1), (5, 1)])
def test_a_stall_is_a_loss_if_it_outlasts_the_queue(ppm, stall, expected):
    buffer = 0.027
    arrival, length = Arrival(), buffer * (1 + ppm * 1e-6)
    now = taken = true = found = 0  # `taken` is the time of the last sample that was read
    for read in range(int(STALL_AT / buffer) + 99):
        now += stall * (read == int(STALL_AT / buffer))
        true += now - taken > 4 * length
        taken = max(taken, now - 4 * length) + length
        now = max(now + buffer / 3, taken)  # USB is three times as fast
        found += arrival.lost_some(now, buffer)
    assert found == true == expected
