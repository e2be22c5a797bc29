# SPDX-License-Identifier: GPL-3.0-or-later
"""The joint receiver of format 2. qa_uplink_loss.py has the same cases at length."""

import json
import math
import tracemalloc

import air
import numpy as np
import pytest
import room
from gnuradio import ud_cdma
from gnuradio.ud_cdma import link
from gnuradio.ud_cdma.link.reception.held import HeldBurst
from room import Radio, packets, phase_noise, rician, uplink

CODE = ud_cdma.Code.standard(8)
SHORT = {"payload_bytes": 48, "sps": 2}


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def receive(samples, code=CODE, **options):
    return air.receive(code, samples, sps=2, **options)


def problems(bursts):
    return " ".join(message for burst in bursts for message in burst.problems.values())


CASES = {
    "8x13 on 3": (8, 3, 6.5, {}),
    "4x5 on 5": (4, 5, 6.5, {}),
    "16x33 on 4": (16, 4, 6.5, {}),
    "8x13 on 13": (8, 13, 8, {}),
    "16x33 alone": (16, 1, 6, {}),
    "16x33 alone, QPSK": (16, 1, 6, {"modulation": "qpsk"}),
    "the others 10 dB up": (8, [Radio(0, 10), Radio(1), Radio(2, 10)], 9, {}),
    "the others 25 dB up": (8, [Radio(0, 25), Radio(1), Radio(2, 25)], 9, {}),
    "one carrier and start": (8, [Radio(r, ppm=7, start=0.3) for r in range(3)], 6.5, {}),
    "echoes": (8, [Radio(0, 15, echo=0.3j), Radio(1, echo=-0.3)], 9, {}),
    "phase noise": (8, 3, 12, {"fading": phase_noise(100)}),
    "phase noise, alone": (8, 1, 12, {"fading": phase_noise(100), "modulation": "qpsk"}),
    "fading": (8, 3, 12, {"fading": rician(50, 4)}),
    "a tone": (8, 3, 12, {"interferer": room.tone(0)}),
    "a tone 15 dB up, alone": (8, 1, 12, {"interferer": room.tone(15)}),
}


@pytest.mark.parametrize(("chips", "radios", "ebn0_db", "options"), CASES.values(), ids=CASES)
def test_every_packet_arrives(rng, chips, radios, ebn0_db, options):
    code = ud_cdma.Code.standard(chips)
    samples, sent = uplink(code, radios, ebn0_db, rng, **SHORT, **options)
    bursts = receive(samples, code)
    assert packets(bursts) == sent
    assert not problems(bursts) and not any(burst.bad_users for burst in bursts)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_a_complex_code_of_any_scale_is_received(rng, modulation):
    code = ud_cdma.Code(0.01 * np.exp(2j * np.pi * rng.random((6, 9))))
    samples, sent = uplink(code, 2, 9, rng, bursts=1, modulation=modulation, **SHORT)
    assert packets(receive(samples, code)) == sent


def test_a_lone_user_of_a_long_code_is_found_where_it_decodes(rng):
    code = ud_cdma.Code.standard(256, 1)  # a chip of data is 23 dB under the noise
    samples, sent = uplink(code, 1, 6, rng, bursts=1, payload_bytes=16, sps=2)
    assert packets(receive(samples, code)) == sent


@pytest.mark.parametrize("inverted", [False, True])
def test_the_report_gives_each_radio_s_crystal_level_and_stay(rng, inverted):
    radios = [Radio(0, 0, ppm=20, start=0.5), Radio(1, 6, ppm=-20, start=1.25)]
    samples, sent = uplink(CODE, radios, 10, rng, bursts=3, sps=2, payload_bytes=128)
    receiver = link.Receiver(CODE, sps=2)
    bursts = receiver.push(samples.conj() if inverted else samples) + receiver.flush()
    assert packets(bursts) == sent
    length = 2 * link.UplinkFormat(CODE, radios=2, payload_bytes=128).chips
    reports = receiver.tally.radios
    assert reports[1].gain_db - reports[0].gain_db == pytest.approx(6, abs=0.2)
    for radio in radios:
        report, ppm = reports[radio.number], radio.ppm - room.RECEIVER_PPM
        hertz = ppm * 433.92 * (-1 if inverted else 1)
        assert report.carrier_offset * room.CHIP_RATE == pytest.approx(hertz, abs=5)
        assert report.clock_ppm == pytest.approx(ppm, abs=3)
        assert report.ebn0_db == pytest.approx(10 + radio.gain_db, abs=0.6)
        (stay,) = receiver.tally.presence[radio.number]
        assert stay == pytest.approx((radio.start * length, (radio.start + 3) * length), abs=30)
    for burst in bursts:
        assert burst.users == list(range(burst.radios[0].radio, 13, 2))
        # With everyone else cancelled, a coded bit is left with the noise alone.
        esn0 = 10 ** ((10 + radios[burst.radios[0].radio].gain_db) / 10) * 1024 / 2204
        assert np.abs(burst.soft).std() == pytest.approx((2 * esn0) ** -0.5, rel=0.12)


