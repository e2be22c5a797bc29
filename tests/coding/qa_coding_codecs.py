# SPDX-License-Identifier: GPL-3.0-or-later
"""The codecs alone, against exhaustive sums, gr-fec, zlib and AFF3CT's curve."""

import itertools
import pickle
import zlib

import numpy as np
import pytest
from gnuradio.ud_cdma import coding
from gnuradio.ud_cdma.coding import CRC, LDPC, Convolutional, reference
from gnuradio.ud_cdma.testing import run_block
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

RATES = ["1/3", "1/2", "2/3", "3/4"]
WIMAX_RATES = {"1/2": 12, "2/3A": 16, "2/3B": 16, "3/4A": 18, "3/4B": 18, "5/6": 20}  # of 24
SMALL = [Convolutional(100), LDPC.wimax(576), CRC(Convolutional(100, "2/3"))]


def all_words(bits):
    return np.array(list(itertools.product((0, 1), repeat=bits)), np.uint8)


def through_noise(codec, words, ebn0_db, seed=1):
    """Random information, and the LLRs of its coded bits."""
    rng = np.random.default_rng(seed)
    info = rng.integers(0, 2, (words, codec.info_bits), np.uint8)
    noise_var = 0.5 / codec.rate / 10 ** (ebn0_db / 10)
    noise = rng.normal(0, noise_var**0.5, (words, codec.coded_bits))
    return info, 2 * (2.0 * codec.encode(info) - 1 + noise) / noise_var


def summed(codec, llrs):
    """Extrinsic and information LLRs, by a sum over all codewords."""
    info = all_words(codec.info_bits)
    coded = codec.encode(info)
    scores = llrs @ coded.T

    def marginals(bits):
        sides = [np.where(bits == value, scores[..., None], -1e9) for value in (1, 0)]
        return logsumexp(sides[0], axis=1) - logsumexp(sides[1], axis=1)

    return np.clip(marginals(coded) - llrs, -40, 40), np.clip(marginals(info), -40, 40)


def dense(codec):
    matrix = np.zeros((len(codec.parity_checks), codec.coded_bits), np.float32)
    for row, check in zip(matrix, codec.parity_checks, strict=True):
        row[check] = 1
    return matrix


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("info_bits", [1, 8])
def test_bcjr_equals_exhaustive_summation(simd_target, rate, info_bits):
    codec = Convolutional(info_bits, rate)
    _, llrs = through_noise(codec, 19, 1)
    extrinsic, info = summed(codec, llrs)
    for got in codec.decode(llrs), reference.bcjr(llrs, info_bits, rate):
        np.testing.assert_allclose(np.clip(got[0], -40, 40), extrinsic, atol=2e-3)
        np.testing.assert_allclose(np.clip(got[1], -40, 40), info, atol=2e-3)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("info_bits", [42, 43, 200])  # the kernel works in blocks of 48 steps
def test_bcjr_equals_its_reference_on_longer_words(simd_target, rate, info_bits):
    codec = Convolutional(info_bits, rate)
    _, llrs = through_noise(codec, 3, 2)
    for got, expected in zip(
        codec.decode(llrs), reference.bcjr(llrs, info_bits, rate), strict=False
    ):
        np.testing.assert_allclose(got, np.clip(expected, -40, 40), atol=2e-3)


def test_rate_one_half_has_the_bits_of_gr_fec():
    from gnuradio import fec

    info = np.random.default_rng(1).integers(0, 2, (3, 1024), np.uint8)
    encoder = fec.cc_encoder_make(1024, 7, 2, [109, 79], 0, fec.CC_TERMINATED)
    theirs = run_block(fec.extended_encoder(encoder, None, "11"), [info.ravel()], ["u1"])[0]
    np.testing.assert_array_equal(Convolutional(1024).encode(info).ravel(), theirs)


@pytest.mark.parametrize(("rate", "distance"), zip(RATES, [15, 10, 6, 5], strict=True))
def test_each_rate_has_its_published_free_distance(rate, distance):
    assert Convolutional(12, rate).encode(all_words(12)[1:]).sum(axis=1).min() == distance


