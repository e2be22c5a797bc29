# SPDX-License-Identifier: GPL-3.0-or-later
"""Codebooks and message passing, against exhaustive search and the linear codes."""

import itertools
import pickle

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio import ud_cdma
from gnuradio.ud_cdma import (
    Code,
    Codebook,
    codes,
    coding,
    detect,
    link,
    sim,
    soft_detect,
    spread,
    testing,
)
from gnuradio.ud_cdma.channels import add_noise, superpose
from gnuradio.ud_cdma.cli import main
from gnuradio.ud_cdma.codes.choices import choices
from gnuradio.ud_cdma.codes.formats import flat
from gnuradio.ud_cdma.testing import run_block
from scipy.io import savemat
from scipy.special import logsumexp

SIX_ON_FOUR = [[k in pair for pair in itertools.combinations(range(4), 2)] for k in range(4)]
CHAIN = [[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]]  # a tree, on which message passing is exact


def random_book(uses, size=4):
    rng, uses = np.random.default_rng(1), np.array(uses)
    words = rng.normal(size=(len(uses), size, uses.shape[1], 2)) @ [1, 1j]
    return Codebook((words - words.mean(axis=1, keepdims=True)) * uses[:, None])


SCMA = random_book(SIX_ON_FOUR)


def faded(book, symbols=19, noise_var=0.3):
    """Two antennas and a gain for each chip: the chips, gains and priors, and each word's score."""
    rng, (chips, size, users) = np.random.default_rng(2), book.codewords.shape
    labels = np.array(list(itertools.product(range(size), repeat=users)))
    words = np.array(list(itertools.product((0, 1), repeat=users * size.bit_length() - users)))
    gains = (rng.normal(size=(symbols, 2, chips, users, 2)) @ [1, 1j]).astype("c8")
    every = np.einsum("salk,lwk->swal", gains, book.codewords[:, labels, np.arange(users)])
    sent = rng.integers(len(words), size=symbols)
    clean = superpose(book, words[sent], gains)
    np.testing.assert_allclose(clean, every[np.arange(symbols), sent], atol=1e-4)
    heard, priors = add_noise(clean, noise_var, rng), rng.normal(size=(symbols, words.shape[1]))
    distances = (np.abs(heard[:, None] - every) ** 2).sum(axis=(2, 3))
    return (
        heard,
        {"gains": gains, "priors": priors},
        words,
        priors @ words.T - distances / (2 * noise_var),
    )


def summed(words, scores):
    one, zero = (
        logsumexp(np.where(words == bit, scores[..., None], -1e9), axis=1) for bit in (1, 0)
    )
    return one - zero


@pytest.mark.parametrize("book", [SCMA, random_book([[1, 1, 1]], 8)], ids=["scma", "eight"])
def test_ml_and_exact_equal_exhaustive_search(simd_target, impl, book):
    chips, given, words, scores = faded(book)
    bits = detect(book, chips, "ml", noise_var=0.3, impl=impl, **given)
    np.testing.assert_array_equal(bits, words[scores.argmax(axis=1)])
    llrs = soft_detect(book, chips, 0.3, impl=impl, **given)
    np.testing.assert_allclose(llrs.clip(-99, 99), summed(words, scores).clip(-99, 99), atol=2e-3)


def test_mpa_is_exact_on_a_tree(simd_target, impl):
    book = random_book(CHAIN)
    chips, given, words, scores = faded(book, noise_var=2)
    llrs = soft_detect(book, chips, 2, method="mpa", impl=impl, **given)
    np.testing.assert_allclose(llrs, summed(words, scores), atol=2e-3)


@pytest.mark.parametrize("rounds", [1, 2, None])
def test_mpa_equals_its_reference_on_a_graph_with_cycles(rounds):
    bits = np.random.default_rng(1).integers(0, 2, (500, 12))
    chips = add_noise(spread(SCMA, bits), 0.3, np.random.default_rng(1))
    chips[5, 1] = np.nan
    ours, reference = (
        ud_cdma.Detector(SCMA, "mpa", noise_var=0.3, max_tries=rounds, impl=impl)(chips)
        for impl in ("cpp", "python")
    )
    np.testing.assert_array_equal(ours.bits, reference.bits)
    assert (ours.invalid, reference.invalid, ours.bits[5].any()) == (1, 1, False)
    assert 0 < (ours.bits != bits).mean() < 0.25