def test_filler_measures_the_error_rate_before_fec(rng):
    code = ud_cdma.Code.standard(4, 4)  # orthogonal, so BPSK's closed form holds
    transmitter = link.Transmitter(code, free_running=True, sps=2)
    samples = transmitter.burst({})
    samples += air.noise(len(samples), transmitter.noise_voltage(6) / np.sqrt(2), rng)
    (burst,) = receive(samples, code)
    expected = math.erfc(math.sqrt(10**0.6 * 2088 / 4252)) / 2
    assert burst.filler_errors / burst.filler_bits == pytest.approx(expected, rel=0.15)


def test_a_radio_that_stops_and_starts_again_costs_the_others_nothing(rng):
    transmitters = [
        link.Transmitter(CODE, radios=3, radio=radio, free_running=True, **SHORT)
        for radio in range(3)
    ]
    arrived = [
        room.arrival(each, Radio(each.radio), [dict.fromkeys(each.users, bytes(48))] * 6, rng)
        for each in transmitters
    ]
    # An underrun of 1,001 samples, 40% into radio 1's third burst.
    cut = np.flatnonzero(np.abs(arrived[1]) > 0.05)[0] + int(2.4 * 2 * transmitters[1].format.chips)
    arrived[1] = np.insert(arrived[1], cut, np.zeros(1001))
    bursts = receive(room.digitised(air.add(*arrived), transmitters[0], 9, rng))
    for user in range(13):
        got = [each.sequence for burst in bursts for each in burst.packets if each.user == user]
        assert got == ([0, 1, 3, 4, 5] if user % 3 == 1 else [0, 1, 2, 3, 4, 5])
    assert problems(bursts).startswith("radio 1: lost part-way") and "two" not in problems(bursts)


def test_a_late_echo_is_no_second_radio(rng):
    transmitter = link.Transmitter(CODE, free_running=True, **SHORT)
    direct = np.concatenate([transmitter.burst({0: b"once"}) for _ in range(2)])
    bursts = receive(air.add(direct, air.propagate(direct, gain_db=-20, delay=30.4, sps=2)))
    assert air.delivered(bursts) == [{0: b"once"}] * 2 and not problems(bursts)


def test_bursts_after_dropped_samples_keep_their_places():
    burst = link.Transmitter(CODE, free_running=True, **SHORT).burst({0: b"x", 1: bytes(48)})
    receiver = link.Receiver(CODE, sps=2)
    bursts = receiver.push(np.r_[burst, burst[:9000]]) + receiver.skip(1001)
    bursts += receiver.push(burst) + receiver.flush()
    assert [len(each.packets) for each in bursts] == [2, 0, 2]
    assert "truncated" in bursts[1].problems
    assert bursts[2].sample - bursts[0].sample == len(burst) + 9000 + 1001


@pytest.mark.parametrize("radios", [3, 13])
def test_most_bursts_decode_at_their_first_update(rng, monkeypatch, radios):
    updated, update = [], HeldBurst.update
    monkeypatch.setattr(HeldBurst, "update", lambda *args: updated.append(1) or update(*args))
    samples, sent = uplink(CODE, radios, 9.5, rng, bursts=4, payload_bytes=128, sps=2)
    assert packets(receive(samples)) == sent
    assert len(updated) <= 1.25 * 4 * radios


