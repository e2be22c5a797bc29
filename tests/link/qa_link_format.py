# SPDX-License-Identifier: GPL-3.0-or-later
"""The formats for radios in step, against transmitters written from docs/burst-format.md alone."""

import math

import air
import numpy as np
import pytest
from burst_spec import (
    shaped,
    specified_chips,
    specified_open_frame,
    specified_packets_in_step,
    specified_probe,
)
from gnuradio import ud_cdma
from gnuradio.ud_cdma import Code, _native, link
from oracles import DATA

CODE = ud_cdma.Code.standard(8)


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize(("radios", "coded"), [(1, 0), (1, 1), (3, 0), (3, 1), (13, 1)])
def test_format_1_is_received_within_its_limits(radios, coded, inverted):
    rng = np.random.default_rng(radios)
    (packets,) = air.payloads(CODE, 1, rng, 100)
    delays, gains_db = rng.uniform(-0.25, 0.25, radios), rng.uniform(-3, 3, radios)
    sent = [
        specified_chips(CODE.matrix, packets, radios=radios, radio=radio, coded=coded, size=100)
        for radio in range(radios)
    ]
    paths = air.three_paths(rng, delays, gains_db)
    samples = air.add(*(air.propagate(shaped(c), **p) for c, p in zip(sent, paths, strict=True)))
    samples += air.noise(len(samples), 0.4, rng)
    (burst,) = air.receive(CODE, samples.conj() if inverted else samples)
    assert air.delivered([burst]) == [packets] and (burst.version, burst.problems) == (1, {})


@pytest.mark.parametrize(
    ("radios", "radio", "fec", "qpsk"), [(1, 0, 0, 0), (3, 2, 2, 1), (33, 21, 8, 0)]
)
def test_frames_in_step_follow_the_specification(radios, radio, fec, qpsk):
    code, packets, place = (
        Code.standard(16),
        {radio: b"in step"},
        {"radios": radios, "radio": radio},
    )
    options = {"fec": link.FEC_NAMES[fec], "modulation": ["bpsk", "qpsk"][qpsk]}
    transmitter = link.Transmitter(code, in_step=True, payload_bytes=9, **options, **place)
    expected = specified_packets_in_step(
        code.matrix, packets, size=9, qpsk=qpsk, fec=fec, frame=70_000, **place
    )
    assert np.allclose(transmitter.chips(packets, frame=70_000), expected, atol=1e-3)
    (burst,) = air.receive(code, shaped(expected))
    assert air.delivered([burst]) == [packets] and burst.radios[0].frame == 70_000
    probe = specified_probe(code.matrix, frame=2**24 - 1, **place)
    assert np.allclose(transmitter.probe(2**24 - 1), probe, atol=1e-3)


@pytest.mark.parametrize(("radios", "radio"), [(1, 0), (13, 9)])
def test_open_frames_follow_the_specification(radios, radio):
    spread, place = (
        np.random.default_rng(1).normal(size=(30, 8)),
        {"radios": radios, "radio": radio},
    )
    expected = specified_open_frame(CODE.matrix, spread, symbols=50, frame=0, **place)
    sent = link.ChipTransmitter(CODE, frame_symbols=50, **place).chips(spread)
    assert np.allclose(sent, expected, atol=1e-3)


def test_a_stored_frame_in_step_is_received():
    samples = np.fromfile(DATA / "burst_v4.ci8", np.int8).astype("f4")
    bursts = air.receive(ud_cdma.Code.standard(4), samples.view("c8"), sps=2)
    assert air.delivered(bursts) == [{0: b"version", 1: b"four", 4: b""}]


def test_a_stored_burst_of_version_1_is_received():
    samples = np.fromfile(DATA / "burst_v1.ci8", np.int8).astype("f4")
    bursts = air.receive(ud_cdma.Code.standard(4), samples.view("c8"), sps=2)
    assert air.delivered(bursts) == [{0: b"version", 1: b"one", 4: b""}]


@pytest.mark.parametrize(
    ("matrix", "version", "radios", "message"),
    [
        (CODE.matrix, 2, None, "format version 2, and this receiver reads version 1"),
        (CODE.matrix[:, :12], 1, None, "another code: 8x12"),
        (CODE.matrix[:, ::-1], 1, None, "another code: 8x13 with fingerprint"),
        (CODE.matrix, 1, 3, "radios=1, not 3"),
    ],
)
def test_a_foreign_burst_is_refused_with_the_reason(matrix, version, radios, message):
    chips = specified_chips(matrix, {0: b"x"}, radios=1, radio=0, coded=0, size=1, version=version)
    receiver = link.Receiver(CODE, radios=radios)
    assert receiver.push(np.tile(shaped(chips), 2)) + receiver.flush() == []
    (refusal,) = receiver.refusals
    assert message in refusal


@pytest.mark.parametrize("radios", [1, 2, 5])
@pytest.mark.parametrize("sps", [2, 3, 4])
def test_no_data_can_pass_full_scale(radios, sps):
    transmitter = link.Transmitter(ud_cdma.Code.standard(4), radios=radios, sps=sps, in_step=True)
    largest_chip = math.ceil(5 / radios)
    assert np.abs(transmitter.chips({})).max() == pytest.approx(largest_chip)
    worst = np.convolve(np.abs(transmitter.taps), np.tile(np.eye(sps)[0], 20)).max() * largest_chip
    assert np.abs(transmitter.burst({})).max() <= worst + 1e-6 and 0.95 < worst < 1


@pytest.mark.parametrize(("count", "stride"), [(3, 1), (70, 1), (301, 4)])
def test_the_correlator_matches_numpy(simd_target, count, stride):
    rng = np.random.default_rng(1)
    values, taps = rng.standard_normal(count, "f4"), rng.standard_normal(5, "f4")
    expected = [taps @ values[i::stride][:5] for i in range(count - 4 * stride)]
    assert np.allclose(_native.correlate(values, taps, stride), expected, atol=1e-5)


def test_the_polyphase_filter_matches_numpy_and_pads_with_zeros(simd_target):
    rng = np.random.default_rng(1)
    bank, samples = rng.standard_normal((4, 14), "f4"), air.noise(40, 1, rng)
    quarters = np.arange(-80, 240)
    padded = np.pad(samples, 50)
    expected = [bank[q % 4] @ padded[50 + q // 4 - 6 :][:14] for q in quarters]
    assert np.allclose(_native.filter_at(bank, samples, quarters / 4 - 0.1), expected, atol=1e-5)
    assert not _native.filter_at(bank, samples, np.array([np.nan, np.inf, -1e300])).any()
