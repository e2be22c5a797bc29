# SPDX-License-Identifier: GPL-3.0-or-later
"""Burst format 2, against a transmitter written from docs/burst-format.md, and its kernels."""

import re

import air
import numpy as np
import pytest
from burst_spec import shaped, specified_chips_2
from gnuradio import ud_cdma
from gnuradio.ud_cdma import _native, coding, link
from gnuradio.ud_cdma.link.formats.layout import LoneUser
from gnuradio.ud_cdma.link.formats.preamble import Sequences
from gnuradio.ud_cdma.link.reception.equalising import equalise
from gnuradio.ud_cdma.link.reception.tracking import Clock, Known, RadioPath
from gnuradio.ud_cdma.link.signals import MatchedFilter
from oracles import DATA

CODE = ud_cdma.Code.standard(8)


@pytest.mark.parametrize(
    ("radios", "radio", "qpsk", "fec"),
    [(1, 0, 0, 0), (3, 2, 1, 0), (13, 5, 0, 3), (2, 1, 1, 2), (1, 0, 0, 8), (2, 1, 1, 8)],
)
def test_the_transmitter_follows_the_specification(radios, radio, qpsk, fec):
    packets, options = {5: b"overloaded"}, {"radios": radios, "radio": radio}
    fields = {"size": 10, "qpsk": qpsk, "fec": fec, "version": 3 if fec == 8 else 2}
    chips = specified_chips_2(CODE.matrix, packets, **options, **fields)
    options |= {"fec": link.FEC_NAMES[fec], "modulation": ("bpsk", "qpsk")[qpsk]}
    sent = link.Transmitter(CODE, **options, payload_bytes=20).chips(packets)
    assert np.allclose(sent, chips, atol=1e-5)
    assert air.delivered(air.receive(CODE, shaped(chips))) == [packets]


def test_a_stored_burst_of_version_2_is_received():
    samples = np.fromfile(DATA / "burst_v2.ci8", np.int8).astype("f4")
    bursts = air.receive(ud_cdma.Code.standard(4), samples.view("c8"), sps=2)
    assert air.delivered(bursts) == [{0: b"version", 2: b"two", 4: b""}, {1: b"ldpc"}]


def test_a_stored_burst_of_version_3_is_received():
    samples = np.fromfile(DATA / "burst_v3.ci8", np.int8).astype("f4")
    bursts = air.receive(ud_cdma.Code.standard(4), samples.view("c8"), sps=2)
    assert air.delivered(bursts) == [{0: b"version", 3: b"three"}]


@pytest.mark.parametrize("fec", link.FEC_NAMES)
def test_every_fec_carries_a_full_packet(fec):
    code, packets = ud_cdma.Code.standard(4), {3: bytes(range(250))}
    samples = link.Transmitter(code, fec=fec, payload_bytes=250, sps=2).burst(packets)
    (burst,) = air.receive(code, samples, sps=2)
    assert air.delivered([burst]) == [packets] and burst.good_frames == 5


@pytest.mark.parametrize(
    ("full", "short"), [("conv-1/2", "conv"), ("LDPC-2/3A", "ldpc-2/3"), ("ldpc-3/4a", "ldpc-3/4")]
)
def test_the_link_and_the_simulation_take_each_others_names(full, short):
    assert link.Transmitter(CODE, fec=full).format.fec == short
    one, other = ud_cdma.coding.named(full), ud_cdma.coding.named(short)
    bits = np.random.default_rng(1).integers(0, 2, (1, one.info_bits))
    np.testing.assert_array_equal(one.encode(bits), other.encode(bits))


@pytest.mark.parametrize(
    ("options", "version"),
    [
        ({}, (2, "conv")),
        ({"fec": True, "modulation": "BPSK"}, (2, "conv")),
        ({"fec": False}, (3, "none")),
        ({"fec": "None", "radios": 2, "modulation": "qpsk"}, (3, "none")),
        ({"radios": 2}, (4, "none")),
        ({"radios": 2, "fec": True}, (4, "conv")),
        ({"in_step": True}, (4, "conv")),
        ({"in_step": True, "fec": "none"}, (4, "none")),
        ({"radios": 2, "free_running": True, "fec": False}, (2, "conv")),
        ({"radios": 2, "modulation": "qpsk"}, (2, "conv")),
        ({"radios": 2, "fec": "LDPC-1/2"}, (2, "ldpc")),
    ],
)
def test_the_options_choose_the_format_and_its_fec(options, version):
    burst = link.Transmitter(CODE, **options).format
    assert (burst.version, burst.fec) == version


