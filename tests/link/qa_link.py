# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver against a channel that shares none of its code: see air.py."""

import tracemalloc

import air
import numpy as np
import pytest
from gnuradio import ud_cdma
from gnuradio.ud_cdma import link

SMALL, LARGE = ud_cdma.Code.standard(8), ud_cdma.Code.standard(16)
both_codes = pytest.mark.parametrize("code", [SMALL, LARGE], ids=lambda code: code.name)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def ber(code, samples, data):
    errors, bits = air.bit_errors(air.receive(code, samples), data)
    return errors / bits


@both_codes
@pytest.mark.parametrize(
    ("offset", "ppm", "level"), [(0.2, 50, None), (-0.2, -50, None), (0.2, -50, 1e-2), (0, 50, 10)]
)
def test_one_radio_is_within_half_a_db_of_ml(code, offset, ppm, level, rng):
    data = air.payloads(code, 4, rng)
    samples = air.one_radio(
        code, data, air.ml_ebn0_db(code) + 0.5, rng, offset=offset, ppm=ppm, level=level
    )
    assert 2e-4 < ber(code, samples, data) < 1e-3


@both_codes
@pytest.mark.parametrize(("fec", "margin_db"), [(True, 1), (False, 7)])
@pytest.mark.parametrize("bursts", [5, pytest.param(400, marks=pytest.mark.slow)])
def test_all_packets_arrive_with_fec_or_with_6_db_less_noise(code, fec, margin_db, bursts, rng):
    for turn in range(bursts // 5):
        data, sign = air.payloads(code, 5, rng), (-1) ** turn
        ebn0_db = air.ml_ebn0_db(code) + margin_db
        samples = air.one_radio(code, data, ebn0_db, rng, offset=0.2 * sign, ppm=50 * sign, fec=fec)
        assert air.delivered(air.receive(code, samples)) == data


def test_fec_decodes_from_soft_output(rng):
    # From hard decisions, about a third of the 39 packets would be lost.
    data = air.payloads(SMALL, 3, rng)
    samples = air.one_radio(SMALL, data, 5.5, rng, offset=0.1, ppm=20, fec=True)
    assert sum(map(len, air.delivered(air.receive(SMALL, samples)))) >= 33


@both_codes
@pytest.mark.parametrize("turn", [1, -1, 1j])
def test_an_echo_10_db_down_and_a_chip_late_is_equalised(code, turn, rng):
    data = air.payloads(code, 3, rng)
    ebn0_db = air.ml_ebn0_db(code) + 1
    samples = air.one_radio(code, data, ebn0_db, rng, offset=-0.2, ppm=50, echo=turn * 10**-0.5)
    assert ber(code, samples, data) < 1e-3


def test_a_wandering_phase_and_gain_are_tracked(rng):
    data = air.payloads(SMALL, 2, rng)
    sent = air.send(SMALL, data, **air.IN_STEP)
    cycle = 2 * np.pi * np.arange(len(sent)) / 50_000
    samples = sent * (1 + 0.2 * np.cos(cycle)) * np.exp(1.5j * np.sin(cycle))
    samples += air.noise(len(sent), air.noise_level(SMALL, 20), rng)
    assert air.delivered(air.receive(SMALL, samples)) == data


@pytest.mark.parametrize(
    ("size", "options"),
    [
        ((4, 5), {"sps": 2}),
        ((8, 13), {"sps": 5, "payload_bytes": 1}),
        ((8, 1), {"payload_bytes": 20}),
        ((8, 13), {"payload_bytes": 2000, "fec": True, "sps": 2}),
        ((32, 81), {"sps": 3, "payload_bytes": 30}),
        ((256, 1025), {"sps": 2, "payload_bytes": 2}),
    ],
)
def test_other_codes_lengths_and_sample_rates(size, options, rng):
    code = ud_cdma.Code.standard(*size)
    data = air.payloads(code, 2, rng, options.get("payload_bytes", 256))
    samples = air.one_radio(code, data, 40, rng, offset=0.15, ppm=-80, level=1, **options)
    assert air.delivered(air.receive(code, samples, sps=options.get("sps", 4))) == data


@pytest.mark.parametrize("gains_db", [(0, 0, 0), (3, -3, -3), (-3, 3, 0)])
@pytest.mark.parametrize(("ebn0_db", "timing"), [(11, 0.1), (14, 0.25)])
def test_three_radios_at_the_corners_of_their_limits(gains_db, ebn0_db, timing, rng):
    data = air.payloads(SMALL, 3, rng)
    paths = air.three_paths(rng, (-timing, timing, timing), gains_db)
    bursts = air.receive(SMALL, air.several_radios(SMALL, data, ebn0_db, rng, paths))
    errors, bits = air.bit_errors(bursts, data)
    assert errors / bits < 1e-3
    assert {cause.split()[-1] for burst in bursts for cause in burst.problems} <= {"weak", "load"}


def test_a_symbol_whose_own_spill_misleads_is_decided_again(rng):
    """Decisions that only take the spill off leave about 8 wrong bits in each of these bursts."""
    data = air.payloads(SMALL, 4, rng)
    paths = air.three_paths(rng, (-0.25, 0.25, 0.25), (0, 0, 0))
    assert ber(SMALL, air.several_radios(SMALL, data, 14, rng, paths), data) < 6e-5


def test_radios_on_one_oscillator_are_told_apart_at_any_phase(rng):
    # Without the format's phase hopping, these would rest in phase, where the BER is 1.3e-3.
    data = air.payloads(SMALL, 4, rng)
    paths = [{"gain_db": gain_db} for gain_db in (3, -3, -3)]
    assert ber(SMALL, air.several_radios(SMALL, data, 11, rng, paths), data) < 8e-4


def test_two_radios_carry_33_users_with_fec(rng):
    data = air.payloads(LARGE, 1, rng, 40)
    paths = air.three_paths(rng, (0.15, -0.15), (1, -1))
    samples = air.several_radios(LARGE, data, 14, rng, paths, fec=True, payload_bytes=40)
    assert air.delivered(air.receive(LARGE, samples)) == data


@pytest.mark.parametrize("fec", [False, True])
@pytest.mark.parametrize("alike", [True, False], ids=["added", "any-phase"])
def test_two_radios_carry_81_users_without_noise(alike, fec, rng):
    code = ud_cdma.Code.standard(32)
    data = air.payloads(code, 1, rng, 20)
    paths = [{}, {}] if alike else air.three_paths(rng, (0, 0), (1, -1))
    samples = air.several_radios(code, data, 100, rng, paths, fec=fec, payload_bytes=20)
    assert air.delivered(air.receive(code, samples)) == data


def test_the_report_reads_back_the_channel(rng):
    paths = [
        {"gain_db": -20, "phase": 1, "offset": 0.1, "delay": 100.1, "ppm": 30},
        {"gain_db": -18, "phase": 2, "offset": 0.1008, "delay": 100.3, "ppm": 30},
        {"gain_db": -22, "phase": 3, "offset": 0.0994, "delay": 99.95, "ppm": 30},
    ]
    data = air.payloads(SMALL, 1, rng)
    (burst,) = air.receive(SMALL, air.several_radios(SMALL, data, 40, rng, paths))
    one_user_db = 20 * np.log10(link.Transmitter(SMALL, radios=3).taps.sum() / 4)
    for path, heard in zip(paths, burst.radios, strict=True):
        assert heard.gain_db == pytest.approx(one_user_db + path["gain_db"], abs=0.25)
        assert heard.ebn0_db == pytest.approx(40 + path["gain_db"], abs=0.5)
        assert heard.carrier_offset == pytest.approx(path["offset"], abs=1e-5)
        assert heard.delay == pytest.approx(path["delay"] - 100.1, abs=0.01)
        assert heard.clock_ppm == pytest.approx(30, abs=1)
        middle = (
            path["delay"] + 6 + link.Transmitter(SMALL, radios=3).format.chips // 2 / (1 + 30e-6)
        )
        phase = path["phase"] + 2 * np.pi * path["offset"] * middle
        assert abs(np.exp(1j * heard.phase) - np.exp(1j * phase)) < 0.05
    assert burst.sample == pytest.approx(4 * (100 + 6), abs=2)  # the pulse delays by 6 chips
    power = (5 + 4 * 10**0.2 + 4 * 10**-0.2) / 8
    assert burst.snr_db == pytest.approx(20 + 10 * np.log10(power), abs=0.5)


@pytest.mark.parametrize("radio", [0, 2])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"delay": 50.7}, "timing is off by +0."),
        ({"delay": 47}, "timing is off by -3.0"),
        ({"delay": 3050}, "timing is off by"),
        ({"gain_db": -9}, "gain is off by -"),
        ({"gain_db": 9}, "gain is off by +"),
        ({"offset": 0.01}, "carrier is off by +1.00%"),
    ],
)
def test_a_radio_outside_the_limits_is_named_with_the_cause(radio, fault, cause, rng):
    paths = [{"delay": 50} | (fault if other == radio else {}) for other in range(3)]
    data = air.payloads(SMALL, 1, rng)
    bursts = air.receive(SMALL, air.several_radios(SMALL, data, 16, rng, paths))
    (problem,) = max(bursts, key=lambda burst: len(burst.radios)).problems.values()
    assert problem.startswith(f"radio {radio}: its {cause}")


