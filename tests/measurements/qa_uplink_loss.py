# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets that free-running radios lose, as the manual gives them."""

import air
import numpy as np
import pytest
import room
from gnuradio.ud_cdma import Code
from room import Radio, packets, phase_noise, rician, uplink

PACKETS = 400  # at least, for each case
_FILE = {"bursts": 83, "sps": 2}  # 83 packets of a file hold 20 kB
_TOGETHER = [Radio(0, ppm=5, start=0.3), Radio(1, ppm=5, start=0.3)]
_LOUD = [Radio(2, 10), Radio(3, 10), Radio(4, 10)]
CASES = [
    ("steady", 8, 3, 6.5, {}),
    ("steady", 4, 5, 6.5, {}),
    ("steady", 16, 4, 6.5, {}),
    ("steady", 8, 13, 8, {}),
    ("alone", 16, 1, 6, {}),
    ("alone, QPSK", 16, 1, 6, {"modulation": "qpsk"}),
    ("file, two 10 dB up", 8, [Radio(0, 10), Radio(1), Radio(2, 10)], 9, _FILE),
    ("file, two together", 8, [*_TOGETHER, Radio(2)], 9, _FILE),
    ("file, two together and the rest 10 dB up", 4, _TOGETHER + _LOUD, 9, _FILE),
    ("file, two together and the rest 10 dB up", 16, _TOGETHER + _LOUD[:2], 9, _FILE),
]
for radios in 1, 3:
    CASES += [
        ("phase noise", 8, radios, 12, {"fading": phase_noise(100)}),
        ("fading", 8, radios, 12, {"fading": rician(50, 4)}),
        ("tone", 8, radios, 12, {"interferer": room.tone(0)}),
    ]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "chips", "radios", "ebn0_db", "options"), CASES)
def test_under_one_packet_in_a_hundred_is_lost(name, chips, radios, ebn0_db, options):
    code, rng, lost, total = Code.standard(chips), np.random.default_rng(1), 0, 0
    while total < PACKETS:  # each stream has new crystals and starts
        samples, sent = uplink(code, radios, ebn0_db, rng, **{"bursts": 5} | options)
        got = packets(air.receive(code, samples, sps=options.get("sps", 4)))
        assert got <= sent
        lost, total = lost + len(sent - got), total + len(sent)
    count = radios if isinstance(radios, int) else len(radios)
    print(f"\n{code.name} on {count}, {name}, {ebn0_db} dB: {lost} of {total} lost")
    assert lost < total / 100