@pytest.mark.parametrize("overstated", [1, 2, 3])
def test_a_convolutional_words_doubt_equals_its_reference(simd_target, overstated):
    codec = Convolutional(200)
    llrs = overstated * through_noise(codec, 19, 3)[1]
    decoded = codec.decode(llrs)
    doubt = reference.convolutional_doubt(
        llrs, decoded.extrinsic + llrs.clip(-20, 20) - llrs, decoded.llrs.astype(float)
    )
    np.testing.assert_allclose(decoded.doubt, doubt, rtol=0.02, atol=1e-5)


def test_sum_product_is_exact_on_a_tree(simd_target):
    codec = LDPC(7, [[0, 1, 2], [2, 3, 4], [4, 5, 6]])
    llrs = np.random.default_rng(1).uniform(-2, 2, (19, 7))  # larger messages are shrunk
    decode = codec.decoder()
    *_, last = (decode(llrs) for _ in range(3))  # each call stops when the checks hold
    for got, exact in zip(last, summed(codec, llrs), strict=False):
        np.testing.assert_allclose(got, exact, atol=0.015)


def test_sum_product_equals_its_reference(simd_target):
    codec = LDPC.wimax(576, iterations=4)
    _, llrs = through_noise(codec, 19, 2)
    extrinsic, checked = reference.sum_product(llrs, codec.parity_checks, 4)
    decoded = codec.decode(llrs)
    assert 0 < checked.sum() < len(checked)
    doubt = np.where(checked, reference.ldpc_doubt(llrs, extrinsic, distance=13), 1)
    np.testing.assert_allclose(decoded.doubt, doubt, rtol=0.01)
    np.testing.assert_allclose(np.tanh(decoded.extrinsic / 4), np.tanh(extrinsic / 4), atol=0.04)
    assert np.abs(decoded.extrinsic - extrinsic)[np.abs(extrinsic) < 15].mean() < 0.05


def test_a_check_follows_the_tanh_rule_and_shrinks_what_is_over_3(simd_target):
    a, b = np.mgrid[-15:15:0.11, -15:15:0.13].reshape(2, -1)
    exact = np.logaddexp(a, b) - np.logaddexp(0, a + b)
    got = LDPC(3, [[0, 1, 2]], iterations=1).decode(np.c_[a, b, 0 * a + 1]).extrinsic[:, 2]
    np.testing.assert_allclose(got, (15 * exact + exact.clip(-3, 3)) / 16, atol=0.011)


LDPC_KINDS = [LDPC.wimax(672, "5/6"), LDPC.nr(300, 400), LDPC.nr(41, 700), LDPC.ira(256)]


@pytest.mark.parametrize("codec", LDPC_KINDS, ids=repr)
@pytest.mark.parametrize("scale", [1e-40, 1e-6, 0.02, 1, 1e3, np.inf])
def test_ldpc_words_without_noise_decode_at_any_scale(simd_target, codec, scale):
    info, _ = through_noise(codec, 3, 0)
    llrs = np.where(codec.encode(info), scale, -scale)
    decoded = codec.decode(llrs)
    np.testing.assert_array_equal(decoded.bits, info)
    assert (decoded.extrinsic * np.sign(llrs) >= 0).all()
    assert np.abs(decoded.extrinsic).max() < 100 * max(scale, 1e-30)


def test_messages_that_overflow_a_belief_can_all_be_taken_back(simd_target):
    star = LDPC(21, [[0, leaf] for leaf in range(1, 21)], iterations=1)
    decode = star.decoder()
    assert decode(np.full(21, 15)).extrinsic[0] == 40
    assert decode(np.full(21, -0.5)).extrinsic[0] == pytest.approx(-10, abs=0.1)


@pytest.mark.parametrize(
    ("ebn0_db", "fer", "ber", "words"),  # AFF3CT's reference, by 100 iterations of sum-product
    [
        (1.5, 1.16e-1, 8.64e-3, 2000),
        (2, 1.72e-2, 1.19e-3, 6000),
        pytest.param(2.5, 7.61e-4, 4.18e-5, 100_000, marks=pytest.mark.slow),
    ],
)
def test_ldpc_is_within_0_15_db_of_aff3ct(ebn0_db, fer, ber, words):
    codec = LDPC.wimax(576)
    for offset, side in (0.15, np.less), (-0.15, np.greater):
        info, llrs = through_noise(codec, words, ebn0_db + offset)
        wrong = codec.decode(llrs).bits != info
        assert side(wrong.any(axis=1).mean(), fer)
        assert side(wrong.mean(), ber)


