# SPDX-License-Identifier: GPL-3.0-or-later
"""Log-likelihood ratios, against the sum over all words."""

import numpy as np
import oracles
import pytest
from gnuradio.ud_cdma import Code, SoftDetector, detect, soft_detect
from oracles import rayleigh_gains, transmit
from sample_codes import reseeded, shuffled, ternary
from scipy import stats

SMALL = [Code.standard(4), Code.standard(8), shuffled(16, 12), reseeded(8), ternary(5, 8)]


def assert_close(llrs, expected):
    assert (np.abs(llrs - expected) <= np.maximum(0.01, 1e-3 * np.abs(expected))).all()


def channel(code, symbols, ebn0_db, fading):
    gains = rayleigh_gains(code, symbols) if fading else 1.0
    return transmit(code, symbols, ebn0_db, gains)[1], gains, oracles.variance(code, ebn0_db)


@pytest.mark.parametrize("ebn0_db", [-20, 3, 12, 50])
@pytest.mark.parametrize("fading", [False, True])
@pytest.mark.parametrize("code", SMALL, ids=repr)
def test_exact_is_the_sum_over_all_words(code, fading, ebn0_db):
    chips, gains, noise_var = channel(code, 20, ebn0_db, fading)
    expected = oracles.exhaustive_llrs(code, chips, noise_var, gains)
    for impl in ("cpp", "python"):
        assert_close(soft_detect(code, chips, noise_var, gains=gains, impl=impl), expected)


@pytest.mark.parametrize("ebn0_db", [0, 8, 30])
@pytest.mark.parametrize("fading", [False, True])
def test_exact_on_16x33_equals_an_independent_sum(fading, ebn0_db):
    code = Code.standard(16)
    chips, gains, noise_var = channel(code, 2, ebn0_db, fading)
    pairs = zip(chips, np.broadcast_to(gains, (2, 33)), strict=True)
    expected = [oracles.conditioned_llrs(code, row, noise_var, own) for row, own in pairs]
    for impl in ("cpp", "python"):
        assert_close(soft_detect(code, chips, noise_var, gains=gains, impl=impl), expected)


@pytest.mark.parametrize("fading", [False, True])
@pytest.mark.parametrize("code", SMALL, ids=repr)
def test_fast_is_max_log(code, fading, impl):
    chips, gains, noise_var = channel(code, 20, 6, fading)
    expected = oracles.exhaustive_llrs(code, chips, noise_var, gains, merge=np.max)
    if code.halving is None:
        expected = expected.clip(-12, 12)
    assert_close(
        soft_detect(code, chips, noise_var, gains=gains, method="fast", impl=impl), expected
    )


@pytest.mark.parametrize("fading", [False, True])
def test_fast_on_16x33_equals_an_independent_max_log(fading, simd_target):
    code = Code.standard(16)
    chips, gains, noise_var = channel(code, 1, 8, fading)
    tiny = 1e-6 * noise_var  # at which the sum over words is its greatest term
    expected = 1e-6 * oracles.conditioned_llrs(code, chips[0], tiny, np.squeeze(gains))
    expected = expected if fading else expected.clip(-16, 16)
    assert_close(soft_detect(code, chips, noise_var, gains=gains, method="fast"), expected)


@pytest.mark.parametrize("ebn0_db", [3, 10, 12.5, 30])
@pytest.mark.parametrize(
    "code", [Code.standard(16), Code.named("plus-16x33"), shuffled(16, 27)], ids=repr
)
def test_skipping_far_branches_changes_no_llr_under_16(code, ebn0_db):
    """Priors of zero make it visit them all."""
    chips, _, noise_var = channel(code, 500, ebn0_db, False)
    decide = SoftDetector(code, noise_var, method="fast")
    whole, _ = decide(chips, priors=np.zeros((500, code.users)))
    assert np.abs(whole).max() > 16 or ebn0_db == 3
    assert_close(decide(chips)[0], whole.clip(-16, 16))