@pytest.mark.parametrize("name", ["mpa", "ml"])
@pytest.mark.parametrize("book", [SCMA, random_book(CHAIN, 8), random_book(CHAIN, 16)], ids=str)
def test_without_noise_every_bit_comes_back(impl, book, name):
    bits = np.random.default_rng(1).integers(0, 2, (20, book.users * book.points().bits))
    chips = spread(book, bits) * 1e-12
    np.testing.assert_array_equal(
        detect(book, chips, name, gains=1e-12, noise_var=0, impl=impl), bits
    )


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "4pam"])
@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
def test_a_linear_code_as_a_codebook_makes_that_codes_errors(modulation, channel):
    code = Code([[1, 0.5, 0.1], [0.2, -1, 0.7]])
    linear, book = (
        sim.run(
            sim.Sweep(each, "ml", 6, channel=channel, max_bits=6000, **options), workers=1
        ).points[0]
        for each, options in [
            (code, {"modulation": modulation}),
            (Codebook.from_code(code, modulation), {}),
        ]
    )
    assert (book.bits, book.user_errors) == (linear.bits, linear.user_errors) and book.errors


def test_mpa_takes_a_sparse_matrix_as_it_is():
    code = Code(np.exp(1j * np.arange(24).reshape(4, 6)) * SIX_ON_FOUR)
    chips, given, *_ = faded(Codebook.from_code(code, "qpsk"))
    linear = soft_detect(code, chips, 1, method="mpa", modulation="qpsk", **given)
    book = soft_detect(Codebook.from_code(code, "qpsk"), chips, 1, method="mpa", **given)
    np.testing.assert_allclose(linear, book, atol=1e-3)


def test_the_blocks_take_a_codebook(variant):
    bits = np.random.default_rng(1).integers(0, 2, (200, 12), np.uint8)
    together, _ = run_block(variant.spreader(SCMA), [bits], ["c8"])
    np.testing.assert_allclose(together, spread(SCMA, bits).ravel(), atol=1e-5)
    some, _ = run_block(variant.spreader(SCMA, user_ids=[4]), [bits[:, 8:10].copy()], ["c8"])
    np.testing.assert_allclose(some, spread(SCMA.subset([4]), bits[:, 8:10]).ravel(), atol=1e-5)
    apart, _ = run_block(variant.spreader(SCMA, combine=False), [bits], ["c8"])
    channel = variant.rayleigh_channel(SCMA, 12, seed=1, gain_per_chip=True)
    assert channel.noise_var() == pytest.approx(SCMA.bit_energy / 2 / 2 / 10**1.2)
    *heard, _ = run_block(channel, [apart], ["c8", "c8"])
    block = variant.despreader(
        SCMA, "mpa", noise_var=channel.noise_var(), gains_port=True, gain_per_chip=True
    )
    sink = variant.ber_sink(SCMA)
    run_block(sink, [bits, run_block(block, heard, ["u1"])[0]], [])
    assert sink.bits() == 2400 and 0 < sink.ber() < 0.1


@pytest.mark.filterwarnings("ignore:.* frames did not converge")
def test_in_the_loop_more_rounds_lose_fewer_bits(impl):
    codec, rng = coding.Convolutional(256), np.random.default_rng(1)
    info = rng.integers(0, 2, (2, 6, 256), np.uint8)
    noise_var = ud_cdma.noise_variance(SCMA, 7, rate=codec.rate)
    chips = add_noise(coding.encode(SCMA, codec, info), noise_var, rng)
    one, many = (
        (coding.decode(SCMA, codec, chips, noise_var, rounds=n, impl=impl) != info).sum()
        for n in (1, 8)
    )
    assert 3 * many < one


