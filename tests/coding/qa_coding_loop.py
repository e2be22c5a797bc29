# SPDX-License-Identifier: GPL-3.0-or-later
"""Iterative detection and decoding on arrays."""

import numpy as np
import pytest
from gnuradio.ud_cdma import Code, coding, model
from gnuradio.ud_cdma.channels import Fading, add_noise, superpose
from gnuradio.ud_cdma.coding import CRC, LDPC, Convolutional, Decoded, FrameDecoder

pytestmark = pytest.mark.filterwarnings(r"ignore:\d+ of \d+ frames did not converge")

CODE, SHORT = Code.standard(8), Convolutional(121, "2/3")  # 191 bits, so a symbol is part full


def uplink(code, codec, frames, ebn0_db, modulation="bpsk", fade=None, seed=1):
    """The information, and `decode`'s chips, noise_var and gains. `fade` is in symbols."""
    rng, points = np.random.default_rng(seed), model.modulation(modulation)
    info = rng.integers(0, 2, (frames, code.users, codec.info_bits), np.uint8)
    noise_var = code.bit_energy / points.bits / codec.rate / 2 / 10 ** (ebn0_db / 10)
    chips, gains = coding.encode(code, codec, info, modulation=modulation), None
    if fade:
        gains = Fading(code.users, seed=seed, block_symbols=fade).draw(len(chips))[0]
        sent = points.map(coding.coded_bits(code, codec, info, modulation=modulation))
        chips = (gains * sent) @ code.matrix.T
    return info, add_noise(chips, noise_var, rng), noise_var, gains


def fer(bits, info):
    return (bits != info).any(axis=2).mean()


def test_each_user_sends_its_own_word_in_its_own_order_and_zeros_fill_the_last_symbol():
    info, *_ = uplink(CODE, SHORT, 2, 0)
    sent = coding.coded_bits(CODE, SHORT, info, modulation="qpsk").reshape(2, 96, 13, 2)
    for user in 0, 12:
        word = SHORT.encode(info[1, user])[coding.interleaver(191, user)]
        assert sent[1, :, user].ravel().tolist() == [*word, 0]


@pytest.mark.parametrize(
    ("chips", "ebn0_db", "frames"), [(8, 4.2, 100), (16, 5, 20), (32, 8.5, 4), (64, 12.5, 1)]
)
def test_the_loop_reaches_a_fer_of_1e_2_where_one_round_loses_most(chips, ebn0_db, frames):
    code, codec = Code.standard(chips), Convolutional(1024)
    info, received, noise_var, _ = uplink(code, codec, frames, ebn0_db)
    assert fer(coding.decode(code, codec, received, noise_var), info) <= 1e-2
    assert fer(coding.decode(code, codec, received, noise_var, rounds=1), info) > 0.5


@pytest.mark.parametrize(
    ("modulation", "fade", "ebn0_db"),
    [
        ("qpsk", None, 5),
        ("4pam", None, 13),
        ("16qam", None, 13),
        ("bpsk", 1, 5),
        ("qpsk", 1, 6),
        ("bpsk", 16, 6),
    ],
)
def test_more_rounds_lose_fewer_frames(modulation, fade, ebn0_db):
    codec = Convolutional(512)
    info, *received = uplink(CODE, codec, 6, ebn0_db, modulation, fade)
    decoder = FrameDecoder(CODE, codec, modulation=modulation)
    one, many = (fer(decoder.decode(*received, rounds=n).bits, info) for n in (1, 20))
    assert many < 0.08 and one > many + 0.15


@pytest.mark.parametrize("modulation", model.MODULATIONS)
def test_without_interference_the_detector_gives_the_exact_llrs(impl, modulation):
    code, points = Code([[1, 1], [1, -1]]), model.modulation(modulation)
    _, chips, noise_var, _ = uplink(code, SHORT, 1, 3, modulation)
    decoder = FrameDecoder(code, SHORT, modulation=modulation, impl=impl)
    decoder.round(chips, noise_var)
    likely = np.exp(
        -(np.abs((chips @ code.matrix / 2)[..., None] - points.points) ** 2) / noise_var
    )
    labels = np.array(list(np.ndindex((2,) * points.bits)))
    exact = np.log(likely @ labels / (likely @ (1 - labels))).reshape(len(chips), -1)
    np.testing.assert_allclose(decoder.detected, exact, atol=1e-3)


