# SPDX-License-Identifier: GPL-3.0-or-later
"""Echoes, antennas and radios' faults. qa_room_loss.py has the same cases at length."""

import air
import numpy as np
import pytest
import room
from gnuradio.ud_cdma import Code, link
from room import Radio

CODE = Code.standard(8)
SHORT = {"payload_bytes": 48, "sps": 2, "bursts": 1, "eight_bits": False}


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def heard(rng, radios, ebn0_db, code=CODE, **options):
    samples, sent = room.uplink(code, radios, ebn0_db, rng, **SHORT | options)
    return room.receive(code, samples, sps=2)[0], sent


def near(**faults):
    return [Radio(0, start=0.1), Radio(1, 33, start=0.1, **faults)]


def fixed(delays, gains):
    return lambda rng: (delays, gains)


CASES = {
    "echoes at both ends of the range": (1, 9, {"paths": fixed([0, 8.3, 39.8], [0.6, 1, 0.6j])}),
    "a delay spread of 8 chips": (3, 9, {"paths": room.exponential(8)}),
    "an echo, without FEC": (1, 22, {"paths": room.echo(-3), "fec": "none"}),
    "a high load": (
        [Radio(r, start=0.1) for r in range(3)],
        11,
        {"modulation": "qpsk", "fec": "conv-3/4"},
    ),
    "two antennas": (3, 3.5, {"antennas": 2}),
    "four antennas with their own echoes": (1, 1, {"antennas": 4, "paths": room.exponential(3)}),
    "a near radio's echo": (near(paths=room.echo(-3)), 12, {}),
    "a near radio's image": (near(image_db=-25), 12, {}),
    "a near radio's carrier leak": (near(leak_db=-20), 12, {}),
    "a near radio's amplifier": (near(back_off_db=6), 12, {}),
    "a near radio and the receiver's image": (near(), 12, {"receiver_image_db": -25}),
    "the receiver's image": (1, 55, {"receiver_image_db": -25, "bursts": 2}),
    "a strong image": (2, 25, {"receiver_image_db": -10}),
    "an echo far beyond the range": (1, 30, {"paths": room.echo(-10, 600), "bursts": 2}),
}


@pytest.mark.parametrize(("radios", "ebn0_db", "options"), CASES.values(), ids=CASES)
def test_every_packet_arrives_once(rng, radios, ebn0_db, options):
    bursts, sent = heard(rng, radios, ebn0_db, **options)
    assert room.packets(bursts) == sent and not room.duplicates(bursts)


@pytest.mark.parametrize("chips", [0.3, 1, 4.5])
def test_an_overloaded_code_survives_an_echo_3_db_down(rng, chips):
    options = {"paths": room.echo(-3, chips), "modulation": "qpsk", "payload_bytes": 100}
    bursts, sent = heard(rng, 1, 9, Code.named("plus-16x33"), **options)
    assert room.packets(bursts) == sent


def test_a_preamble_is_found_by_the_energy_of_all_its_paths(rng):
    code = Code.standard(8, 1)  # whose preamble is weakest beside the noise
    paths = fixed(np.arange(0, 32, 2), np.exp(2j * np.pi * rng.random(16)))
    bursts, sent = heard(rng, 1, 7, code, paths=paths, bursts=3)
    assert room.packets(bursts) == sent


def test_what_phase_noise_leaves_is_no_second_radio(rng):
    options = {
        "fec": "none",
        "fading": room.phase_noise(500),
        "payload_bytes": 64,
        "eight_bits": True,
    }
    (burst,), _ = heard(rng, 1, 25, Code.standard(16), **options)
    assert "radio 0 twice" not in burst.problems


def test_the_report_gives_the_response_and_its_spread(rng):
    ((radio,),) = (b.radios for b in heard(rng, 1, 20, paths=fixed([0, 6, 16], [0.5, 1, 0.25j]))[0])
    powers, delays = np.array([4, 16, 1]) / 21, np.array([0, 6, 16])
    assert radio.delay_spread == pytest.approx(
        (powers @ (delays - powers @ delays) ** 2) ** 0.5, rel=0.03
    )
    response = dict(zip(range(-8, 33), radio.response, strict=True))
    assert [response.pop(lag) for lag in (-6, 0, 10)] == pytest.approx([-6, 0, -12], abs=0.4)
    assert max(response.values()) < -20


def test_a_flat_steady_channel_has_no_spread_or_phase_noise(rng):
    ((radio,),) = (burst.radios for burst in heard(rng, 1, 12)[0])
    assert radio.delay_spread == 0 and radio.phase_noise * room.CHIP_RATE < 1
    assert radio.near_db is None
    assert radio.ebn0_db == pytest.approx(12, abs=0.5) == radio.thermal_ebn0_db


