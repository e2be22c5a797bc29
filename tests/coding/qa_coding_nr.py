# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC codes and CRCs of 5G NR, and puncturing and repetition in any code."""

import hashlib
import itertools
import pickle

import numpy as np
import pytest
from gnuradio.ud_cdma import Code, coding, link, noise_variance, sim
from gnuradio.ud_cdma.channels import add_noise
from gnuradio.ud_cdma.coding import CRC, LDPC, Convolutional

# (info_bits, coded_bits): the start of the SHA-256 of the word for `message(info_bits)`. The words
# are those of Sionna 2.2's LDPC5GEncoder. It does not repeat bits, so the last four are its whole
# circular buffer, read round as section 5.4.2.1 says.
DIGESTS = {
    (40, 200): "ee3410457b95",
    (40, 60): "07420a3448e4",
    (176, 528): "7356a7e8718f",
    (192, 960): "5bc63e213d75",
    (193, 400): "53146f91f37f",
    (292, 365): "418928ab10a6",
    (293, 366): "23af6d0eb747",
    (560, 2800): "0cd7249c12a2",
    (561, 1122): "4bc804b91778",
    (640, 3200): "538a82117534",
    (641, 957): "d3fd2b8fe89c",
    (641, 956): "d4f2daa58e6a",
    (1000, 1100): "6ab5ad9f20a2",
    (3824, 5708): "4a09327f7a07",
    (3825, 11475): "c71eb58e7c25",
    (3840, 19200): "d1b87a0aac78",
    (8448, 25344): "772f949bf0de",
    (8448, 9504): "ee256007adb0",
    (100, 500): "26853d58e475",
    (700, 3500): "8de9bfdae2b1",
    (4500, 13500): "38b1164b8a64",
    (4900, 14700): "81a942eef993",
    (5200, 15600): "4bbcf1300d04",
    (5500, 16500): "7a130a24fde6",
    (6000, 18000): "2fb0c3b70f3d",
    (7000, 21000): "f87ce1ab6084",
    (7500, 22500): "1cab55ba00b9",
    (830, 4150): "3245294b768c",
    (880, 4400): "47d28781c19d",
    (40, 700): "6949d7a4946c",
    (1000, 8000): "0fe89d25e1b4",
    (4000, 15000): "3f634b3e6862",
    (8448, 30000): "1b482691e418",
}


def message(bits):
    data = hashlib.shake_128(b"NR").digest(bits)
    return np.frombuffer(data, np.uint8) & 1


def through_noise(codec, words, ebn0_db):
    rng = np.random.default_rng(1)
    info = rng.integers(0, 2, (words, codec.info_bits), np.uint8)
    mean = 4 * codec.rate * 10 ** (ebn0_db / 10)
    return info, add_noise(mean * (np.float32(2) * codec.encode(info) - 1), 2 * mean, rng)


@pytest.mark.parametrize(("sizes", "digest"), DIGESTS.items(), ids=str)
def test_words_are_those_of_an_independent_encoder_and_decode(sizes, digest):
    codec, info = LDPC.nr(*sizes), message(sizes[0])
    word = codec.encode(info)
    assert hashlib.sha256(word.tobytes()).hexdigest()[:12] == digest
    decoded = codec.decode(30.0 * word - 15)
    assert decoded.checked and (decoded.bits == info).all()


def test_extrinsic_llrs_of_punctured_and_repeated_bits_are_exact_on_a_tree(simd_target):
    checks, sent = [[0, 1, 2], [2, 3, 4]], [4, 0, 1, 3, 0, 4, 4]
    codec = LDPC(5, checks, sent=sent)
    words = codec.encode(list(itertools.product((0, 1), repeat=3)))
    llrs = np.random.default_rng(1).uniform(-0.6, 0.6, (20, 7))  # so that no message is shrunk
    weights = np.exp(llrs @ words.T)
    exact = np.log(weights @ words) - np.log(weights @ (1 - words)) - llrs
    decode = codec.decoder()
    decode(llrs)  # a call stops once the checks hold, and the tree is two deep
    np.testing.assert_allclose(decode(llrs).extrinsic, exact, atol=0.01)


def test_punctured_columns_are_left_out_of_the_word():
    whole = LDPC.wimax(576)
    codec = pickle.loads(pickle.dumps(LDPC.wimax(576, punctured=range(24))))
    assert (codec.info_bits, codec.coded_bits) == (288, 552)
    info, llrs = through_noise(codec, 20, 4)
    np.testing.assert_array_equal(codec.encode(info), whole.encode(info)[:, 24:])
    np.testing.assert_array_equal(codec.decode(llrs).bits, info)