def test_a_burst_is_only_as_long_as_its_longest_packet():
    transmitter, rng = link.Transmitter(CODE, sps=2), np.random.default_rng(1)
    data = [{0: rng.bytes(size), 5: b""} for size in (20, 256, 0, 21, 20, 1)]
    sent = [transmitter.burst(payloads) for payloads in data]
    assert len(sent[0]) / 2 / 600e3 < 0.014 < 0.07 < len(sent[1]) / 2 / 600e3
    samples = air.propagate(np.concatenate(sent), offset=0.03, ppm=30, delay=7.3, sps=2)
    samples += air.noise(len(samples), transmitter.noise_voltage(9) / np.sqrt(2), rng)
    bursts = air.receive(CODE, samples, sps=2)
    assert air.delivered(bursts) == data
    assert [burst.payload_bytes for burst in bursts] == [20, 256, 1, 21, 20, 1]


def test_a_burst_that_ends_in_silence_is_given_without_waiting_for_more():
    transmitter, receiver = link.Transmitter(CODE, sps=2), link.Receiver(CODE, sps=2)
    for data in {0: b"one"}, {3: bytes(40)}, {0: b"three"}:
        assert air.delivered(receiver.push(transmitter.burst(data))) == [data]
    assert receiver.flush() == []


def test_one_receiver_reads_any_mixture_of_formats_and_settings():
    settings = [air.IN_STEP, {}, {"modulation": "qpsk"}, {"in_step": True}, {"fec": "none"}]
    sent = [
        link.Transmitter(CODE, payload_bytes=9, **options).burst({user: b"mixed"})
        for user, options in enumerate(settings)
    ]
    bursts = sorted(air.receive(CODE, np.concatenate(sent)), key=lambda burst: burst.sample)
    assert air.delivered(bursts) == [{user: b"mixed"} for user in range(5)]
    assert [burst.version for burst in bursts] == [4, 2, 2, 4, 3]


@pytest.mark.parametrize("payload_bytes", [170, 200, 230, 260])  # shifts the search's segments
def test_a_faint_burst_that_runs_free_is_found_between_loud_ones_in_step(payload_bytes):
    loud = link.Transmitter(CODE, payload_bytes=payload_bytes, sps=2, **air.IN_STEP)
    loud = loud.burst({0: b"loud"})
    faint = link.Transmitter(CODE, free_running=True, payload_bytes=5, sps=2).burst({1: b"faint"})
    bursts = air.receive(CODE, np.r_[loud, loud, faint / 10, loud, loud] + 0.1, sps=2)
    bursts.sort(key=lambda burst: burst.sample)
    assert air.delivered(bursts) == [{0: b"loud"}] * 2 + [{1: b"faint"}] + [{0: b"loud"}] * 2


def test_both_formats_are_received_at_once_where_their_fec_allows():
    code = ud_cdma.Code.standard(16, 1)
    first = link.Transmitter(code, in_step=True, sps=2).burst({0: b"one"})
    second = link.Transmitter(code, free_running=True, payload_bytes=5, sps=2).burst({0: b"two"})
    bursts = air.receive(code, air.add(first, np.pad(second, (40_000, 0))), sps=2)
    bursts.sort(key=lambda burst: burst.sample)
    assert air.delivered(bursts) == [{0: b"one"}, {0: b"two"}]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fec": "turbo"}, "fec='turbo': must be one of conv, conv-1/3"),
        ({"modulation": "16qam"}, "modulation='16qam': must be one of bpsk, qpsk"),
        ({"free_running": True, "radios": 14}, "radios=14: .* from 1 to 13"),
    ],
)
def test_a_bad_setting_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        link.Transmitter(CODE, **options)


@pytest.mark.parametrize(
    ("matrix", "version", "radios", "message"),
    [
        (CODE.matrix, 5, None, "radio 1 sends format version 5, .* up to version"),
        (CODE.matrix[:, ::-1], 2, None, "radio 1 sends with another code"),
        (ud_cdma.Code.standard(4).matrix, 2, None, "radio 1 sends with another code"),
        (CODE.matrix, 2, 3, "radios=2, not 3"),
    ],
)
def test_a_foreign_burst_is_refused_with_the_reason(matrix, version, radios, message):
    chips = specified_chips_2(matrix, {1: b"x"}, radios=2, radio=1, size=1, version=version)
    receiver = link.Receiver(CODE, radios=radios)
    assert receiver.push(np.tile(shaped(chips), 2)) + receiver.flush() == []
    (refusal,) = receiver.refusals
    assert re.search(message, refusal)