@pytest.mark.parametrize("echo", [0.3, 0.9])
def test_an_echo_that_appears_is_found_and_costs_no_packet(rng, echo):
    samples, sent = uplink(CODE, 1, 8, rng, bursts=12, **SHORT)
    half = len(samples) // 2
    samples[half:] += echo * samples[half - 6 : -6]
    bursts = receive(samples)
    assert len(sent - packets(bursts)) <= CODE.users  # of the burst in which it comes
    spreads = [burst.radios[0].delay_spread for burst in bursts]
    assert not any(spreads[:4]) and min(spreads[-2:]) > 0.5


def test_neither_threads_nor_pieces_nor_level_change_a_result(rng):
    samples, _ = uplink(CODE, 3, 5, rng, bursts=3, **SHORT)
    whole = receive(samples, threads=1)
    receiver = link.Receiver(CODE, sps=2, threads=3)
    pieces = np.split(samples * 2.0**-30, np.sort(rng.integers(len(samples), size=20)))
    cut = [burst for piece in pieces for burst in receiver.push(piece)] + receiver.flush()
    assert len(whole) == 9 and [burst.packets for burst in cut] == [b.packets for b in whole]
    assert all(np.allclose(a.soft, b.soft, atol=1e-3) for a, b in zip(whole, cut, strict=True))


@pytest.mark.parametrize("start", [0.2, 0.7])
def test_two_radios_with_one_number_are_named(rng, start):
    radios = [Radio(0), Radio(1, start=0.2), Radio(1, start=start)]
    samples, sent = uplink(CODE, radios, 9, rng, **SHORT)
    bursts = receive(samples)
    assert {packet for packet in sent if packet[0] % 2 == 0} <= packets(bursts) <= sent
    assert "radio 1: two radios send with this number" in problems(bursts)
    assert "radio 0" not in problems(bursts)


@pytest.mark.parametrize(("ppm", "offset"), [(190, 0.24), (-190, -0.24)])
def test_the_ends_of_the_clock_and_carrier_ranges_are_received(rng, ppm, offset):
    mistuned = offset - ppm * 1e-6 * room.CARRIER / room.CHIP_RATE
    radio = Radio(0, ppm=ppm + room.RECEIVER_PPM, mistuned=mistuned)
    samples, sent = uplink(CODE, [radio, Radio(1), Radio(2)], 6.5, rng, sps=2, bursts=1)
    assert packets(receive(samples)) == sent


@pytest.mark.parametrize("offset", [0.4, -0.7])
def test_a_radio_beyond_the_search_range_is_named(rng, offset):
    radio = Radio(0, ppm=room.RECEIVER_PPM, mistuned=offset)
    samples, _ = uplink(CODE, [radio], 9, rng, bursts=1, payload_bytes=16)
    message = f"radio 0: its carrier is off by {offset:+.0%} of the chip rate, beyond the search"
    assert message in problems(air.receive(CODE, samples))


def test_below_the_threshold_frames_are_counted_as_bad_and_none_is_wrong(rng):
    samples, sent = uplink(CODE, 3, 1.5, rng, **SHORT)
    bursts = receive(samples)
    assert packets(bursts) <= sent and len(packets(bursts)) < len(sent) / 2
    assert sum(len(burst.packets) + len(burst.bad_users) for burst in bursts) == len(sent)


@pytest.mark.parametrize("junk", [np.nan, 1e14, 0, 1e3])
@pytest.mark.parametrize("level", [1, 1e-9])
def test_junk_in_the_samples_costs_only_the_bursts_near_it(rng, junk, level):
    samples, sent = uplink(CODE, [Radio(0, start=0)], 12, rng, bursts=4, **SHORT)
    samples *= level
    samples[34_000:34_500] = junk * air.noise(500, 1, rng)
    bursts = receive(samples)
    assert {packet for packet in sent if packet[1] in (0, 3)} <= packets(bursts) <= sent
    json.dumps([burst.as_dict() for burst in bursts], allow_nan=False)


def test_memory_does_not_grow_with_the_stream():
    burst = link.Transmitter(CODE, radios=13, free_running=True, **SHORT).burst({0: bytes(48)})
    receiver, peaks = link.Receiver(CODE, sps=2, threads=1), []
    tracemalloc.start()
    for bursts in 12, 24:
        tracemalloc.reset_peak()
        for _ in range(bursts):
            receiver.push(burst)
        peaks.append(tracemalloc.get_traced_memory()[1])
    tracemalloc.stop()
    assert receiver.tally.good[0] > 30 and peaks[1] < 1.2 * peaks[0]