@pytest.mark.parametrize("rate", WIMAX_RATES)
@pytest.mark.parametrize("coded_bits", [576, 1248, 2304])
def test_wimax_words_start_with_their_information_and_pass_every_check(rate, coded_bits):
    codec = LDPC.wimax(coded_bits, rate)
    assert codec.info_bits == coded_bits * WIMAX_RATES[rate] // 24
    info, llrs = through_noise(codec, 4, 5)
    coded = codec.encode(info)
    np.testing.assert_array_equal(coded[:, : codec.info_bits], info)
    assert not (coded @ dense(codec).T % 2).any()
    np.testing.assert_array_equal(codec.decode(llrs).bits, info)


def four_cycles(codec):
    """How many pairs of bits share two checks."""
    pairs = [
        pair for check in codec.parity_checks for pair in itertools.combinations(sorted(check), 2)
    ]
    return len(pairs) - len(set(pairs))


@pytest.mark.parametrize("rate", WIMAX_RATES)
def test_the_wimax_tables_have_no_cycles_of_four_but_the_standards_own(rate):
    # Public copies of the tables give these too. Each cycle is repeated along a block.
    known = {"1/2": {672: 1}, "2/3A": {672: 4, 864: 1}, "3/4A": {2304: 3}}
    lengths = [2304] if rate == "3/4A" else range(576, 2305, 96)  # 3/4A has more when shorter
    cycles = {n: four_cycles(LDPC.wimax(n, rate, distance=1)) / (n // 24) for n in lengths}
    assert {n: count for n, count in cycles.items() if count} == known.get(rate, {})


@pytest.mark.parametrize(
    ("info_bits", "least"), [(256, 13), (1000, 20), pytest.param(8192, 41, marks=pytest.mark.slow)]
)
def test_no_one_or_two_bits_make_a_light_ira_word(info_bits, least):
    words = LDPC.ira(info_bits).encode(np.eye(info_bits, dtype=np.uint8))
    weights = words.sum(axis=1, dtype=int)
    order, packed = weights.argsort(), np.packbits(words, axis=1)
    ones = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).sum(axis=1, dtype="u1")
    assert weights.min() >= least
    # Two words differ in at least as many places as their weights do.
    for lag in range(1, info_bits):
        near = weights[order[lag:]] - weights[order[:-lag]] < least
        if not near.any():
            break
        sums = packed[order[lag:][near]] ^ packed[order[:-lag][near]]
        assert ones[sums].sum(axis=1).min() >= least


@given(st.integers(1, 12), st.integers(2, 10), st.floats(0.1, 0.7), st.integers(0, 2**32))
def test_any_parity_matrix_encodes_to_exactly_its_null_space(rows, columns, density, seed):
    matrix = np.random.default_rng(seed).random((rows, columns)) < density
    matrix[0, 0] = True
    words = all_words(columns)
    null_space = words[~(words @ matrix.T % 2).any(axis=1)]
    if len(null_space) == 1:
        with pytest.raises(ValueError, match="no bit is left for information"):
            LDPC.from_matrix(matrix)
        return
    codec = LDPC.from_matrix(matrix)
    info = all_words(codec.info_bits)
    np.testing.assert_array_equal(codec.encode(info), null_space)  # in order: the first bits lead
    np.testing.assert_array_equal(codec.decode(20.0 * null_space - 10).bits, info)


def test_a_random_matrix_with_dependent_rows_encodes():
    rng = np.random.default_rng(1)  # Gallager's three layers, each of which sums to all ones
    layers = [rng.permutation(3000).reshape(-1, 6).tolist() for _ in range(3)]
    codec = LDPC(3000, itertools.chain(*layers))
    assert codec.info_bits == 1502
    info, llrs = through_noise(codec, 4, 3)
    assert not (codec.encode(info) @ dense(codec).T % 2).any()
    np.testing.assert_array_equal(codec.decode(llrs).bits, info)


def test_the_crc_is_zlibs_and_tells_right_words_from_wrong():
    inner = Convolutional(104)
    codec = CRC(inner)
    data = b"123456789"
    sealed = np.frombuffer(data + zlib.crc32(data).to_bytes(4, "little"), np.uint8)
    bits = np.unpackbits(sealed, bitorder="little")
    np.testing.assert_array_equal(codec.encode(bits[:72]), inner.encode(bits))
    info, llrs = through_noise(codec, 300, 2.5)
    decoded = codec.decode(llrs)
    checked = decoded.checked
    assert 0.3 < checked.mean() < 0.95
    np.testing.assert_array_equal(decoded.bits[checked], info[checked])
    np.testing.assert_array_equal(
        decoded.extrinsic[checked], 80.0 * codec.encode(info[checked]) - 40
    )


@pytest.mark.parametrize("inner", SMALL, ids=repr)
def test_a_word_whose_crc_has_held_is_kept_while_the_others_go_on(inner):
    codec = CRC(inner)
    info, llrs = through_noise(codec, 5, 8)
    decode, heard = codec.decoder(), np.zeros(5, bool)
    for words in [1], [0, 3], [], [2, 4], []:
        heard[words] = True
        given = np.random.default_rng(1).normal(0, 0.1, llrs.shape)
        given[words] = llrs[words]
        decoded = decode(given)
        np.testing.assert_array_equal(decoded.checked, heard)
        np.testing.assert_array_equal(decoded.bits[heard], info[heard])
        np.testing.assert_array_equal(decoded.extrinsic[heard] > 0, codec.encode(info)[heard])
        if isinstance(inner, Convolutional):
            np.testing.assert_array_equal(decoded.extrinsic[~heard], inner.decode(given)[0][~heard])


@pytest.mark.parametrize("codec", SMALL, ids=repr)
@pytest.mark.parametrize("scale", [0, 1e-40, 1, 1e3, 1e300, np.inf, np.nan])
def test_nonsense_gives_finite_llrs_and_is_flagged(simd_target, codec, scale):
    decoded = codec.decode(scale * np.random.default_rng(1).normal(size=(3, codec.coded_bits)))
    assert all(np.isfinite(part).all() for part in decoded)
    assert not decoded.checked.any()


@pytest.mark.parametrize("codec", SMALL, ids=repr)
def test_llrs_that_are_sure_and_wrong_are_corrected(codec):
    info, _ = through_noise(codec, 3, 0)
    llrs = np.where(codec.encode(info), np.inf, -np.inf)
    llrs[:, 5::50] *= -1
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(codec)).decode(llrs).bits, info)


