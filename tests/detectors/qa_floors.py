# SPDX-License-Identifier: GPL-3.0-or-later
"""Long codes with gains that are nearly equal or all real. qa_general_model.py has longer runs."""

import numpy as np
import pytest
from gnuradio.ud_cdma import Code, Detector, channels, noise_variance, soft_detect
from oracles import transmit

CODE = Code.standard(32)


def spread_by(share, symbols, users=81):
    return 1 + share * np.random.default_rng(1).standard_normal((symbols, users))


@pytest.mark.parametrize(
    ("size", "gains"),
    [
        (32, np.r_[1.001, np.ones(80)]),
        (32, np.r_[0.3, -0.02, 1.7, np.ones(78)]),
        (32, spread_by(0.03, 12)),
        (64, spread_by(0.02, 12, 193)),
        (32, np.resize([1, 0.6 * np.exp(2j)], 81)),
    ],
    ids=["one-off", "three-far-off", "3%", "2%", "two-radios"],
)
def test_nearly_equal_gains_make_no_error_without_noise(size, gains, impl):
    code = Code.standard(size)
    bits, chips = transmit(code, 12, gains=gains)
    found = Detector(code, impl=impl)(chips, gains)
    assert np.array_equal(found.bits, bits) and not found.unresolved.any()


@pytest.mark.parametrize("options", [{"power_control_db": 20}, {"rician_k": 10}, {"rician_k": 300}])
def test_fading_has_no_floor_and_sure_bits_are_right(options, impl):
    symbols = 300 if impl == "cpp" else 3
    gains = channels.Fading(81, seed=2, **options).draw(symbols)[0]
    bits, chips = transmit(CODE, symbols, 40, gains)
    noise_var = noise_variance(CODE, 40)
    assert np.mean(Detector(CODE, noise_var=noise_var, impl=impl)(chips, gains).bits != bits) < 1e-3
    llrs = soft_detect(CODE, chips, noise_var, gains=gains, method="fast", impl=impl)
    sure = np.abs(llrs) > 10
    assert sure.mean() > 0.9 and np.array_equal(llrs[sure] > 0, bits[sure])


def test_a_search_that_fails_is_not_sure():
    code, symbols = Code.named("plus-64x193"), 6
    gains = spread_by(0.2, symbols, 193)
    bits, chips = transmit(code, symbols, 40, gains)
    llrs = soft_detect(code, chips, noise_variance(code, 40), gains=gains, method="fast")
    wrong = (llrs > 0) != bits
    assert wrong.mean() > 0.005 and np.abs(llrs[wrong]).max() <= 10


def test_the_precoder_spreads_phases_only_where_real_gains_have_a_floor():
    def arrived(code, symbols, **limits):
        bits, taps = transmit(code, symbols)[0], channels.Taps(code.users, seed=4).draw(symbols)
        return bits, *channels.through_multipath(code, bits, taps, **limits)

    bits, chips, gains = arrived(CODE, 100)
    noise_var = noise_variance(CODE, 30)
    heard = channels.add_noise(chips, noise_var, np.random.default_rng(5))
    assert np.array_equal(Detector(CODE, noise_var=noise_var)(heard, gains).bits, bits)
    assert not arrived(Code.standard(16), 1)[2].imag.any()
    assert not arrived(CODE, 1, power_control_db=20)[2].imag.any()
    assert not arrived(CODE, 1, spread_phases=False)[2].imag.any()
    assert arrived(Code.standard(4), 1, spread_phases=True)[2].imag.any()


def test_a_word_that_does_not_fit_the_noise_gets_a_wider_search():
    code, rng = Code.standard(16), np.random.default_rng(6)
    bits = rng.integers(0, 2, (150, 66))
    gains = channels.Fading(33, seed=7, gain_per_chip=True, chips=16).draw(150)[0]
    noise_var = noise_variance(code, 24, modulation="qpsk")
    chips = channels.superpose(code, bits, gains, modulation="qpsk")
    heard = channels.add_noise(chips, noise_var, rng)
    narrow, default = (
        Detector(code, noise_var=noise_var, modulation="qpsk", max_tries=tries)(heard, gains).bits
        for tries in (256, None)
    )
    assert np.array_equal(default, bits) and not np.array_equal(narrow, bits)
