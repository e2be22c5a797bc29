# SPDX-License-Identifier: GPL-3.0-or-later
"""The Rayleigh channel, against theory."""

import numpy as np
import pytest
from gnuradio import ud_cdma
from gnuradio.ud_cdma import Code, channels
from gnuradio.ud_cdma.testing import run_block
from oracles import rayleigh_gains, transmit
from scipy import special, stats

CODE = Code.standard(4)


def fade(variant, symbols, ebn0_db=300, cut=None, code=CODE, **options):
    """Each user's chips, the received chips and the reported gains."""
    bits, _ = transmit(code, symbols)
    apart = ((2.0 * bits[..., None] - 1) * code.matrix.T).astype("f4")
    block = variant.rayleigh_channel(code, ebn0_db, seed=3, **options)
    chips, gains, _ = run_block(block, [apart], ["c8", "c8"], cut=cut)
    return apart, chips.reshape(symbols, -1), gains.reshape(symbols, -1)


def unexplained(apart, chips, gains):
    return chips - np.einsum("suc,su->sc", apart, gains)


def test_the_chips_are_the_faded_sum_and_noise(variant):
    noise = unexplained(*fade(variant, 5000, 10)).view("f4").ravel()
    assert stats.kstest(noise / np.sqrt(0.2), "norm").pvalue > 0.001


def test_no_symbol_is_lost_at_the_largest_size(variant):
    assert np.abs(unexplained(*fade(variant, 3, code=Code.standard(256)))).max() < 1e-3


def test_gains_are_rayleigh_and_independent(variant):
    gains = fade(variant, 20_000)[2]
    assert stats.kstest(np.abs(gains.ravel()) ** 2, "expon").pvalue > 0.001
    assert stats.kstest(np.angle(gains.ravel()), "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.001
    neighbours = np.hstack([gains[1:], gains[:-1]])
    for values in (neighbours, np.abs(neighbours) ** 2):
        assert np.abs(np.corrcoef(values.T) - np.eye(10)).max() < 0.03


def test_doppler_gains_follow_clarkes_model(variant):
    gains = fade(variant, 40_000, doppler=0.02)[2]
    lags = np.arange(0, 150, 5)
    correlation = [np.mean(gains[lag:] * gains[: len(gains) - lag].conj()) for lag in lags]
    assert np.abs(correlation - special.j0(2 * np.pi * 0.02 * lags)).max() < 0.03
    assert stats.kstest(np.abs(gains.ravel()) ** 2, "expon").statistic < 0.02
    assert np.abs(np.corrcoef(gains.T) - np.eye(5)).max() < 0.1


def test_gains_can_be_common_and_hold_still(variant):
    gains = fade(variant, 700, common_gain=True, block_symbols=7)[2].reshape(100, -1)
    assert (gains == gains[:, :1]).all()
    assert len(set(gains[:, 0])) == 100


def test_rician_gains_with_near_and_far_users(variant):
    powers_db = np.array([0, 10, -20, 3, 0])
    gains = fade(variant, 5000, rician_k=4, powers_db=powers_db)[2] / 10 ** (powers_db / 20)
    assert stats.kstest(np.abs(gains.ravel()), "rice", (8**0.5, 0, 0.1**0.5)).pvalue > 0.001


def test_power_control_inverts_a_gain_up_to_its_limit(variant):
    free = fade(variant, 1000)[2]
    controlled = fade(variant, 1000, power_control_db=6)
    assert controlled[2] == pytest.approx(np.minimum(1, np.abs(free) * 10**0.3), rel=1e-5)
    assert np.abs(unexplained(*controlled)).max() < 1e-5


def test_an_estimate_error_touches_only_the_reported_gains(variant):
    _, chips, true = fade(variant, 5000)
    _, same_chips, reported = fade(variant, 5000, estimate_error=0.1)
    assert np.array_equal(chips, same_chips)
    assert stats.kstest(np.abs(reported - true).ravel() ** 2 / 0.1, "expon").pvalue > 0.001


@pytest.mark.parametrize(
    "options", [{}, {"block_symbols": 7, "estimate_error": 1}, {"doppler": 0.1}]
)
def test_a_seed_fixes_the_output_however_the_stream_is_cut(options, variant):
    whole, pieces = (fade(variant, 300, 5, cut, **options) for cut in (None, 16))
    assert np.array_equal(whole[1], pieces[1])
    assert np.array_equal(whole[2], pieces[2])


@pytest.mark.parametrize(
    "options",
    [
        {"block_symbols": 3, "rician_k": 2, "powers_db": [0, 3, -6, 1, 2], "power_control_db": 4},
        {"common_gain": True, "antennas": 2, "estimate_error": 0.3},
        {"gain_per_chip": True, "rician_k": 1, "estimate_error": 0.1},
    ],
)
def test_the_block_has_the_references_gains_from_the_same_random_numbers(options, monkeypatch):
    streams = [ud_cdma._native.gaussian_noise(3, stream) for stream in (1, 2)]

    def normal(shape, rng):
        values = np.zeros(shape, "c8")
        streams.pop(0).add_to(values.view("f4"), 1)
        return values

    monkeypatch.setattr(channels.fading, "complex_normal", normal)
    _, expected = channels.Fading(5, chips=4, **options).draw(60)
    assert fade(ud_cdma, 60, **options)[2] == pytest.approx(expected.reshape(60, -1), abs=1e-5)


def test_superpose_is_the_matrix_product():
    gains = rayleigh_gains(CODE, 9)
    bits, chips = transmit(CODE, 9, None, gains)
    assert channels.superpose(CODE, bits, gains) == pytest.approx(chips, abs=1e-5)
    with pytest.raises(ValueError, match=r"gains has shape \(9, 4\)"):
        channels.superpose(CODE, bits, chips)


def test_gains_are_contiguous_so_that_detectors_need_not_copy_them():
    fading = channels.Fading(5, antennas=2, block_symbols=3)
    drawn = (*fading.draw(10), *channels.Fading(5).at(np.arange(10)))
    assert all(gains.flags.c_contiguous for gains in drawn)
