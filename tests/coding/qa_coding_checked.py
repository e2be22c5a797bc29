# SPDX-License-Identifier: GPL-3.0-or-later
"""Under 1 in 10,000 checked words is wrong, and at a good SNR most words check."""

import numpy as np
import pytest
from gnuradio.ud_cdma import Code, coding, noise_variance
from gnuradio.ud_cdma.channels import add_noise
from gnuradio.ud_cdma.coding import CRC, LDPC, Convolutional, FrameDecoder
from scipy.stats import poisson

HAMMING = LDPC(7, [[0, 1, 2, 4], [0, 1, 3, 5], [0, 2, 3, 6]])


def alone(codec, ebn0_db, words, overstated=1):
    """Which words of one user checked, and which are wrong."""
    rng = np.random.default_rng(1)
    info = rng.integers(0, 2, (words, codec.info_bits), np.uint8)
    mean = 4 * codec.rate * 10 ** (ebn0_db / 10)
    llrs = add_noise(mean * (np.float32(2) * codec.encode(info) - 1), 2 * mean, rng)
    decoded = codec.decode(overstated * llrs)
    return decoded.checked, (decoded.bits != info).any(axis=1)


def in_the_loop(code, codec, ebn0_db, words, overstated=1):
    rng = np.random.default_rng(1)
    info = rng.integers(0, 2, (words // code.users, code.users, codec.info_bits), np.uint8)
    noise_var = noise_variance(code, ebn0_db, rate=codec.rate)
    chips = add_noise(coding.encode(code, codec, info), noise_var, rng)
    got = FrameDecoder(code, codec).decode(chips, noise_var / overstated)
    return got.checked, (got.bits != info).any(axis=2)


def assert_trustworthy(checked, wrong):
    """Few words cannot show so low a rate, so this allows what it gives in 19 runs of 20."""
    assert np.sum(checked & wrong) <= poisson.ppf(0.95, 1e-4 * checked.sum() + 1e-9)


@pytest.mark.parametrize("overstated", [1, 2])
@pytest.mark.parametrize(
    ("codec", "ebn0_db", "words"),
    [
        (Convolutional(8), 2, 50_000),
        (Convolutional(256), 3, 5000),
        (Convolutional(128, "3/4"), 4.5, 10_000),
        (LDPC.wimax(576, "5/6", iterations=10), 3.5, 16_000),
        (LDPC.ira(256, iterations=10), 2.5, 2000),
        (HAMMING, 6, 50_000),
    ],
    ids=str,
)
def test_where_many_words_are_wrong_those_do_not_check(codec, ebn0_db, words, overstated):
    checked, wrong = alone(codec, ebn0_db, words, overstated)
    assert wrong.sum() > 10
    assert_trustworthy(checked, wrong)


@pytest.mark.parametrize("overstated", [1, 2])
def test_nor_do_they_in_the_loop(overstated):
    checked, wrong = in_the_loop(Code.standard(8), Convolutional(256), 3.2, 3000, overstated)
    assert wrong.sum() > 10
    assert_trustworthy(checked, wrong)


@pytest.mark.parametrize("overstated", [1, 2])
@pytest.mark.parametrize(
    ("codec", "ebn0_db"),
    [
        (Convolutional(1024), 5),
        (Convolutional(64), 6),
        (Convolutional(1024, "3/4"), 6.5),
        (CRC(Convolutional(1024)), 4),
        (LDPC.wimax(2304), 2.5),
        (LDPC.wimax(576), 4),
        (LDPC.wimax(576, "5/6"), 6),
        (LDPC.ira(256, iterations=50), 5),
        (LDPC.ira(8192, iterations=50), 2),
        (HAMMING, 13),
    ],
    ids=str,
)
def test_at_a_good_snr_most_words_check(codec, ebn0_db, overstated):
    checked, _ = alone(codec, ebn0_db, 48, overstated)
    assert checked.mean() > 0.85


@pytest.mark.slow
@pytest.mark.parametrize("overstated", [1, 2])
@pytest.mark.parametrize(
    ("fec", "frame_bits", "levels", "words"),
    [
        ("conv", 64, (2, 3, 4, 5), 30_000),
        ("conv", 1024, (3, 3.5, 4, 4.5), 10_000),
        ("conv-3/4", 256, (5, 6, 7), 15_000),
        ("conv+crc", 64, (3, 5), 20_000),
        ("ldpc", 288, (5, 6), 8000),
        ("ldpc-5/6", 480, (8, 9), 8000),
        ("ira", 256, (3, 4, 5), 12_000),
        ("ira", 8192, (2.8,), 500),
    ],
)
def test_in_the_loop_under_1_in_10_000_checked_words_is_wrong(
    fec, frame_bits, levels, words, overstated
):
    code, codec = Code.standard(8), coding.named(fec, frame_bits)
    for ebn0_db in levels:
        checked, wrong = in_the_loop(code, codec, ebn0_db, words, overstated)
        print(ebn0_db, "dB:", np.sum(checked & wrong), "wrong of", checked.sum(), "checked")
        assert_trustworthy(checked, wrong)
    assert checked.mean() > 0.3