@pytest.mark.parametrize("silent", [[0], [1], [0, 1]])
def test_the_others_carry_on_when_a_radio_is_silent(silent, rng):
    paths = air.three_paths(rng, (0.1, -0.1, 0), (0, 1, -1))
    paths = [None if radio in silent else path for radio, path in enumerate(paths)]
    data = air.payloads(SMALL, 2, rng)
    bursts = air.receive(SMALL, air.several_radios(SMALL, data, 18, rng, paths))
    assert air.delivered(bursts) == [{k: d[k] for k in d if k % 3 not in silent} for d in data]
    assert list(bursts[0].problems) == [f"radio {radio} silent" for radio in silent]
    assert bursts[0].bad_users == []


@pytest.mark.parametrize("millions", [2, pytest.param(100, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", ["noise", "dc", "tone", "zeros"])
def test_no_signal_gives_no_burst(kind, millions, rng):
    receiver = link.Receiver(SMALL)
    for _ in range(millions):
        if kind == "noise":
            piece = air.noise(10**6, 10 ** rng.uniform(-4, 2), rng)
        else:
            frequency = rng.uniform(-0.2, 0.2) * (kind == "tone")
            piece = np.exp(2j * np.pi * frequency * np.arange(10**6) + 1j) * (kind != "zeros")
        assert receiver.push(piece) == []
    assert receiver.flush() == [] and receiver.refusals == []


@pytest.mark.parametrize("radios", [1, 3])
@pytest.mark.parametrize(
    ("start", "stop"), [(0.5, 0.5015), (0.3, 0.9), (0.5, 1), (0.025, 1), (0.01, 1), (0, 0.03)]
)
def test_after_lost_samples_the_next_whole_burst_is_received(radios, start, stop, rng):
    data = air.payloads(SMALL, 3, rng)
    samples = air.several_radios(SMALL, data, 20, rng, [{"offset": 0.03}] * radios)
    length = len(samples) / 3
    lost = slice(int((1 + start) * length), int((1 + stop) * length))
    first, *broken, last = air.receive(SMALL, np.delete(samples, lost))
    assert air.delivered([first, last]) == [data[0], data[2]]
    assert first.whole and last.whole
    assert all(burst.problems or len(burst.packets) == 13 for burst in broken)
    assert all(p.data == data[1][p.user] for burst in broken for p in burst.packets)


def test_a_recording_may_begin_and_end_with_its_bursts(rng):
    data = air.payloads(SMALL, 2, rng)
    samples = air.send(SMALL, data, **air.IN_STEP)
    loud = np.flatnonzero(np.abs(samples) > 0.05)
    assert air.delivered(air.receive(SMALL, samples[loud[0] : loud[-1]])) == data


def test_the_size_of_the_pieces_changes_nothing(rng):
    data = air.payloads(SMALL, 6, rng, 10)
    samples = air.one_radio(SMALL, data, 20, rng, offset=0.1, ppm=30, payload_bytes=10)
    receiver = link.Receiver(SMALL)
    pieces = np.split(samples, np.sort(rng.integers(len(samples), size=300)))
    bursts = [burst for piece in pieces for burst in receiver.push(piece)] + receiver.flush()
    assert air.delivered(bursts) == data


@pytest.mark.parametrize("where", range(7670, 7694, 3))
def test_a_burst_on_the_edge_of_a_search_window_is_found_once(where, rng):
    data = air.payloads(SMALL, 1, rng, 1)
    samples = np.pad(
        air.send(SMALL, data, payload_bytes=1, **air.IN_STEP), (4 * (where - 10) + 1, 0)
    )
    assert air.delivered(air.receive(SMALL, samples)) == data


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("level", [1e-12, 1e9])
def test_wild_samples_spoil_no_other_burst(level, rng):
    data = air.payloads(SMALL, 3, rng)
    samples = air.send(SMALL, data, **air.IN_STEP) * np.float32(level)
    samples[100_000:100_004] = np.nan, np.inf, 1e38, 1e4 * level
    assert air.delivered(air.receive(SMALL, samples))[::2] == data[::2]


def test_no_packet_with_errors_is_delivered(rng):
    data = air.payloads(SMALL, 40, rng, 16)
    samples = air.one_radio(SMALL, data, 8, rng, offset=0, ppm=0, payload_bytes=16)
    receiver = link.Receiver(SMALL)
    packets = [p for burst in receiver.push(samples) + receiver.flush() for p in burst.packets]
    assert 50 < len(packets) < 400
    assert all(packet.data == data[packet.sequence][packet.user] for packet in packets)
    assert len(packets) + sum(receiver.tally.bad) == 40 * 13


def test_filler_measures_the_ber_and_is_no_packet(rng):
    data = [{3: bytes(256)}] * 4
    samples = air.one_radio(SMALL, data, 7, rng, offset=0.1, ppm=0)
    receiver = link.Receiver(SMALL)
    receiver.push(samples), receiver.flush()
    assert receiver.tally.filler_bits == 4 * 12 * 8 * 265
    assert receiver.tally.filler_errors / receiver.tally.filler_bits == pytest.approx(
        0.018, rel=0.25
    )
    assert receiver.tally.bad == [4 * (user == 3) for user in range(13)]


@pytest.mark.parametrize(("chips", "radios", "ebn0_db"), [(16, 1, 7), (8, 3, 3)])
def test_fec_is_decoded_by_iterating_where_one_pass_fails(rng, chips, radios, ebn0_db):
    code = ud_cdma.Code.standard(chips)
    data, paths = air.payloads(code, 1, rng, 64), air.three_paths(rng, [0] * 3, [0] * 3)[:radios]
    samples = air.several_radios(code, data, ebn0_db, rng, paths, fec=True, payload_bytes=64)
    assert air.delivered(air.receive(code, samples)) == data


def test_memory_stays_flat_over_five_times_the_samples(rng):
    sent = air.send(SMALL, air.payloads(SMALL, 2, rng), **air.IN_STEP)
    samples = np.r_[sent, air.noise(50_000, 0.1, rng)]
    receiver = link.Receiver(SMALL)
    tracemalloc.start()
    try:
        peaks = []
        for repeats in 5, 20:
            for _ in range(repeats):
                receiver.push(samples)
            peaks.append(tracemalloc.get_traced_memory()[1])
    finally:
        tracemalloc.stop()
    assert receiver.tally.good[0] >= 48
    assert peaks[1] < 1.5 * peaks[0]  # it varies with the turns that threads take


@pytest.mark.parametrize("scale", [0.01, 0.15, 0.3, 30, 1000, np.exp(1j * np.arange(13))])
def test_a_matrix_of_any_scale_is_sent_within_full_scale_and_received(scale):
    code = ud_cdma.Code(ud_cdma.Code.standard(8).matrix.astype(float) * scale)
    transmitter = link.Transmitter(code, payload_bytes=16, sps=2)
    signs = np.where(code.matrix[0].real < 0, -1, 1)
    assert abs(code.matrix[0] @ signs) <= transmitter.format.peak * (1 + 1e-6)
    samples = np.pad(transmitter.burst({3: b"hello"}), 1000)
    (burst,) = air.receive(code, samples, sps=2)
    assert [tuple(packet) for packet in burst.packets] == [(3, 0, b"hello")]