def test_each_kind_of_file_gives_the_same_codebook(tmp_path):
    words = SCMA.codewords
    np.save(tmp_path / "a.npy", words)
    savemat(tmp_path / "a.mat", {"CB": words, "flat": words.reshape(4, -1)})
    SCMA.save(tmp_path / "a.cb")
    text = (tmp_path / "a.cb").read_text()
    assert text.startswith(
        f"6 4 4\n{words[0, 0, 0].real} {words[0, 0, 0].imag} {words[0, 1, 0].real} "
    )
    (tmp_path / "b.txt").write_text(
        "\ufeffMy book\n" + text.replace(" ", "\t").replace("\n", "\r\n\r\n")
    )
    for name in "a.npy", "a.mat", "a.cb", "b.txt":
        assert Codebook.load(tmp_path / name) == SCMA == pickle.loads(pickle.dumps(SCMA))


@pytest.mark.parametrize("order", list(itertools.permutations(range(3)))[1:])
def test_axes_in_another_order_are_not_guessed_at(tmp_path, order):
    np.save(path := tmp_path / "a.npy", SCMA.codewords.transpose(order))
    with pytest.raises(ValueError, match='a.npy: .* not plain. .* axes="users, chips, codewords"'):
        Codebook.load(path)
    names = [["Resources", "codewords", "users"][axis] for axis in order]
    assert Codebook.load(path, axes=", ".join(names)) == SCMA


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 1\n1 0 -1 0\n", "starts with three whole numbers"),
        ("2 1 2\n1 0 -1 0\n", "line 1: 2 users on 1 chips take 2 rows, but 1 follow"),
        ("1 1 2\n1,5 0 -1,5 0\n", "line 2: there should be 4 numbers"),
        ("1 1 2\n1 0 x 0\n", "line 2: .* are not all numbers"),
        ("1 1 2\n1 0 1 0\n", "codewords must all differ"),
        ("1 1 2\n1 0 nan 0\n", "must be finite"),
        ("1 1 3\n1 0 0 0 -1 0\n", "2, 4, 8 or 16 codewords"),
    ],
)
def test_a_broken_file_is_explained(tmp_path, text, message):
    (tmp_path / "a.cb").write_text(text)
    with pytest.raises(ValueError, match=f"a.cb: .*{message}"):
        Codebook.load(tmp_path / "a.cb")


@pytest.mark.parametrize("more", ["", "--fec conv --frame-bits 100"])
def test_the_command_sweeps_a_codebook_and_its_result_holds_it(tmp_path, more):
    savemat(tmp_path / "a.mat", {"CB": SCMA.codewords, "flat": np.ones((4, 24))})
    files = f"--code {tmp_path}/a.mat --out {tmp_path}/r.csv --plot {tmp_path}/r.png"
    CliRunner().invoke(main, f"ber {files} --ebn0 3 --max-bits 3000 --workers 2 {more}")
    stored = sim.Result.load(tmp_path / "r.csv")
    assert (stored.sweep.detectors, stored.sweep.code) == (("mpa",), SCMA)
    assert stored.points[0].errors and stored.points == sim.run(stored.sweep, workers=1).points
    assert (tmp_path / "r.png").exists()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: ud_cdma.Detector(SCMA),
            "'fda-plus': takes a matrix, not a codebook: use mpa or ml",
        ),
        (lambda: ud_cdma.Detector(SCMA, "zf"), "takes a matrix, not a codebook"),
        (lambda: ud_cdma.Detector(SCMA, "mpa"), "needs the noise variance"),
        (lambda: ud_cdma.Detector(Code.standard(16), "mpa", noise_var=1), "needs a sparse code"),
        (lambda: ud_cdma.Detector(random_book(np.eye(11)), "ml"), "at most 20 bits .* not 22"),
        (lambda: spread(SCMA, [0] * 12, modulation="qpsk"), "codewords are its modulation"),
        (lambda: coding.FrameDecoder(SCMA, coding.Convolutional(8), detector="ep"), "is linear"),
        (lambda: ud_cdma.codes.union_bound(SCMA, 1), "needs a matrix, and a codebook has none"),
        (lambda: ud_cdma.link.Transmitter(SCMA), "needs a matrix, and a codebook has none"),
    ],
)
def test_what_a_codebook_cannot_do_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