def test_qpsk_doubles_the_bytes_of_a_burst_of_the_same_length():
    code = ud_cdma.Code.standard(16)
    bpsk = link.Transmitter(code, free_running=True, payload_bytes=256)
    qpsk = link.Transmitter(code, modulation="qpsk", payload_bytes=512)
    assert 0.98 * len(bpsk.chips({})) < len(qpsk.chips({})) <= len(bpsk.chips({}))


@pytest.mark.parametrize(("chips", "users", "radios"), [(4, 5, 5), (8, 13, 3), (64, 2, 1)])
def test_no_chip_passes_the_peak_that_sets_full_scale(chips, users, radios):
    code = ud_cdma.Code.standard(chips, users)
    transmitter = link.Transmitter(code, radios=radios, modulation="qpsk")
    assert np.abs(transmitter.chips({})).max() == pytest.approx(transmitter.format.peak)
    assert np.abs(transmitter.burst({})).max() < 1


@pytest.mark.parametrize(("sps", "start"), [(2, -30.25), (3, 0.5), (4, 17)])
def test_chips_are_read_as_by_a_dense_matrix(simd_target, sps, start):
    rng, clock_offset, frequency = np.random.default_rng(1), 1 / 128, 0.013
    bank, samples, chips = rng.standard_normal((4, 12 * sps), "f4"), 150 * sps, 170
    matrix = np.zeros((chips, samples + 400), complex)
    for chip, row in enumerate(matrix):
        middle_of_run = chip // 64 * 64 + 32
        whole, phase = divmod(round(4 * (start + sps * (chip + middle_of_run * clock_offset))), 4)
        row[100 + whole - (6 * sps - 1) :][: 12 * sps] = bank[phase]
    matrix = matrix[:, 100:-300] * np.exp(-2j * np.pi * frequency * np.arange(samples))
    x = air.noise(samples, 1, rng)
    read = _native.read_chips(bank, sps, start / sps, clock_offset, frequency * sps, -2, x, chips)
    assert np.allclose(read, -2 * matrix @ x, atol=1e-4)


@pytest.mark.parametrize("sps", [2, 3, 4])
def test_a_path_finds_the_channel_and_cancels_its_burst(simd_target, sps):
    transmitter = link.Transmitter(CODE, free_running=True, payload_bytes=48, sps=sps)
    channel = {"gain_db": 6, "offset": 0.1001, "ppm": -30, "delay": 20, "sps": sps}
    samples = air.propagate(transmitter.burst({}), **channel).astype("c8")
    chips = transmitter.chips({})[:-16]
    pilots, known = Sequences(0, len(chips)).pilots, Known(chips, 0, 0)
    path = RadioPath(MatchedFilter(sps), Clock(26.2, 0), 0.1, 0.05, False, pilots, 1)
    for _ in range(3):
        path.estimate(samples[None], known)
        path.fit_clock(known)
    assert path.clock.start == pytest.approx(26, abs=0.005)
    assert path.clock.offset == pytest.approx(30e-6, abs=1e-6)
    assert path.carrier == pytest.approx(0.1001, abs=1e-6)
    assert path.unit * path.level == pytest.approx(2 * transmitter.taps.sum() / sps, rel=0.01)
    assert np.allclose(equalise(path, known).chips, chips, atol=0.2)
    energy = np.vdot(samples, samples).real
    path.rebuilt(chips).add_to(samples[None], -1)
    assert np.vdot(samples, samples).real < 1e-4 * energy


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
@pytest.mark.parametrize("column", [[1, -1, 0, 1], [0.5j, -2, 1 + 1j]])
def test_a_lone_users_matched_filter_gives_the_llrs_of_all_its_chips(column, modulation):
    code, codec = ud_cdma.Code(np.array([column]).T), coding.Convolutional(40)
    lone = LoneUser(code)
    whole, short = (coding.FrameDecoder(c, codec, modulation=modulation) for c in (code, lone.code))
    chips = air.noise(whole.symbols * code.chips, 1, np.random.default_rng(1))
    chips = chips.astype("c8").reshape(-1, code.chips)
    whole.round(chips, 4.0)
    short.round(lone.matched(chips), 4.0 / lone.energy)
    assert whole.detected.std() > 0.3
    assert np.allclose(short.detected, whole.detected, atol=1e-4)
