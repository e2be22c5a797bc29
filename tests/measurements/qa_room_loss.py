# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets that the link loses in a room, as the manual gives them.

Choose rows with -k. ROOM_PACKETS and ROOM_SEED in the environment give other draws.
"""

import os

import numpy as np
import pytest
import room
from gnuradio.ud_cdma import Code
from room import Radio

PACKETS = int(os.environ.get("ROOM_PACKETS", "400"))  # at least, for each row
SEED = int(os.environ.get("ROOM_SEED", "1"))
_QPSK = {"modulation": "qpsk", "bursts": 1}
_FLOATS = {"eight_bits": False}  # where 8 bits would be the noise


def _near(**faults):
    return [Radio(0), Radio(1, 25, **faults)]


ROWS = {
    "echo_down": ("plus-16x33", 1, 9, _QPSK | {"paths": room.echo(-3)}),
    "echo_up": ("plus-16x33", 1, 12, _QPSK | {"paths": room.echo(3)}),
    "spread3_one": ("8x13", 1, 8, {"paths": room.exponential(3)}),
    "spread3_three": ("8x13", 3, 8, {"paths": room.exponential(3)}),
    "spread8_one": ("8x13", 1, 9, {"paths": room.exponential(8)}),
    "spread8_three": ("8x13", 3, 9, {"paths": room.exponential(8)}),
    "high_load": ("8x13", 3, 11, {"modulation": "qpsk", "fec": "conv-3/4"}),
    "two_antennas": ("8x13", 3, 3.5, {"antennas": 2}),
    "near_echo": ("8x13", _near(paths=room.echo(-3)), 12, _FLOATS),
    "near_image": ("8x13", _near(image_db=-30, leak_db=-30), 12, _FLOATS),
    "near_compressed": ("8x13", _near(back_off_db=6), 12, _FLOATS),
    "chirp": ("8x13", 1, 15, {"interferer": room.chirps(10)}),
    "keyed_carrier": ("8x13", 1, 15, {"interferer": room.keyed_carrier(20)}),
    "pulses": ("8x13", 1, 12, _FLOATS | {"interferer": room.pulses(30)}),
    "neighbour": ("8x13", 1, 12, _FLOATS | {"interferer": room.neighbour(40)}),
}
for level in 15, 35, 55:
    ROWS[f"receiver_image_{level}"] = ("8x13", 1, level, _FLOATS | {"receiver_image_db": -25})


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS)
def test_at_most_one_packet_in_a_hundred_is_lost_and_none_comes_twice(row):
    name, radios, ebn0_db, options = ROWS[row]
    code, losses, twice, total = Code.named(name), [], 0, 0
    while total < PACKETS:  # each stream has new crystals, starts and paths
        rng = np.random.default_rng([SEED, len(losses)])
        samples, sent = room.uplink(
            code, radios, ebn0_db, rng, receiver_ppm=rng.uniform(-20, 20), **options
        )
        bursts, _ = room.receive(code, samples)
        assert room.packets(bursts) <= sent
        losses.append(len(sent - room.packets(bursts)))
        twice, total = twice + room.duplicates(bursts), total + len(sent)
    print(f"\n{row}, {ebn0_db} dB: {sum(losses)} of {total} lost, {twice} twice; streams: {losses}")
    assert sum(losses) <= total / 100
    assert twice == 0
