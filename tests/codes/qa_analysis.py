# SPDX-License-Identifier: GPL-3.0-or-later
"""Code analysis, against the distances between all codewords."""

import json
from itertools import combinations

import numpy as np
import pytest
import sample_codes
from click.testing import CliRunner
from gnuradio.ud_cdma import Code, codes, detect, spread
from gnuradio.ud_cdma.cli import main
from gnuradio.ud_cdma.codes.families.construction import double, hadamard
from oracles import all_words, reference_ber, transmit, variance
from scipy.spatial.distance import pdist
from scipy.stats import norm

# The chips that are -1 in each added column.
OTHER_SEED = [{0}, {1}, {2}, {0, 4}, {1, 2, 3, 4}]


def other_seed():
    return Code([[-1 if chip in column else 1 for column in OTHER_SEED] for chip in range(8)])


def codewords(code):
    return (2.0 * all_words(code.users) - 1) @ code.matrix.T


def random_codes(count):
    rng = np.random.default_rng(1)
    for index in range(count):
        alphabet = [(-1, 1), (0, 1), (-1, 0, 1)][index % 3]
        chips = rng.integers(2, 10)
        matrix = rng.choice(alphabet, (chips, rng.integers(1, min(chips + 3, 10))))
        matrix[0, ~matrix.any(axis=0)] = 1
        yield Code(matrix)


def assert_collides(code, collision):
    first, second = collision
    assert (first != second).any()
    np.testing.assert_array_equal(spread(code, first), spread(code, second))


def test_decodability_and_distances_are_those_of_all_pairs_of_words():
    verdicts = []
    for code in [*random_codes(300), Code.standard(4), Code.standard(8, 10), Code.standard(8, 8)]:
        words = codewords(code)
        expected = pdist(words, "cityblock").min(), pdist(words, "sqeuclidean").min()
        assert codes.minimum_distances(code) == expected
        found = codes.decodability(code)
        assert found.unique == bool(found) == (expected[0] > 0)
        if not found:
            assert_collides(code, found.collision)
        verdicts.append(found.unique)
    assert 50 < sum(verdicts) < 250


def test_a_34th_user_collides_and_33_in_disguise_do_not():
    rng = np.random.default_rng(0)
    matrix = rng.permutation(Code.standard(16).matrix)
    assert codes.decodability(Code(matrix))[:2] == (True, "by exhaustive search")
    crowded = Code(np.hstack([matrix, rng.choice([-1, 1], (16, 1))]))
    assert_collides(crowded, codes.decodability(crowded).collision)


def test_growing_a_seed_that_collides_is_not_taken_for_a_proof():
    matrix = Code.standard(8).matrix.copy()
    matrix[:, 12] = [1, 1, -1, 1, 1, 1, -1, 1]
    assert len(np.unique(codewords(Code(matrix)), axis=0)) < 2**13
    grown = Code(double(matrix))
    assert grown.halving
    assert_collides(grown, codes.decodability(grown).collision)
    with pytest.raises(ValueError, match="must be uniquely decodable"):
        codes.grow(Code(matrix), 16)


def test_a_search_that_is_too_large_is_not_determined():
    code = Code(np.random.default_rng(0).choice([-1, 1], (64, 150)))
    assert codes.decodability(code, nodes=10**5).unique is None
    assert codes.minimum_distances(code, nodes=10**5) == (None, None)
    assert codes.union_bound(code, 1.0) is None


def union_bound_by_pairs(code, noise_var):
    differing = pdist(all_words(code.users), "hamming")
    errors = norm.sf(pdist(codewords(code)) / 2 / np.sqrt(noise_var))
    return 2 * differing @ errors / 2**code.users


@pytest.mark.parametrize(
    "code",
    [
        Code.standard(4),
        sample_codes.ternary(5, 9),
        Code.standard(16).subset([0, 3, 9, 16, 19, 22, 26, 27, 30, 32]),
        sample_codes.shuffled(16, 10),
        Code.standard(16, 1),
    ],
    ids=str,
)
def test_the_union_bound_is_the_sum_over_all_pairs(code):
    expected = [union_bound_by_pairs(code, each) for each in (0.2, 1.0, 4.0)]
    np.testing.assert_allclose(codes.union_bound(code, [0.2, 1.0, 4.0]), expected, rtol=1e-6)


@pytest.mark.parametrize(("chips", "ebn0_db"), [(4, 9), (8, 11), (16, 14)])
def test_the_union_bound_meets_ml_at_a_low_ber(chips, ebn0_db):
    code = Code.standard(chips)
    (ber,) = (row[2] for row in reference_ber("awgn") if row[:2] == (chips, ebn0_db))
    assert codes.union_bound(code, variance(code, ebn0_db)) == pytest.approx(ber, rel=0.1)


@pytest.mark.parametrize("code", [sample_codes.ternary(4, 8), sample_codes.shuffled(8, 9, 3)])
def test_no_subset_has_a_greater_distance_than_the_best(code):
    for users in range(1, code.users + 1):
        subsets = combinations(range(code.users), users)
        best = max(pdist(codewords(code.subset(ids))).min() for ids in subsets)
        assert pdist(codewords(code.best_subset(users))).min() == best