@pytest.mark.parametrize("hertz", [30, 200])
def test_the_report_gives_the_linewidth(rng, hertz):
    bursts, _ = heard(rng, 1, 15, fading=room.phase_noise(hertz), payload_bytes=256)
    assert bursts[0].radios[0].phase_noise * room.CHIP_RATE == pytest.approx(hertz, rel=0.5)


@pytest.mark.parametrize("fault", [{"paths": room.echo(-1, 2)}, {"receiver_image_db": -15}])
def test_the_reported_ebn0_is_that_of_the_chips_that_the_detector_gets(rng, fault):
    bursts, sent = heard(rng, 1, 25, payload_bytes=128, **fault)
    (burst,), transmitter = bursts, link.Transmitter(CODE, payload_bytes=128)
    layout = transmitter.format.layout(0)
    chips = transmitter.chips({user: data for user, _, data in sent})
    errors = burst.chips - chips[layout.symbol_chips] * layout.scrambler.conj()
    ebn0 = 8 * transmitter.format.symbols / (8 * 133) / np.mean(np.abs(errors) ** 2)
    assert burst.radios[0].ebn0_db == pytest.approx(10 * np.log10(ebn0), abs=0.5)
    assert burst.radios[0].ebn0_db < 21


def test_the_report_gives_the_near_radio_and_the_load(rng):
    bursts, _ = heard(rng, near(), 12)
    weak = min(bursts, key=lambda burst: burst.radios[0].gain_db)
    assert weak.radios[0].near_db == pytest.approx(33, abs=0.5)
    assert weak.load == pytest.approx(13 / 8 * 48 / (2 * 57.75), rel=0.01)


@pytest.mark.parametrize("place", [0, 1])
@pytest.mark.parametrize("noise", [0, 1e-3, 1, 1e3])
def test_an_antenna_that_is_dead_or_only_noise_costs_under_half_a_db(rng, place, noise):
    samples, sent = room.uplink(CODE, 1, 8, rng, **SHORT, paths=room.echo(-6))
    other = air.noise(len(samples), noise * room.rms(samples), rng)
    (alone,) = room.receive(CODE, samples, sps=2)[0]
    (burst,) = room.receive(CODE, np.roll([other, samples], place, axis=0), sps=2)[0]
    assert room.packets([burst]) == sent
    assert burst.radios[0].ebn0_db == pytest.approx(alone.radios[0].ebn0_db, abs=0.2)


@pytest.mark.parametrize("late", [0, 5.4])
def test_antennas_add_their_energy_whatever_their_gains_and_delays(rng, late):
    sent = np.pad(link.Transmitter(CODE, sps=2).burst({0: bytes(48)}), 99)
    deviation = link.Transmitter(CODE, sps=2, payload_bytes=48).noise_voltage(9) / np.sqrt(2)
    rows = [air.propagate(sent, delay=delay, sps=2)[: len(sent)] for delay in (0, late)]
    rows = [
        (row + air.noise(len(row), deviation, rng)) * g
        for row, g in zip(rows, (1, 20j), strict=True)
    ]
    (burst,) = air.receive(CODE, rows, sps=2, antennas=2)
    assert burst.radios[0].ebn0_db == pytest.approx(12, abs=0.5)


@pytest.mark.parametrize(
    ("antennas", "samples", "message"),
    [
        (5, [], "antennas=5: .* from 1 to 4"),
        (2, [np.ones(5), np.ones(6)], r"antennas of \[5, 6\] samples"),
        (2, np.ones(5), r"shape \(5,\): must be \(2, n\), as antennas=2"),
        (2, np.ones((5, 2)), r"shape \(5, 2\): must be \(2, n\)"),
        (1, np.ones((2, 5)), "must have one dimension, as antennas=1"),
    ],
)
def test_samples_that_do_not_fit_the_antennas_are_refused(antennas, samples, message):
    with pytest.raises(ValueError, match=message):
        link.Receiver(CODE, antennas=antennas).push(samples)


@pytest.mark.parametrize("seed", [*range(6), 102, 143, 150, 183])  # the last have deep nulls
def test_any_combination_loses_nothing_without_noise(seed):
    rng = np.random.default_rng(seed)
    code = Code.named(rng.choice(["4x5", "8x13", "16x33", "plus-16x33"]))
    fec = str(rng.choice(["none", "none", "conv", "conv-3/4", "ldpc", "ldpc-5/6"]))
    options = {
        "fec": fec,
        "modulation": str(rng.choice(["bpsk", "qpsk"])),
        "paths": rng.choice([None, room.echo(-1), room.exponential(2), room.exponential(6)]),
        "antennas": int(rng.integers(1, 4)),
        "payload_bytes": int(rng.integers(1, 40)),
        "bursts": 2,
    }
    bursts, sent = heard(rng, 1 + (fec == "conv"), 70, code, **options)
    assert room.packets(bursts) == sent and not room.duplicates(bursts)
    assert not any(burst.problems for burst in bursts)