@pytest.mark.parametrize("fade", [None, 1, 20])
@pytest.mark.parametrize("modulation", model.MODULATIONS)
def test_the_compiled_loop_equals_its_reference(simd_target, modulation, fade):
    _, chips, noise_var, gains = uplink(CODE, SHORT, 1, 4, modulation, fade)
    chips[7, 2] = np.nan
    pair = [
        FrameDecoder(CODE, SHORT, modulation=modulation, impl=each) for each in ("cpp", "python")
    ]
    for _ in range(3):
        ours, reference = (np.tanh(each.round(chips, noise_var, gains).llrs / 4) for each in pair)
        np.testing.assert_allclose(ours, reference, atol=0.01)
    np.testing.assert_allclose(*(np.tanh(each.posterior / 4) for each in pair), atol=0.01)
    np.testing.assert_allclose(pair[0].detected[7], 0, atol=1e-6)


@pytest.mark.parametrize("modulation", ["qpsk", "4pam"])
def test_the_compiled_loop_follows_fades_that_are_cut_anew_in_each_round(modulation):
    """Long runs of gains share a filter, and short ones go in lanes."""
    _, chips, noise_var, gains = uplink(CODE, SHORT, 1, 12, modulation, fade=24)
    chips[[3, 4, 50]] = np.nan
    own, reference = (
        FrameDecoder(CODE, SHORT, modulation=modulation, detector="ep", impl=impl)
        for impl in ("cpp", "python")
    )
    for run in (1, 24, 24, 3, 12):
        told = gains * (1 + 1e-4 * (np.arange(len(gains)) // run))[:, None]
        for decoder in (own, reference):
            decoder.round(chips, noise_var, told)
        np.testing.assert_allclose(own.detected, reference.detected, 0.02, 0.02)


@pytest.mark.parametrize(
    "codec", [Convolutional(256), CRC(Convolutional(288)), LDPC.wimax(576)], ids=repr
)
def test_the_loop_stops_early_and_flags_the_words_that_it_lost(impl, codec):
    decoder = FrameDecoder(CODE, codec, impl=impl)
    info, *received = uplink(CODE, codec, 3, 8)
    good = decoder.decode(*received)
    assert fer(good.bits, info) == 0 and good.checked.all() and good.rounds.max() <= 6
    info, *received = uplink(CODE, codec, 2, 0)
    poor = decoder.decode(*received, rounds=4)
    assert not poor.checked[(poor.bits != info).any(axis=2)].any()
    assert not poor.checked.all() and poor.rounds.tolist() == [4, 4]


@pytest.mark.parametrize(
    ("impl", "detector"),
    [
        *(("cpp", name) for name in coding.DETECTORS if name != "mmse-sic"),
        ("python", "ep"),
        ("python", "mmse-pic"),
    ],
)
def test_each_detector_gains_from_rounds_at_two_antennas_with_a_gain_for_each_chip(impl, detector):
    code, codec, rng = Code.standard(4), Convolutional(128), np.random.default_rng(1)
    info = rng.integers(0, 2, (4, 5, 128), np.uint8)
    sent = coding.coded_bits(code, codec, info, modulation="qpsk")
    gains = Fading(5, seed=1, antennas=2, gain_per_chip=True, chips=4).draw(len(sent))[0]
    chips = add_noise(superpose(code, sent, gains, modulation="qpsk"), 1.8, rng)
    decoder = FrameDecoder(code, codec, modulation="qpsk", detector=detector, impl=impl)
    one, many = ((decoder.decode(chips, 1.8, gains, rounds=n).bits != info).sum() for n in (1, 4))
    assert 2 * many < one


def test_the_ira_code_works_within_1_5_db_of_the_limit():
    codec = LDPC.ira(8192)
    info, chips, noise_var, _ = uplink(CODE, codec, 2, coding.limit_db(CODE, 0.5) + 1.5)
    assert fer(coding.decode(CODE, codec, chips, noise_var), info) == 0


class Repetition(coding.Codec):
    def __init__(self):
        super().__init__(100, 400)

    def encode(self, info):
        return np.tile(info, 4)

    def decode(self, llrs):
        sums = llrs.reshape(-1, 4, 100).sum(axis=1)
        return Decoded(np.tile(sums, 4) - llrs, sums, np.exp(-np.abs(sums)).sum(axis=1))


def test_a_users_own_codec_joins_the_loop():
    info, *received = uplink(CODE, Repetition(), 4, 9)
    decoder = FrameDecoder(CODE, Repetition())
    one, many = ((decoder.decode(*received, rounds=n).bits != info).sum() for n in (1, 20))
    assert many <= 2 and one > 20


@pytest.mark.parametrize("gain", [1e-18, 1, 1e18])
@pytest.mark.parametrize("code", [CODE, CODE.subset([3]), Code.standard(16)], ids=str)
def test_without_noise_every_word_comes_through_at_any_scale(impl, code, gain):
    info, chips, *_ = uplink(code, Convolutional(256), 1, 300)
    got = FrameDecoder(code, Convolutional(256), impl=impl).decode(chips * gain, 0, gain)
    assert fer(got.bits, info) == 0 and got.checked.all()


@pytest.mark.parametrize("modulation", ["bpsk", "16qam"])
@pytest.mark.parametrize(
    ("scale", "noise_var"),
    [(1, 0), (1, 1e-300), (1, 1e300), (0, 1), (1e5, 1), (1e30, 1), (np.nan, 1), (np.inf, 0)],
)
def test_nonsense_gives_finite_llrs_and_is_flagged(impl, modulation, scale, noise_var):
    decoder = FrameDecoder(CODE, Convolutional(256), modulation=modulation, impl=impl)
    chips = add_noise(np.zeros((decoder.symbols, 8), "c8"), 4, np.random.default_rng(1))
    got = decoder.decode((chips.view("f4") * np.float32(scale)).view("c8"), noise_var, rounds=40)
    assert np.isfinite(got.llrs).all() and np.isfinite(decoder.posterior).all()
    assert not got.checked.any()


def test_lost_symbols_and_a_silent_user_cost_the_others_nothing(impl):
    codec = Convolutional(256)
    info, chips, noise_var, _ = uplink(CODE.subset(range(12)), codec, 1, 8)
    chips[::25], chips[3, 0] = np.nan, 1e20
    got = FrameDecoder(CODE, codec, impl=impl).decode(chips, noise_var, [1] * 12 + [0])
    assert fer(got.bits[:, :12], info) == 0
    assert got.checked.tolist() == [[True] * 12 + [False]]


@pytest.mark.parametrize(
    ("fec", "frame_bits", "sizes"),
    [
        ("conv", None, (1024, 2060)),
        (" Conv-1/3+CRC", 100, (100, 414)),
        ("ira+crc", 480, (480, 1024)),
        ("ldpc", None, (1152, 2304)),
        ("ldpc-3/4B", 432, (432, 576)),
        ("LDPC-2/3+crc", None, (1504, 2304)),
    ],
)
def test_a_name_gives_its_codec(fec, frame_bits, sizes):
    codec = coding.named(fec, frame_bits)
    assert (codec.info_bits, codec.coded_bits) == sizes


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: coding.decode(CODE, SHORT, np.ones((200, 8)), 1), "whole frames of 191 symbols"),
        (lambda: coding.decode(CODE, SHORT, np.ones(1000), 1), "191 symbols, which is 1528 chips"),
        (lambda: coding.decode(CODE, SHORT, np.ones((191, 8)), np.nan), "noise_var=nan"),
        (lambda: coding.decode(CODE, SHORT, np.ones((191, 8)), 1, rounds=0), "rounds=0"),
        (lambda: coding.decode(CODE, SHORT, np.ones((96, 8)), 1, modulation="qpsk"), "complex"),
        (lambda: coding.encode(CODE, SHORT, np.ones((2, 121))), r"must be \(frames, 13, 121\)"),
        (lambda: FrameDecoder(CODE, "conv"), "codec='conv': must be a coding.Codec"),
        (lambda: FrameDecoder(CODE, SHORT, detector="ml"), "detector='ml': must be one of ep"),
        (lambda: FrameDecoder(CODE, Repetition(), impl="cpp"), "only the built-in codecs"),
        (lambda: FrameDecoder(Code.standard(64), Convolutional(65536)), "at most 43464 with 193"),
        (
            lambda: coding.named("turbo"),
            "fec='turbo': must be an alist file that exists, or one of conv, ",
        ),
        (lambda: coding.named("ldpc", 1024), "from 288 to 1152, in steps of 48"),
        (lambda: coding.named("conv", 70000), "frame_bits=70000: .* to 65536"),
    ],
)
def test_a_bad_argument_is_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
