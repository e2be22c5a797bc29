# SPDX-License-Identifier: GPL-3.0-or-later
"""The analysis of real and complex matrices, and of modulations, against lists of all words."""

import itertools
import json

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.ud_cdma import Code, codes, model
from gnuradio.ud_cdma.cli import main
from oracles import all_words
from scipy.spatial.distance import pdist
from scipy.special import erfc

RNG = np.random.default_rng(3)
REAL, IMAGINARY = RNG.standard_normal((2, 3, 5))
STANDARD = Code.standard(4).matrix
MATRICES = {
    "real": REAL,
    "tiny": 1e-5 * REAL,
    "complex": (REAL + 1j * IMAGINARY)[:2],
    "unit columns": STANDARD / 2,
    "one phase": STANDARD * np.exp(0.7j),
    "unequal powers": STANDARD * [1, 1, 1, 1, 2],
    "a sum of two": np.c_[REAL[:, :3], REAL[:, 0] + REAL[:, 2]],
    "1 and j": np.array([[1, 1j]]),
    "walsh": STANDARD[:, :4],
    "standard": STANDARD,
}
each_matrix = pytest.mark.parametrize("matrix", MATRICES.values(), ids=MATRICES)


def codewords(matrix, words, modulation):
    points = model.modulation(modulation)
    labels = words.reshape(len(words), -1, points.bits) @ 2 ** np.arange(points.bits)[::-1]
    chips = points.points.astype(complex)[labels] @ matrix.T
    return np.c_[chips.real, chips.imag]


@each_matrix
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "4pam"])
def test_decodability_and_distances_are_those_over_all_pairs_of_words(matrix, modulation):
    code = Code(matrix)
    chips = codewords(matrix, all_words(code.users * model.modulation(modulation).bits), modulation)
    least, tolerance = pdist(chips).min(), 1e-5 * np.abs(matrix).max()
    found = codes.decodability(code, modulation=modulation)
    assert found.unique == (least > tolerance)
    if found.collision:
        assert not np.array_equal(*found.collision)
        assert pdist(codewords(matrix, np.array(found.collision), modulation)) < tolerance
    distances = codes.minimum_distances(code, modulation=modulation)
    assert distances.euclidean == pytest.approx(least, abs=tolerance)
    if matrix is not MATRICES["one phase"]:  # whose phase the analysis takes out
        assert distances.manhattan == pytest.approx(pdist(chips, "cityblock").min(), abs=tolerance)


@each_matrix
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_the_union_bound_is_the_sum_over_all_pairs_of_words(matrix, modulation):
    code, share = Code(matrix), 1
    words = all_words(code.users * model.modulation(modulation).bits)
    if modulation == "qpsk" and not (matrix / matrix[0, 0]).imag.round(9).any():
        words = words[~words[:, 1::2].any(axis=1)]  # each axis is decided alone, and errs as often
        share = 2
    noise_var = code.bit_energy / 400
    pairs = erfc(pdist(codewords(matrix, words, modulation)) / np.sqrt(8 * noise_var))
    expected = share * pairs @ pdist(words, "hamming") / len(words)
    bound = codes.union_bound(code, noise_var, modulation=modulation)
    assert bound == pytest.approx(expected, rel=2e-3)


@each_matrix
def test_the_best_subset_has_the_greatest_distance(matrix):
    def distance(user_ids):
        return pdist(codewords(matrix[:, user_ids], all_words(len(user_ids)), "bpsk")).min()

    users = matrix.shape[1] - 1
    best = max(map(distance, map(list, itertools.combinations(range(users + 1), users))))
    assert distance(codes.best_users(Code(matrix), users).user_ids) == pytest.approx(best)


@each_matrix
def test_the_capacity_with_qpsk_is_that_of_the_complex_channel(matrix):
    noise_var = Code(matrix).bit_energy / 7
    covariance = np.eye(len(matrix)) + matrix @ matrix.conj().T / (2 * noise_var)
    capacity = codes.sum_capacity(Code(matrix), noise_var, modulation="qpsk")
    assert capacity == pytest.approx(np.log2(np.linalg.det(covariance).real))


@pytest.mark.parametrize("name", ["plus-16x33", "chang-weldon-64x256"])
def test_a_long_code_stays_decodable_with_qpsk_and_not_with_16qam(name):
    code = Code.named(name)
    assert codes.decodability(code, modulation="qpsk")
    words = np.array(codes.decodability(code, modulation="16-QAM").collision)
    assert words[0].tolist() != words[1].tolist()
    assert pdist(codewords(code.matrix, words, "16qam")) < 1e-5


def test_the_command_analyses_and_draws_a_complex_matrix(tmp_path):
    Code(MATRICES["1 and j"]).save(tmp_path / "mine.txt")
    line = ["code", str(tmp_path / "mine.txt"), "--plot", str(tmp_path / "mine.png")]
    report = json.loads(CliRunner().invoke(main, [*line, "--json"]).output)
    assert (report["alphabet"], report["uniquely_decodable"]) == ("complex", True)
    assert [complex(each) for each in report["matrix"][0]] == [1, 1j]
    text = CliRunner().invoke(main, [*line, "--modulation", "qpsk"]).output
    assert "with qpsk" in text and "no (two words give the same chips)" in text


def test_the_forms_of_an_antipodal_code_are_refused_for_other_entries():
    for convert in (codes.to_binary, codes.to_gf16):
        with pytest.raises(ValueError, match="-1 and \\+1"):
            convert(Code(STANDARD / 2))
