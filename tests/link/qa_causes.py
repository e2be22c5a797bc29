# SPDX-License-Identifier: GPL-3.0-or-later
"""Each loss gets its own cause, and a link that loses nothing gets none."""

import numpy as np
import pytest
import room
from gnuradio.ud_cdma import Code
from radio_commands import run
from room import Radio

_UNCODED = {"fec": "none"}
_NEAR = [Radio(0, start=0.1), Radio(1, 25, start=0, back_off_db=0)]
_TOGETHER = [Radio(radio, start=radio / 50) for radio in range(3)]
_FAR_ECHO = {"paths": room.echo(0, 70)}


def heard(name, radios, ebn0_db, options):
    options = {"payload_bytes": 64, "bursts": 1, "eight_bits": False} | options
    return room.uplink(Code.named(name), radios, ebn0_db, np.random.default_rng(1), **options)


@pytest.mark.parametrize(
    ("cause", "name", "radios", "ebn0_db", "options"),
    [
        ("weak", "8x13", 1, 2.5, {"paths": room.echo(-3)}),
        ("weak", "8x13", 3, 2.5, {}),
        ("weak", "8x13", 1, 7, _UNCODED),
        ("multipath", "8x13", 1, 25, _FAR_ECHO),
        ("multipath", "16x33", 1, 15, _UNCODED | {"paths": room.echo(0, 1.5)}),
        ("interference", "8x13", 1, 15, {"interferer": room.chirps(20, 500e3)}),
        ("interference", "8x13", 1, 20, {"interferer": room.neighbour(3, -600e3, 300e3)}),
        ("phase noise", "8x13", 1, 25, {"fading": room.phase_noise(4000)}),
        ("near", "8x13", _NEAR, 15, _UNCODED),
        ("load", "8x13", _TOGETHER, 25, _UNCODED),
        ("load", "32x81", 1, 6.5, {}),
        (None, "8x13", 3, 10, {"paths": room.exponential(3), "fading": room.phase_noise(100)}),
        (None, "8x13", 1, 15, {"interferer": room.chirps(10)}),
    ],
)
def test_a_loss_gets_its_cause_and_no_other(cause, name, radios, ebn0_db, options):
    samples, sent = heard(name, radios, ebn0_db, options)
    bursts, _ = room.receive(Code.named(name), samples)
    named = {key.split(maxsplit=2)[2] for burst in bursts for key in burst.problems}
    assert named == ({cause} if cause else set())
    assert (room.packets(bursts) == sent) == (cause is None)


@pytest.mark.parametrize(
    ("radios", "options", "message"),
    [
        (1, _FAR_ECHO, "radio 0: packets lost to multipath"),
        (1, {"interferer": room.chirps(45, 500e3)}, "hidden by interference, chirps"),
        ([Radio(0, start=0.1), Radio(1, 70, start=0)], {}, "lower the gain of radio 1"),
    ],
)
def test_rx_prints_the_cause_even_where_a_radio_is_not_found(five_files, radios, options, message):
    heard("4x5", radios, 15, options)[0].astype("c8").tofile("air.cf32")
    output = run("rx --from air.cf32 --to out", 1)
    assert message in output and "weak signal" not in output