LAYOUTS = {
    "side by side": lambda book: book.transpose(0, 2, 1).reshape(4, -1),
    "codeword by codeword": lambda book: book.reshape(4, -1),
    "in rows": lambda book: book.transpose(2, 1, 0).reshape(-1, 4),
    "stacked": lambda book: book.transpose(2, 0, 1).reshape(24, -1),
}


@pytest.mark.parametrize("name", ["flat.npy", "flat.csv"])
@pytest.mark.parametrize("size", [2, 4, 16])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_codebook_in_a_table_is_not_taken_for_a_matrix(tmp_path, layout, size, name):
    book, path = random_book(SIX_ON_FOUR, size), tmp_path / name
    table = LAYOUTS[layout](book.codewords)
    np.save(path, table) if name.endswith("npy") else np.savetxt(path, table, delimiter=",")
    with pytest.warns(codes.CodeWarning, match=f"6 users with {size} codewords on 4 chips"):
        assert codes.load_any(path) == book == Codebook.load(path)
    with pytest.raises(ValueError, match="looks like a codebook"):
        Code.load(path)


def test_the_command_sweeps_a_flat_codebook_as_six_users(tmp_path):
    """Its codewords are in opposite pairs, and do not quite sum to zero."""
    half = SCMA.codewords[:, :2]
    words = np.stack([half[:, 0], -half[:, 0], half[:, 1], -0.95 * half[:, 1]], axis=1)
    savemat(tmp_path / "flat.mat", {"CB": LAYOUTS["side by side"](words)})
    line = "--detector ml --ebn0 60 --max-bits 1e3 --workers 1"
    done = CliRunner().invoke(main, ["ber", "--code", str(tmp_path / "flat.mat"), *line.split()])
    assert done.exit_code == 0 and "6 users with 4 codewords" in done.output
    assert "below" in done.output


def test_a_dense_codebook_in_a_table_needs_its_size_said(tmp_path):
    book, path = random_book(np.ones((4, 6))), tmp_path / "dense.npy"
    np.save(path, LAYOUTS["side by side"](book.codewords))
    for load in codes.load_any, Codebook.load:
        with pytest.raises(ValueError, match="codewords=M"):
            load(path)
    assert Codebook.load(path, codewords=4) == book
    with pytest.raises(ValueError, match="codewords=16: must .* divide the table's 24 columns"):
        Codebook.load(path, codewords=16)
    with pytest.warns(codes.CodeWarning, match="not uniquely decodable"):
        assert Code.load(path, transpose=False).users == 24


def test_no_spreading_matrix_is_taken_for_a_codebook():
    rng, uses = np.random.default_rng(1), np.array(SIX_ON_FOUR)
    matrices = [Code.named(each.name).matrix for each in choices(None)]
    matrices += [Code.standard(16, users).matrix for users in range(1, 34)]
    matrices += [np.fft.fft(np.eye(n))[1:rows] for n in (8, 12, 16) for rows in range(3, 8)]
    matrices += [np.eye(8), uses * 1, np.kron(np.eye(2), Code.standard(4).matrix[1:, :4])[:, 1:]]
    for _ in range(100):
        phases = np.exp(2j * np.pi * rng.random((4, 12)))
        matrices += [phases, uses.repeat(2, axis=1) * phases, rng.integers(-1, 2, (6, 12))]
    assert not any(flat.recognise(each) or flat.recognise(each.T) for each in matrices)


def test_a_detector_of_a_codebook_can_be_compared_with_ml():
    book = random_book(np.array(SIX_ON_FOUR))
    found = testing.compare_with_ml(book, "ml", ebn0_db=3, symbols=200)
    assert found.bits == 200 * 12 and found.errors == found.ml_errors > 0


@pytest.mark.parametrize("use", [codes.to_gf16, codes.to_binary, link.Transmitter, link.Receiver])
def test_a_codebook_is_no_code_and_what_needs_a_matrix_says_so(use):
    book = random_book(np.array(SIX_ON_FOUR))
    assert not isinstance(book, Code) and not hasattr(book, "matrix")
    with pytest.raises(ValueError, match="needs a matrix"):
        use(book)