@pytest.mark.parametrize("method", ["exact", "fast"])
@pytest.mark.parametrize("size", [8, 16])
def test_bad_symbols_change_no_other_llr_of_their_batch(size, method):
    code = Code.standard(size)
    chips, _, noise_var = channel(code, 40, 12, False)
    decide = SoftDetector(code, noise_var, method=method)
    clean, _ = decide(chips)
    for bad, invalid in [(30 * np.sin(np.arange(size)), 0), (9e5, 0), (np.nan, 8), (1e30, 8)]:
        chips[::5] = bad
        llrs, count = decide(chips)
        assert np.array_equal(*(np.delete(each, np.s_[::5], 0) for each in (llrs, clean)))
        assert (count, np.isfinite(llrs).all()) == (invalid, True)


@pytest.mark.parametrize("method", ["exact", "fast"])
@pytest.mark.parametrize("fading", [False, True])
@pytest.mark.parametrize("size", [4, 16])
def test_every_simd_target_agrees_with_python(size, fading, method, simd_target):
    code = Code.standard(size)
    chips, gains, noise_var = channel(code, 3, 6, fading)
    options = {"gains": gains, "method": method}
    assert_close(
        *(soft_detect(code, chips, noise_var, impl=i, **options) for i in ("cpp", "python"))
    )


@pytest.mark.parametrize(("size", "ebn0_db"), [(32, 11), (64, 15), (128, 19.5)])
def test_fast_on_long_codes_carries_more_information_than_hard_decisions(size, ebn0_db):
    code = Code.standard(size)
    sent, chips = transmit(code, 20_000 // size, ebn0_db)
    llrs = soft_detect(code, chips, oracles.variance(code, ebn0_db), method="fast")
    soft_loss = np.mean(np.logaddexp(0, llrs * (1 - 2.0 * sent)))
    assert soft_loss < stats.bernoulli(np.mean(detect(code, chips) != sent)).entropy()


@pytest.mark.parametrize(("size", "fading"), [(32, False), (32, True), (256, False)])
def test_fast_on_long_codes_is_alike_in_cpp_and_python(size, fading):
    code = Code.standard(size)
    ebn0_db = 24 if fading or size > 32 else 11
    chips, gains, noise_var = channel(code, 2 if size > 32 else 20, ebn0_db, fading)
    options = {"gains": gains, "method": "fast"}
    assert_close(
        *(soft_detect(code, chips, noise_var, impl=i, **options) for i in ("cpp", "python"))
    )


@pytest.mark.parametrize("noise_var", [0, 1e-300, 1e-9, 1e30])
@pytest.mark.parametrize("method", ["exact", "fast"])
@pytest.mark.parametrize("code", [Code.standard(16), ternary(5, 8)], ids=repr)
def test_llrs_are_finite_at_any_snr(code, method, noise_var, impl):
    _, chips = transmit(code, 4)
    chips[0], chips[1], chips[2] = np.nan, 9e5, 0
    llrs, invalid = SoftDetector(code, noise_var, method=method, impl=impl)(chips)
    assert np.isfinite(llrs).all()
    assert (invalid, llrs[0].any()) == (1, False)


@pytest.mark.parametrize("code", [Code.standard(8), ternary(5, 8)], ids=repr)
def test_the_level_does_not_matter_and_a_silent_user_gets_zero(code, impl):
    gains = rayleigh_gains(code, 1)[0]
    gains[2] = 0
    _, chips = transmit(code, 10, 8, gains)
    llrs = soft_detect(code, chips * 1e-4, 0.5e-8, gains=gains * 1e-4, impl=impl)
    assert_close(llrs, oracles.exhaustive_llrs(code, chips, 0.5, gains))


@pytest.mark.parametrize(
    ("size", "noise_var", "method", "message"),
    [
        (32, 1, "exact", "not code=32x81: use method='fast'"),
        (8, 1, "max", "method='max'"),
        (8, -1, "fast", "noise_var=-1"),
        (8, np.nan, "fast", "noise_var=nan"),
    ],
)
def test_bad_input_is_refused_by_name_and_value(size, noise_var, method, message):
    with pytest.raises(ValueError, match=message):
        soft_detect(Code.standard(size), [], noise_var, method=method)
