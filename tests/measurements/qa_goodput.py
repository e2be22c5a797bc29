# SPDX-License-Identifier: GPL-3.0-or-later
"""The bytes that one radio delivers for its time and bandwidth, with overload and without."""

import numpy as np
import pytest
import room
from gnuradio.ud_cdma import Code, link

CASES = [
    ("walsh-8x8", "bpsk", "conv", 5.5, 0.28),
    ("8x13", "bpsk", "conv", 5.5, 0.46),
    ("walsh-16x16", "qpsk", "conv", 5.5, 0.57),
    ("plus-16x33", "qpsk", "conv", 5.5, 1.17),
    ("walsh-16x16", "qpsk", "none", 11, 1.05),
    ("plus-16x33", "qpsk", "conv-3/4", 8, 1.68),
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "modulation", "fec", "ebn0_db", "expected"), CASES)
def test_the_goodput_is_what_the_manual_says(name, modulation, fec, ebn0_db, expected):
    code, options = Code.named(name), {"modulation": modulation, "fec": fec}
    bursts = -(-400 // code.users)
    samples, sent = room.uplink(
        code, 1, ebn0_db, np.random.default_rng(1), bursts=bursts, **options
    )
    got = room.packets(room.receive(code, samples)[0]) & sent
    seconds = bursts * len(link.Transmitter(code, **options).chips({})) / room.CHIP_RATE
    goodput = 8 * sum(len(data) for *_, data in got) / seconds / (2 * room.BAND_EDGE)
    lost = f"{len(sent - got)} of {len(sent)} lost"
    print(f"\n{name}, {modulation}, {fec}, {ebn0_db} dB: {goodput:.2f} bit/s/Hz, {lost}")
    assert goodput == pytest.approx(expected, abs=0.015)