def test_the_interleaver_sorts_splitmix64():
    def splitmix64(index):
        z = (index + 1) * 0x9E3779B97F4A7C15 % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return z ^ z >> 31

    assert splitmix64(0) == 0xE220A8397B1DCDAF
    for user in 0, 7:
        keys = [splitmix64(user * 2**32 + bit) for bit in range(50)]
        assert coding.interleaver(50, user).tolist() == sorted(range(50), key=keys.__getitem__)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Convolutional(65537), "info_bits=65537: .* from 1 to 65536"),
        (lambda: Convolutional(8, "5/6"), "rate=5/6: must be one of 1/3, 1/2, 2/3, 3/4"),
        (lambda: Convolutional(8).encode([2] * 8), "info holds 2"),
        (lambda: Convolutional(8).decode(np.ones((2, 27))), r"\(2, 27\): must be \(words, 28\)"),
        (lambda: LDPC.wimax(1000), "coded_bits=1000: .* in steps of 96"),
        (lambda: LDPC.wimax(576, "2/3"), "rate=2/3: must be one of 1/2, 2/3A"),
        (lambda: LDPC(2**18 + 1, [[0, 1]]), "coded_bits=262145: .* to 262144"),
        (lambda: LDPC(4, [[0, 4]]), "bit of a check=4: must be from 0 to 3"),
        (lambda: LDPC(4, [[0, -1]]), "whole numbers from 0 to 3"),
        (lambda: LDPC(4, [[1, 1]]), "must not be in it twice"),
        (lambda: CRC(Convolutional(32)), "info_bits=32: must be more than"),
    ],
)
def test_a_bad_argument_is_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
