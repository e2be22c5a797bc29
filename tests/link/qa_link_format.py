# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst format, against a transmitter written from docs/burst-format.md alone."""

import math

import air
import numpy as np
import pytest
from burst_spec import shaped, specified_chips
from gnuradio import ud_cdma
from gnuradio.ud_cdma import _native, link
from oracles import DATA

CODE = ud_cdma.Code.standard(8)


@pytest.mark.parametrize(
    ("radios", "radio", "coded"), [(1, 0, 0), (1, 0, 1), (3, 2, 0), (13, 5, 1)]
)
def test_the_transmitter_follows_the_specification(radios, radio, coded):
    packets = {5: b"overloaded"}
    options = {"radios": radios, "radio": radio}
    expected = shaped(specified_chips(CODE.matrix, packets, **options, coded=coded, size=20))
    sent = link.Transmitter(CODE, **options, fec=coded, payload_bytes=20, in_step=True).burst(
        packets
    )
    assert np.allclose(sent, expected * np.abs(sent).max() / np.abs(expected).max(), atol=1e-4)
    assert air.delivered(air.receive(CODE, expected)) == [packets]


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


@pytest.mark.parametrize("chips", [8, 16])
@pytest.mark.parametrize("radios", [1, 3])
def test_overhead_is_under_a_quarter_of_the_payload(chips, radios):
    transmitter = link.Transmitter(ud_cdma.Code.standard(chips), radios=radios, **air.FORMAT_1)
    total, payload = len(transmitter.burst({})), 256 * 8 * chips * 4
    assert total < 1.25 * payload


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
