# SPDX-License-Identifier: GPL-3.0-or-later
"""Searches go on until the word fits, and soft ones know what they may have missed."""

import numpy as np
import pytest
from gnuradio.ud_cdma import Code, Detector, channels, detect, noise_variance, soft_detect
from oracles import transmit, variance

PLUS = Code.named("plus-32x81")
NEAR_FAR = 10 ** (np.linspace(0, 6, 81) / 20)


def faded_qpsk(symbols, ebn0_db, **fading):
    code, rng = Code.standard(16), np.random.default_rng(6)
    bits = rng.integers(0, 2, (symbols, 66))
    gains = channels.Fading(33, seed=7, chips=16, **fading).draw(symbols)[0]
    noise_var = noise_variance(code, ebn0_db, modulation="qpsk")
    clean = channels.superpose(code, bits, gains, modulation="qpsk")
    return code, bits, channels.add_noise(clean, noise_var, rng), gains, noise_var


def farther_than_sent(symbols, ebn0_db, stated=1.0):
    code, sent, chips, gains, noise_var = faded_qpsk(symbols, ebn0_db, gain_per_chip=True)
    found = detect(code, chips, gains=gains, noise_var=stated * noise_var, modulation="qpsk")
    left = [chips - channels.superpose(code, b, gains, modulation="qpsk") for b in (found, sent)]
    ours, true = (np.abs(left) ** 2).sum(axis=(2, 3))
    return np.sum(ours > true + 1e-3)


@pytest.mark.parametrize(
    ("noise_var", "impl"), [(None, "cpp"), (0, "cpp"), (1e-6, "cpp"), (None, "python")]
)
def test_without_noise_near_far_makes_no_error(noise_var, impl):
    sent, chips = transmit(PLUS, 150 if impl == "cpp" else 5, None, NEAR_FAR, seed=3)
    assert np.array_equal(detect(PLUS, chips, gains=NEAR_FAR, noise_var=noise_var, impl=impl), sent)


def test_without_noise_an_overloaded_matrix_of_no_family_makes_no_error():
    code = Code(np.random.default_rng(0).standard_normal((24, 60)))
    sent, chips = transmit(code, 60)
    assert np.array_equal(detect(code, chips), sent)


@pytest.mark.parametrize("scale", [1, 0.3j])
@pytest.mark.parametrize(
    "name", ["plus-32x81", "plus-64x193", "64x150", "chang-weldon-16x48", "lindstrom-15x32"]
)
def test_a_code_with_some_rows_negated_keeps_its_searches(name, scale, impl):
    rng, matrix = np.random.default_rng(4), Code.named(name).matrix
    matrix = rng.permutation(matrix, axis=1) * rng.choice([-1, 1], (len(matrix), 1))
    code = Code(matrix * scale)
    sent, chips = transmit(Code(matrix), 50, 35)
    for detector in ("nda", "fda-plus"):
        bits, unresolved, _ = Detector(code, detector, impl=impl)(chips * scale)
        assert np.array_equal(bits, sent) and not unresolved.any()


@pytest.mark.parametrize(
    ("ebn0_db", "stated", "symbols", "most"), [(10, 1, 200, 1), (13, 0.5, 60, 1), (13, 0, 100, 3)]
)
def test_few_words_are_farther_than_the_one_sent(ebn0_db, stated, symbols, most):
    assert farther_than_sent(symbols, ebn0_db, stated) <= most


@pytest.mark.slow
@pytest.mark.parametrize("ebn0_db", [10, 12, 16])
def test_at_most_two_words_in_a_thousand_are_farther_than_the_one_sent(ebn0_db):
    assert farther_than_sent(3000, ebn0_db) <= 6


def test_hopeless_input_loses_the_widest_beams_until_a_word_fits():
    """Only those beams find the hard word, so whether it is found tells whether they ran."""
    code = Code(np.random.default_rng(0).standard_normal((24, 72)))
    sent, chips = transmit(code, 24)
    easy, hard = 0, 20  # which take the narrowest beam, and the widest
    noise = np.random.default_rng(1).permutation(chips.ravel()).reshape(chips.shape)[:8]
    decide, found = Detector(code), []
    for symbols in (noise, chips[easy]):
        decide(symbols)
        found.append(np.array_equal(decide(chips[hard]).bits, sent[hard]))
    assert found == [False, True]


