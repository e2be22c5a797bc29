# SPDX-License-Identifier: GPL-3.0-or-later
"""A word that has a rival just as near is unresolved, against lists of all words."""

import itertools
import warnings

import numpy as np
import oracles
import pytest
from gnuradio.ud_cdma import Code, Codebook, Detector, detect, spread
from gnuradio.ud_cdma.detectors import UnresolvedWarning
from oracles import all_words, transmit
from sample_codes import grown_at_random

DETECTORS = ["fda-plus", "ml"]


def have_ties(codewords, chips):
    """Whether the two nearest of the distinct words' chips are equally near each symbol."""
    distances = np.sort((np.abs(chips[:, None] - codewords) ** 2).sum(axis=2), axis=1)
    return distances[:, 1] - distances[:, 0] < 1e-9 + 1e-6 * np.sqrt(distances[:, 0])


def codewords_of(code, gains):
    heard = gains != 0
    return (2.0 * all_words(heard.sum()) - 1) @ (code.matrix * gains)[:, heard].T


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize(
    ("name", "modulation", "bits"), [("4x5", "4pam", 10), ("welch-4x5", "bpsk", 5)]
)
def test_a_matrix_or_modulation_that_is_not_ud(name, modulation, bits, noise, detector, impl):
    code, rng = Code.named(name), np.random.default_rng(1)
    codewords = spread(code, all_words(bits), modulation=modulation).astype(float)
    chips = rng.choice(codewords, 200) + noise * rng.standard_normal((200, 4))
    tied = have_ties(codewords, chips)
    found = Detector(code, detector, modulation=modulation, impl=impl)(chips)
    assert 0 < tied.sum() < 200 and np.array_equal(found.unresolved, tied)


@pytest.mark.parametrize("ebn0_db", [None, 20])
@pytest.mark.parametrize(
    "gains",
    [
        np.r_[np.ones(9), 2, 2, 2, 2],
        np.r_[np.ones(9), 2, 2, 2, 2] * np.exp(0.3j),
        np.r_[1, 1, 1, 1, 0, 1, 1, 1, 1, 2, 2, 0, 2] * 0.1,
    ],
    ids=["real", "turned", "some silent"],
)
def test_gains_that_make_a_ud_code_collide(gains, ebn0_db, impl):
    code = Code.standard(8)
    _, chips = transmit(code, 150, ebn0_db, gains)
    tied = have_ties(codewords_of(code, gains), chips)
    assert 0 < tied.sum() < 150
    assert np.array_equal(Detector(code, impl=impl)(chips, gains).unresolved, tied)


@pytest.mark.parametrize("phase", [1, np.exp(1j)])
@pytest.mark.parametrize("chips", [16, 32])
def test_without_noise_no_wrong_word_of_a_long_code_goes_unflagged(chips, phase, impl):
    code = Code.standard(chips)
    gains = np.ones(code.users) * phase
    gains[-4:] *= 2
    sent, heard = transmit(code, 200 if impl == "cpp" else 30, None, gains)
    bits, unresolved, _ = Detector(code, impl=impl)(heard, gains)
    wrong = (bits != sent).any(axis=1)
    assert wrong.any() and unresolved[wrong].all() and not unresolved.all()


def test_a_chip_with_no_gain_makes_ties(impl):
    code, gains = Code.standard(4), np.ones((1, 1, 4, 5))
    gains[0, 0, 2] = 0
    codewords = (2.0 * all_words(5) - 1) @ (code.matrix * gains[0, 0]).T
    tied = have_ties(codewords, codewords)
    found = Detector(code, impl=impl)(codewords[:, None], gains)
    assert 0 < tied.sum() < 32 and np.array_equal(found.unresolved, tied)


@pytest.mark.parametrize("left_out", [0, 3])
def test_a_seed_that_collides(left_out, impl):
    ties = 0
    for seed in range(8):
        code = grown_at_random(8, left_out, seed)
        _, chips = transmit(code, 40)
        tied = have_ties(codewords_of(code, np.ones(code.users)), chips)
        assert np.array_equal(Detector(code, impl=impl)(chips).unresolved, tied)
        ties += tied.sum()
    assert ties


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("name", ["4x5", "8x13", "plus-8x12", "chang-weldon-4x8", "lindstrom-7x12"])
def test_chips_midway_between_two_codewords(name, detector, impl):
    code = Code.named(name)
    _, chips = transmit(code, 200)
    chips += np.random.default_rng(2).choice([-2, -1, -0.5, 0, 0, 0, 0, 0.25, 1, 2], chips.shape)
    tied = have_ties(codewords_of(code, np.ones(code.users)), chips)
    assert 0 < tied.sum() < 200
    assert np.array_equal(Detector(code, detector, impl=impl)(chips).unresolved, tied)


@pytest.mark.parametrize("name", ["16x33", "plus-16x33", "32x81"])
def test_silence_is_as_near_a_word_as_its_negative(name, impl):
    code = Code.named(name)
    assert Detector(code, max_tries=200, impl=impl)(np.zeros(code.chips)).unresolved.all()


def test_a_codebook_whose_users_collide(impl):
    first = np.array([[1, 1j, -1, -1j], [1, -1, 1j, -1j]])
    second = np.array([[0.25j, 0, 3, -5], [0.5, 0, -7j, 4]])
    second[:, 1] = second[:, 0] + first[:, 2] - first[:, 3]
    book, sent = Codebook(np.stack([first, second], axis=2)), all_words(4)
    decide, chips = Detector(book, "ml", impl=impl), spread(book, sent)
    tied = have_ties(chips.astype(complex), chips)
    assert tied.sum() == 2 and np.array_equal(decide(chips).unresolved, tied)
    assert not decide(np.tile(first.T, (4, 1)), np.array([1, 0])).unresolved.any()


def test_one_tie_among_many_symbols_is_warned_of(impl):
    code = Code.standard(8)
    _, chips = transmit(code, 300, 12)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        detect(code, chips, impl=impl)
    chips[7] = 0
    with pytest.warns(UnresolvedWarning, match="1 of 300 .* in 1 another word is just as near"):
        detect(code, chips, impl=impl)


@pytest.mark.parametrize("name", ["8x13", "16x33", "welch-8x12"])
def test_a_near_thing_in_fading_is_no_tie(name):
    code = Code.named(name)
    gains = oracles.rayleigh_gains(code, 20_000)
    _, chips = transmit(code, 20_000, 14, gains)
    assert not Detector(code, "ml")(chips, gains).unresolved.any()


@pytest.mark.parametrize("impl", ["cpp", "python"])
def test_priors_choose_between_words_with_the_same_chips_however_small_the_noise(impl):
    code, rng = Code.standard(4), np.random.default_rng(1)
    words = np.array(list(itertools.product((0, 1), repeat=10)))
    all_chips = spread(code, words, modulation="4pam")
    chips, priors = all_chips[rng.integers(1024, size=60)], rng.normal(0, 2, (60, 10))
    fits = np.abs(chips[:, None] - all_chips).max(axis=2) < 1e-4
    assert (fits.sum(axis=1) > 1).sum() > 10
    likeliest = words[np.where(fits, priors @ words.T, -np.inf).argmax(axis=1)]
    decide = Detector(code, noise_var=1e-7, modulation="4pam", impl=impl)
    assert np.array_equal(decide(chips, priors=priors).bits, likeliest)
