# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole flowgraphs against the reference BER of exact ML. `pytest -s` prints the figures."""

import numpy as np
import pytest
from gnuradio import blocks, gr, ud_cdma
from gnuradio.ud_cdma import Code
from oracles import reference_ber

SYMBOL_ERRORS = 2000


def measure(code, wire, detectors=("ml", "fda-plus"), errors=None, **despreading):
    """Runs bits through `wire(top, bits) -> ports` and the detectors. Returns the BER sink."""
    top = gr.top_block()
    pool = np.random.default_rng(0).integers(0, 2, 200_003)  # a prime, so the symbols never repeat
    bits = blocks.vector_source_b(pool.tolist(), True)
    # A faulty symbol has about K / 4 bit errors.
    limit = errors or SYMBOL_ERRORS * max(3, code.users // 3)
    sink = ud_cdma.ber_sink(code, detectors=len(detectors), max_errors=limit, print_report=False)
    top.connect(bits, sink)
    ports = wire(top, bits)
    for i, name in enumerate(detectors):
        despreader = ud_cdma.despreader(code, name, **despreading)
        for port, source in enumerate(ports):
            top.connect(source, (despreader, port))
        top.connect(despreader, (sink, i + 1))
    top.run()
    return sink


def awgn(code, ebn0_db, **options):
    def wire(top, bits):
        channel = ud_cdma.awgn_channel(code, ebn0_db, seed=1)
        top.connect(bits, ud_cdma.spreader(code), channel)
        return [channel]

    return measure(code, wire, **options)


def rayleigh(code, ebn0_db):
    def wire(top, bits):
        channel = ud_cdma.rayleigh_channel(code, ebn0_db, seed=1)
        top.connect(bits, ud_cdma.spreader(code, combine=False), channel)
        return [(channel, 0), (channel, 1)]

    return measure(code, wire, errors=2 * SYMBOL_ERRORS, gains_port=True, chip_type="complex")


def multipath(ebn0_db, precoded):
    code = Code.standard(8)

    def wire(top, bits):
        spreader, taps = ud_cdma.spreader(code, combine=False), ud_cdma.channel_taps(code, seed=1)
        channel = ud_cdma.multipath_channel(code, ebn0_db, precoded=precoded, seed=1)
        top.connect(bits, spreader)
        top.connect(taps, (channel, 1))
        if not precoded:
            top.connect(spreader, channel)
            return [(channel, 0), (channel, 1)]
        precoder = ud_cdma.precoder(code)
        top.connect(spreader, precoder, channel)
        top.connect(taps, (precoder, 1))
        return [channel, (precoder, 1)]

    errors = 100 if precoded else 20_000
    ber = measure(code, wire, ["ml"], errors, gains_port=True, chip_type="complex").ber()
    print(f"\nmultipath, precoded={precoded}, {ebn0_db} dB: {ber:.2e}", end=" ")
    return ber


def compare(sink, reference, what):
    """Checks ML against the reference, and returns the errors of fda-plus over those of ML."""
    ratio = sink.errors(1) / sink.errors(0)
    print(
        f"\n{what}: ml {sink.ber():.2e} = {sink.ber() / reference:.3f} of the reference, "
        f"{sink.unresolved()} unproved; fda-plus {ratio:.3f} of ml",
        end=" ",
    )
    assert sink.symbol_errors() >= SYMBOL_ERRORS
    assert sink.ber() == pytest.approx(reference, rel=0.15)
    return ratio


@pytest.mark.parametrize(
    ("chips", "ebn0_db", "reference"),
    [
        pytest.param(*row, marks=[pytest.mark.slow] * (row[2] < 5e-4))
        for row in reference_ber("awgn")
    ],
)
def test_awgn(chips, ebn0_db, reference):
    code = Code.standard(chips)
    ratio = compare(awgn(code, ebn0_db), reference, f"awgn {code.name} {ebn0_db} dB")
    assert ratio <= (1.1 if reference <= 1e-2 else 2)


@pytest.mark.parametrize(
    ("chips", "ebn0_db", "reference"),
    [
        pytest.param(*row, marks=[pytest.mark.slow] * (row[2] < 1e-3))
        for row in reference_ber("rayleigh")
    ],
)
def test_rayleigh(chips, ebn0_db, reference):
    code = Code.standard(chips)
    ratio = compare(rayleigh(code, ebn0_db), reference, f"rayleigh {code.name} {ebn0_db} dB")
    assert ratio <= (1.1 if ebn0_db >= 20 else 1.5)


@pytest.mark.parametrize(
    ("chips", "users", "ebn0_db"),
    [
        (8, 10, 6),
        (16, 16, 4.4),
        (16, 24, 7.5),
        (16, 33, 10.2),
        (32, 66, 10.3),
        (32, 72, 12),
        (64, 193, 15.8),
    ],
)
def test_fda_plus_keeps_up_with_ml_at_a_ber_of_one_percent(chips, users, ebn0_db):
    sink = awgn(Code.standard(chips, users), ebn0_db, errors=min(500 * users, 10_000))
    ratio = sink.errors(1) / sink.errors(0)
    print(
        f"\nawgn {chips}x{users} {ebn0_db} dB: ml {sink.ber():.2e}, fda-plus {ratio:.3f}", end=" "
    )
    assert 0.007 < sink.ber() < 0.013
    assert ratio <= 1.1


@pytest.mark.parametrize("ebn0_db", [10, 20])
def test_one_user_in_rayleigh_fading_has_the_closed_form(ebn0_db):
    snr = 10 ** (ebn0_db / 10)
    closed_form = (1 - np.sqrt(snr / (1 + snr))) / 2
    sink = rayleigh(Code.standard(8, 1), ebn0_db)
    compare(sink, closed_form, f"rayleigh, one user, {ebn0_db} dB")
    assert sink.ber() == pytest.approx(closed_form, rel=0.05)


@pytest.mark.parametrize("ebn0_db", [20, pytest.param(24, marks=pytest.mark.slow)])
def test_precoding_removes_the_floor_of_multipath(ebn0_db):
    assert multipath(ebn0_db, True) < {20: 3e-4, 24: 4e-5}[ebn0_db]
    assert multipath(40, False) > 0.9 * multipath(20, False) > 0.1
