# SPDX-License-Identifier: GPL-3.0-or-later
"""Detection with a gain for each user."""

import numpy as np
import oracles
import pytest
from gnuradio.ud_cdma import Code, Detector, detect
from oracles import assert_alike, assert_nearest, rayleigh_gains, transmit
from sample_codes import reseeded, shuffled, ternary


@pytest.mark.parametrize("ebn0_db", [-5, 10, 30])
@pytest.mark.parametrize("part", [np.asarray, np.real])
@pytest.mark.parametrize(
    "code",
    [Code.standard(4), Code.standard(8), shuffled(16, 12), reseeded(8), ternary(5, 9)],
    ids=repr,
)
def test_ml_is_the_nearest_of_all_codewords(code, part, ebn0_db):
    gains = part(rayleigh_gains(code, 150))
    _, chips = transmit(code, 150, ebn0_db, gains)
    least = oracles.exhaustive_distances(code, chips, gains)
    for impl in ("cpp", "python"):
        for noise_var in (None, oracles.variance(code, ebn0_db)):
            bits = detect(code, chips, "ml", gains=gains, noise_var=noise_var, impl=impl)
            assert_nearest(code, chips, bits, least, gains)


@pytest.mark.parametrize("ebn0_db", [-5, 10, 25])
@pytest.mark.parametrize("part", [np.asarray, np.abs])
def test_ml_on_16x33_equals_an_independent_exact_search(part, ebn0_db):
    code = Code.standard(16)
    gains = part(rayleigh_gains(code, 5))
    _, chips = transmit(code, 5, ebn0_db, gains)
    least = [oracles.conditioned_distance(code, *pair) for pair in zip(chips, gains, strict=True)]
    for impl in ("cpp", "python"):
        assert_nearest(code, chips, detect(code, chips, "ml", gains=gains, impl=impl), least, gains)


@pytest.mark.parametrize("code", [*map(Code.standard, [4, 8, 16]), ternary(20, 24)], ids=repr)
def test_every_simd_target_decides_as_python_does(code, simd_target):
    gains = rayleigh_gains(code, 40)
    _, chips = transmit(code, 40, 12, gains)
    decisions = (detect(code, chips, gains=gains, impl=impl) for impl in ("cpp", "python"))
    assert_alike(code, chips, *decisions, gains)


@pytest.mark.parametrize("level", [1e-20, 1e-9, 1, 1e15])
@pytest.mark.parametrize("steady", [False, True])
def test_a_scaled_code_in_fading_is_decided_exactly_at_any_level(steady, level):
    scales = rayleigh_gains(Code.standard(8), 1, seed=5)[0]
    code, scaled = Code.standard(8), Code(Code.standard(8).matrix * scales)
    gains = rayleigh_gains(code, 1)[0] if steady else rayleigh_gains(code, 100)
    _, chips = transmit(code, 100, 10, gains * scales)
    bits = detect(scaled, chips * level, gains=gains * level)
    least = oracles.exhaustive_distances(code, chips, gains * scales)
    assert_nearest(code, chips, bits, least, gains * scales)


@pytest.mark.parametrize("size", [8, 16])
def test_bad_symbols_change_no_other_faded_word_of_their_batch(size):
    code = Code.standard(size)
    gains = rayleigh_gains(code, 70)
    _, chips = transmit(code, 70, 18, gains)
    decide = Detector(code, noise_var=oracles.variance(code, 18))
    clean = decide(chips, gains).bits
    chips[1], chips[2], chips[3] = np.nan, 1e30, 30 * np.sin(np.arange(size))
    gains[4], gains[5, 2], gains[6], gains[7] = 0, np.inf, 1j, 1e-40
    bits, _, invalid = decide(chips, gains)
    assert np.array_equal(*(np.delete(each, np.s_[1:8], 0) for each in (bits, clean)))
    assert (invalid, bits[[1, 2, 4, 5, 7]].any()) == (5, False)


def test_a_search_that_runs_out_of_budget_says_so(impl):
    code = Code.standard(32)
    gains = rayleigh_gains(code, 20)
    _, chips = transmit(code, 20, 10, gains)
    hurried = Detector(code, "ml", max_tries=1, impl=impl)(chips, gains)
    patient = Detector(code, "ml")(chips, gains)
    excess = oracles.distances(code, chips, hurried.bits, gains) - oracles.distances(
        code, chips, patient.bits, gains
    )
    assert hurried.unresolved.all()
    assert not patient.unresolved.any()
    assert -1e-3 < excess.min() <= excess.max() > 1


@pytest.mark.parametrize("code", [Code.standard(8), Code.standard(16), shuffled(32, 50)], ids=repr)
def test_silent_users_do_not_disturb_the_others(code, impl):
    gains = rayleigh_gains(code, 1)[0]
    gains[::3] = 0
    sent, chips = transmit(code, 20, None, gains)
    bits, unresolved, _ = Detector(code, impl=impl)(chips, gains)
    assert np.array_equal(bits[:, gains != 0], sent[:, gains != 0])
    assert not unresolved.any()


@pytest.mark.parametrize("detector", ["nda", "fda", "fda-plus"])
@pytest.mark.parametrize("columns", [1, 193])
def test_a_common_gain_may_change_with_each_symbol(columns, detector, impl):
    code = Code.standard(64)  # too large for any path but the lattice
    gains = np.repeat(rayleigh_gains(code, 30)[:, :1], columns, axis=1)
    sent, chips = transmit(code, 30, None, gains)
    assert np.array_equal(detect(code, chips, detector, gains=gains, impl=impl), sent)


def test_common_unequal_and_unusable_gains_may_alternate(impl):
    code = Code.standard(8)
    gains = rayleigh_gains(code, 3000)
    gains[::3] = gains[::3, :1]
    gains[1100:2900] = 2j
    gains[10] *= 1e-20
    sent, chips = transmit(code, 3000, None, gains)
    gains[4, 2], gains[6, 0], gains[1500] = np.nan, np.inf, 0
    sent[[4, 6, 1500]] = 0
    bits, _, invalid = Detector(code, impl=impl)(chips, gains)
    assert invalid == 3
    assert np.array_equal(bits, sent)