@pytest.mark.parametrize(("chips", "dropped"), [(8, {8}), (16, {26, 30})])
def test_dropping_the_right_users_doubles_the_squared_distance(chips, dropped):
    code = Code.standard(chips)
    users = code.users - len(dropped)
    assert codes.best_users(code, users) == (sorted(set(range(code.users)) - dropped), True)
    assert codes.minimum_distances(code.best_subset(users)).squared_euclidean == 32
    assert codes.minimum_distances(Code.standard(chips, users)).squared_euclidean == 16


@pytest.mark.parametrize(("chips", "users", "ebn0_db"), [(16, 24, 8), (32, 70, 11), (64, 150, 13)])
def test_a_greedy_subset_says_so_and_beats_the_first_users(chips, users, ebn0_db):
    def errors(code):
        bits, received = transmit(code, 1500, ebn0_db)
        return (detect(code, received) != bits).sum()

    with pytest.warns(UserWarning, match="not determined"):
        best = Code.standard(chips).best_subset(users)
    assert errors(best) < errors(Code.standard(chips, users))


def test_the_gf16_form_is_the_papers_and_goes_both_ways():
    seed = [[0b1001, 1, 0b10, 0b1000, 0b1000], [0, 0, 0, 0b1000, 0b1100]]
    assert codes.to_gf16(Code.standard(8))[:, 8:].tolist() == seed
    elements = np.arange(32).reshape(2, 16) % 16
    np.testing.assert_array_equal(codes.to_gf16(codes.from_gf16(elements)), elements)
    assert codes.from_gf16(codes.to_gf16(Code.standard(64))) == Code.standard(64)


def test_the_binary_form_is_uniquely_decodable():
    binary = codes.to_binary(sample_codes.shuffled(8, 13))
    assert set(binary.matrix.flat) == {0, 1}
    assert len(np.unique(codewords(binary), axis=0)) == 2**13


def test_the_standard_seed_grows_into_the_standard_code():
    assert codes.grow(Code.standard(8), 64) == Code.standard(64)


@pytest.mark.parametrize("name", ["nda", "fda", "fda-plus", "ml"])
def test_the_fast_detectors_work_on_a_code_grown_from_another_seed(name, impl):
    code = codes.grow(other_seed(), 32)
    assert code.name == "32x81 custom" and code.halving and codes.decodability(code)
    bits, chips = transmit(code, 20, 30)
    np.testing.assert_array_equal(detect(code, chips, name, impl=impl), bits)


def test_a_seed_without_hadamards_columns_grows_with_a_warning():
    seed = Code(Code.standard(8).matrix[[1, 0, 2, 3, 4, 5, 6, 7]])
    with pytest.warns(UserWarning, match="nda and fda refuse"):
        assert codes.decodability(codes.grow(seed, 16))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: codes.grow(Code.standard(8), 24), "chips=24"),
        (lambda: codes.grow(Code.standard(4), 16), "seed=4x5"),
        (lambda: codes.to_gf16(sample_codes.ternary(4, 6)), "-1 and \\+1"),
        (lambda: codes.to_binary(sample_codes.ternary(4, 6)), "-1 and \\+1"),
        (lambda: codes.from_gf16([[16]]), "0 to 15"),
        (lambda: codes.union_bound(Code.standard(4), -1), "noise_var=-1"),
        (lambda: Code.standard(4).best_subset(6), "users=6"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def command(*arguments):
    return CliRunner().invoke(main, ["code", *map(str, arguments)], catch_exceptions=False)


def test_the_command_reports_a_code():
    report = json.loads(command("8x13", "--best", 12, "--json").stdout)
    assert (report["chips"], report["users"], report["uniquely_decodable"]) == (8, 12, True)
    assert report["squared_euclidean_distance"] == 32
    assert report["matrix"] == np.delete(Code.standard(8).matrix, 8, axis=1).tolist()


def test_the_command_shows_a_collision_and_what_it_does_not_know(tmp_path):
    Code(np.hstack([hadamard(4), 1 - 2 * np.eye(4, 2)])).save(tmp_path / "crowded.csv")
    output = command(tmp_path / "crowded.csv").output
    assert "Warning:" in output and output.count("bits, user 0 first") == 2
    assert "not determined" in command("32x81").output


def test_the_command_grows_a_seed_given_in_gf16(tmp_path):
    (tmp_path / "seed").write_text("\u03b1^14 1 a a^3 a^3\n0 0 0 a^3 a^{6}\n", "utf-8")
    result = command(tmp_path / "seed", "--from-gf16", "--grow", 32, "--save", tmp_path / "c.txt")
    assert result.exit_code == 0
    assert Code.load(tmp_path / "c.txt") == Code.standard(32)
    assert "a^14  1  a  a^3  a^3" in command("8x13", "--gf16").output