@pytest.mark.parametrize(
    ("bits", "powers"),
    [
        (11, (11, 10, 9, 5, 0)),
        (16, (16, 12, 5, 0)),
        (24, (24, 23, 18, 17, 14, 11, 10, 7, 6, 5, 4, 3, 1, 0)),
    ],
)
def test_a_word_with_its_crc_is_a_multiple_of_the_standards_polynomial(bits, powers):
    inner, info = LDPC.wimax(576), message(288 - bits)
    sealed = CRC(inner, bits=bits).encode(info)[:288]
    np.testing.assert_array_equal(sealed[:-bits], info)
    for first in range(len(info)):
        sealed[first + bits - np.array(powers)] ^= sealed[first]
    assert not sealed.any()


@pytest.mark.parametrize("inner", [LDPC.nr(56, 168, iterations=2), Convolutional(56)], ids=repr)
def test_a_short_crc_that_is_tried_in_many_rounds_vouches_for_no_noise(inner):
    decode, rng = CRC(inner, bits=11).decoder(), np.random.default_rng(1)
    for _ in range(20):  # in which about 20 words pass the CRC
        assert not decode(rng.normal(0, 1.5, (2000, inner.coded_bits))).checked.any()


@pytest.mark.parametrize("bits", CRC.SIZES)
def test_a_crc_checks_right_words_and_not_silence(bits):
    codec = CRC(LDPC.nr(160 + bits, 500), bits=bits)
    info, llrs = through_noise(codec, 200, 2)
    decoded = codec.decode(llrs)
    right = (decoded.bits == info).all(axis=1)
    assert 0.8 < right.mean() < 1
    np.testing.assert_array_equal(decoded.checked, right)
    assert not codec.decode(np.zeros(500)).checked


@pytest.mark.parametrize(
    ("fec", "frame_bits", "name", "sizes"),
    [
        ("NR-1/3+CRC16", 160, "nr-1/3+crc16", (160, 528)),
        ("nr", None, "nr", (1024, 2048)),
        ("nr-5/7+crc11", 29, "nr-5/7+crc11", (29, 56)),
        ("conv+crc32", 8, "conv-1/2+crc", (8, 92)),
        ("ldpc+crc24", None, "ldpc-1/2+crc24", (1128, 2304)),
    ],
)
def test_names(fec, frame_bits, name, sizes):
    codec = coding.named(fec, frame_bits)
    assert (codec.name, codec.info_bits, codec.coded_bits) == (name, *sizes)


def test_the_loop_and_a_sweep_carry_20_byte_packets():
    code, codec = Code.standard(8), coding.named("nr-1/3+crc16", 160)
    rng = np.random.default_rng(1)
    info = rng.integers(0, 2, (4, 13, 160))
    noise_var = noise_variance(code, 5, rate=codec.rate)
    chips = add_noise(coding.encode(code, codec, info), noise_var, rng)
    frames = coding.FrameDecoder(code, codec).decode(chips, noise_var)
    assert frames.checked.all() and (frames.bits == info).all()
    sweep = sim.Sweep(code, "ep", [1, 5], fec=codec.name, frame_bits=160, max_bits=8000)
    low, high = sim.run(sweep, workers=1).points
    assert low.fer > 0.5 and high.fer == 0 and high.bits == 160 * high.frames


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: LDPC.nr(39, 100), "info_bits=39: .* from 40 to 8448"),
        (lambda: LDPC.nr(100, 100), "coded_bits=100: .* from 101"),
        (lambda: LDPC.nr(4000, 20000), "info_bits=4000: .* at most 3840"),
        (lambda: LDPC.nr(100, 101), "coded_bits=101: .* even without noise"),
        (lambda: LDPC.wimax(576, punctured=range(200)), "even without noise"),
        (lambda: LDPC.wimax(576, punctured=range(576)), "no column is sent"),
        (lambda: LDPC.wimax(576, punctured=[576]), "punctured=576: .* from 0 to 575"),
        (lambda: LDPC.wimax(576, punctured=24), "punctured=24: must list columns"),
        (lambda: CRC(Convolutional(), bits=8), "bits=8: must be 11, 16, 24 or 32"),
        (lambda: coding.named("nr+crc8"), "a CRC has 11, 16, 24 or 32 bits"),
        (lambda: coding.named("nr+crc16", 23), "frame_bits=23: .* from 24 to 8432"),
        (lambda: link.Transmitter(Code.standard(8), radios=2, radio=0, fec="nr"), "fec='nr'"),
    ],
)
def test_a_bad_argument_is_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