def assert_calibrated(llrs, sent):
    """In each band, the wrong bits are within a factor of 3 of what the LLRs promise. They come
    several to a word, so a few more are allowed either way."""
    sizes, wrong = np.abs(llrs).ravel(), ((llrs > 0) != sent).ravel()
    bands = np.digitize(sizes, [1, 2, 4, 6, 8, 11.9])
    found, promised = (np.bincount(bands, each) for each in (wrong, 1 / (1 + np.exp(sizes))))
    assert (found <= 3 * promised + 3).all() and (promised <= 3 * found + 15).all()


@pytest.mark.parametrize(
    ("name", "ebn0_db", "symbols"),
    [
        *[("plus-32x81", 11.6, 1500), ("plus-32x81", 9, 100), ("plus-64x193", 15, 100)],
        *[("64x193", 17, 400), ("welch-16x33", 8, 800)],
    ],
)
def test_fast_is_as_right_as_detect_and_calibrated(name, ebn0_db, symbols):
    code = Code.named(name)
    (sent, chips), noise_var = transmit(code, symbols, ebn0_db), variance(code, ebn0_db)
    llrs = soft_detect(code, chips, noise_var, method="fast")
    errors = np.sum(detect(code, chips, noise_var=noise_var) != sent)
    assert np.sum((llrs > 0) != sent) <= 1.1 * errors
    assert_calibrated(llrs, sent)


@pytest.mark.parametrize("gain_per_chip", [False, True])
@pytest.mark.parametrize(("ebn0_db", "with_priors"), [(4, False), (10, False), (6, True)])
def test_fast_is_calibrated_in_fading(ebn0_db, gain_per_chip, with_priors):
    code, sent, chips, gains, noise_var = faded_qpsk(200, ebn0_db, gain_per_chip=gain_per_chip)
    priors = np.random.default_rng(8).normal(2.0 * sent - 1, np.sqrt(2)) if with_priors else None
    options = {"gains": gains, "modulation": "qpsk", "priors": priors}
    assert_calibrated(soft_detect(code, chips, noise_var, method="fast", **options), sent)


@pytest.mark.parametrize("with_priors", [False, True])
@pytest.mark.parametrize(("name", "modulation"), [("plus-32x81", "bpsk"), ("welch-12x16", "4pam")])
def test_a_list_that_drops_paths_is_alike_in_cpp_and_python(name, modulation, with_priors):
    code, rng = Code.named(name), np.random.default_rng(9)
    sent = rng.integers(0, 2, (3, code.users * code.points(modulation).bits))
    noise_var = noise_variance(code, 12 if modulation == "bpsk" else 6, modulation=modulation)
    gains = None if modulation == "bpsk" else rng.uniform(0.7, 1.3, code.users)
    clean = channels.superpose(
        code, sent, np.ones(81) if gains is None else gains, modulation=modulation
    ).real
    chips = channels.add_noise(clean, noise_var, rng)
    priors = rng.normal(2.0 * sent - 1, np.sqrt(2)) if with_priors else None
    options = {"method": "fast", "gains": gains, "modulation": modulation, "priors": priors}
    cpp, python = (
        soft_detect(code, chips, noise_var, impl=i, **options) for i in ("cpp", "python")
    )
    np.testing.assert_allclose(cpp, python, atol=0.05)


def test_with_the_true_noise_a_symbol_does_not_depend_on_those_before_it():
    """Only words in strong noise get the wider beams here, which must not pass for a low guess."""
    code, _, chips, gains, noise_var = faded_qpsk(3000, 4, antennas=2, gain_per_chip=True)
    chips = chips if chips.ndim == 3 else chips[:, 0]
    forwards, backwards = (
        Detector(code, noise_var=noise_var, modulation="qpsk")(chips[::step], gains[::step])
        for step in (1, -1)
    )
    assert 0.1 < forwards.unresolved.mean() < 0.5
    assert np.array_equal(forwards.bits, backwards.bits[::-1])
    assert np.array_equal(forwards.unresolved, backwards.unresolved[::-1])


@pytest.mark.parametrize(("antennas", "ebn0_db"), [(2, 5), (1, 14)])
def test_the_dense_searches_are_alike_in_cpp_and_python(antennas, ebn0_db):
    code, sent, chips, gains, noise_var = faded_qpsk(
        30, ebn0_db, antennas=antennas, gain_per_chip=True
    )
    chips = chips if chips.ndim == 3 else chips[:, 0]
    cpp, python = (
        Detector(code, noise_var=noise_var, modulation="qpsk", impl=impl)(chips, gains)
        for impl in ("cpp", "python")
    )
    assert np.array_equal(cpp.bits, python.bits) and (cpp.bits != sent).mean() < 0.005
    assert np.array_equal(cpp.unresolved, python.unresolved) and cpp.unresolved.any()
