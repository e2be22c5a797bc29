# SPDX-License-Identifier: GPL-3.0-or-later
"""What each despreader loses behind the Chip blocks, against its own curve."""

import air
import numpy as np
import pytest
import room
from gnuradio import ud_cdma
from gnuradio.ud_cdma import Code, sim
from sample_codes import scma

pytestmark = pytest.mark.slow
CHIPS = 2**19  # of data in each stream
# The echo's delay in chips, and its phase; and the crystal's error, for the carrier and the clock.
PATHS = [(1, 0, 40e-6), (0.6, 3, -40e-6), (2.7, 1.5, 20e-6)]


def sent(code):
    from gnuradio import blocks, gr

    top, sink = gr.top_block(), blocks.vector_sink_c()
    bits = CHIPS // code.chips * code.users * code.points("bpsk").bits
    chain = blocks.head(1, bits), ud_cdma.spreader(code), ud_cdma.chip_transmitter(code)
    top.connect(ud_cdma.known_bits(code), *chain, sink)
    top.run()
    return np.array(sink.data(), np.complex64), bits


def on_air(code, samples, ebn0_db, path, rng):
    """Eb is measured on the samples that arrive, so it counts the echo, which is 10 dB down."""
    delay, phase, fast = path
    echoed = air.add(samples, air.propagate(samples, gain_db=-10, phase=phase, delay=delay))
    echoed *= room.rms(samples) / room.rms(echoed)
    offsets = {"offset": fast * room.CARRIER / room.CHIP_RATE, "ppm": 1e6 * fast}
    arrived = air.propagate(echoed, delay=rng.uniform(0, 99), **offsets)
    pulse_energy = np.sum(ud_cdma.link.ChipTransmitter(code).taps.astype(float) ** 2)
    deviation = np.sqrt(pulse_energy * ud_cdma.noise_variance(code, ebn0_db))
    return air.eight_bits(arrived + air.noise(len(arrived), deviation, rng))


def counted(code, detector, samples):
    from gnuradio import blocks, gr

    top, sink = gr.top_block(), ud_cdma.ber_sink(code, known_bits=True, print_report=False)
    despreader = ud_cdma.despreader(code, detector, chip_type="complex", noise_var=1)
    top.connect(blocks.vector_source_c(samples), ud_cdma.chip_receiver(code), despreader, sink)
    top.run()
    return sink


@pytest.mark.parametrize(
    ("code", "detector", "ebn0_db"),
    [
        (Code.standard(16), "nda", 14.6),
        (Code.standard(16), "fda", 19),
        (Code.standard(16), "fda-plus", 12.9),
        (scma(), "mpa", 12.4),
    ],
    ids=["nda", "fda", "fda-plus", "mpa"],
)
def test_a_despreader_is_within_1_db_of_its_own_curve(code, detector, ebn0_db):
    (samples, bits), rng = sent(code), np.random.default_rng(1)
    sinks = [counted(code, detector, on_air(code, samples, ebn0_db, path, rng)) for path in PATHS]
    assert [sink.bits() for sink in sinks] == [bits] * len(PATHS)
    sweep = sim.Sweep(code, [detector], ebn0_db + np.arange(-1.5, 0.6, 0.5), errors=2000)
    ideal = [point.ber for point in sim.run(sweep, workers=1).curve(detector)]
    bers = np.array([sink.ber() for sink in sinks])
    losses = ebn0_db - np.interp(-np.log(bers), -np.log(ideal), sweep.ebn0_db)
    print(f"\n{detector} at {ebn0_db} dB: BER {bers.round(5)}, losses {losses.round(2)} dB")
    assert 3e-4 < bers.mean() < 3e-3 and losses.max() < 1
