# SPDX-License-Identifier: GPL-3.0-or-later
"""The families of codes: their matrices, their recognition and their detectors."""

import hashlib

import numpy as np
import oracles
import pytest
from gnuradio.ud_cdma import Code, Detector, SoftDetector, codes, detect
from gnuradio.ud_cdma.codes.families.names import LENGTHS, full_size
from oracles import transmit


def ones_below(limit):
    return sum(each.bit_count() for each in range(limit))


# The paper's tables: the users on L = 2^i chips, and the entries.
TABLES = {
    "standard": (lambda size, i: i * size // 2 + 1, {-1, 1}),
    "plus": (lambda size, i: i * size // 2 + 1, {-1, 1}),
    "antipodal": (lambda size, i: ones_below(size) + 1, {-1, 1}),
    "lindstrom": (lambda size, i: ones_below(size + 1), {0, 1}),
    "chang-weldon": (lambda size, i: (i + 2) * size // 2, {-1, 0, 1}),
    "ferguson": (lambda size, i: (i + 2) * size // 2, {-1, 0, 1}),
    "mashayekhi": (lambda size, i: 2 * size - 1, {-1, 0, 1}),
    "singh": (lambda size, i: 2 * size - 2, {-1, 0, 1}),
    "kulhandjian": (lambda size, i: 2 * size + size // 4 - 1, {-1, 0, 1}),
    "walsh": (lambda size, i: size, {-1, 1}),
}
# Never change these: a name means one matrix for ever.
DIGESTS = {
    "standard": "8b5e773ec56faf41",
    "plus": "d729bb56065cbf2a",
    "antipodal": "a88affa69dde2c79",
    "lindstrom": "5eedd9b03ae8bcad",
    "chang-weldon": "50216ce729f98ce2",
    "ferguson": "93c8bc248e616eb1",
    "mashayekhi": "54f9217d47b4695f",
    "singh": "399ef29b4561be43",
    "kulhandjian": "06c3ffe41d32552e",
    "walsh": "38f7727bfbf12a92",
}
SMALL = """plus-8x13 antipodal-6x8 antipodal-11x18 lindstrom-7x12 lindstrom-3x4 chang-weldon-4x8
chang-weldon-8x20 ferguson-8x20 mashayekhi-8x15 singh-8x14 kulhandjian-8x17""".split()  # noqa: SIM905
MIDDLING = """plus-16x33 plus-16x28 plus-32x81 plus-32x70 antipodal-24x53 lindstrom-12x22
singh-16x30 chang-weldon-16x48 ferguson-16x48 mashayekhi-16x31 kulhandjian-16x35""".split()  # noqa: SIM905
IMPLS = pytest.mark.parametrize("impl", ["cpp", "python"])


def sizes(family):
    odd = (1, 2, 3, 5, 7, 12, 15, 17, 24, 31, 100, 255)
    wanted = {*odd, *(2**power for power in range(9))}
    return [full_size(family, chips) for chips in LENGTHS[family] if chips in wanted]


def shuffled(code, users, seed=0):
    rng = np.random.default_rng(seed)
    return Code(rng.permutation(code.matrix, axis=1)[:, :users] * rng.choice([-1, 1], users))


@pytest.mark.parametrize("family", TABLES)
def test_a_family_has_the_tables_sizes_and_its_matrices_never_change(family):
    users, entries = TABLES[family]
    digest = hashlib.sha256()
    for name in sizes(family):
        matrix = name.matrix()
        assert matrix.shape == (name.chips, users(name.chips, name.chips.bit_length() - 1))
        assert set(np.unique(matrix)) == entries or name.chips < 4
        digest.update(matrix.tobytes())
    assert digest.hexdigest()[:16] == DIGESTS[family]


@pytest.mark.parametrize(("chips", "users"), [(4, 4), (4, 5), (8, 12), (16, 33), (100, 101)])
def test_welch_meets_welchs_bound(chips, users):
    matrix = Code.named(f"welch-{chips}x{users}").matrix
    gram = matrix.T @ matrix / chips
    assert (gram**2).sum() == pytest.approx(users**2 / chips)
    assert gram.diagonal() == pytest.approx(1)


def test_welch_never_changes():
    sums = [
        np.sin(np.arange(8 * users)) @ Code.named(f"welch-8x{users}").matrix.ravel()
        for users in (12, 20)
    ]
    assert sums == pytest.approx([-0.947268, -3.304612], abs=1e-5)


@pytest.mark.parametrize("name", SMALL)
def test_all_words_have_different_chips(name):
    code = Code.named(name)
    keys = np.zeros(1, np.int64)
    for column in code.matrix.T @ 41 ** np.arange(code.chips):  # a chip has at most 41 values
        keys = np.r_[keys, keys + column]
    assert len(np.unique(keys)) == 2**code.users


@pytest.mark.parametrize("family", TABLES)
def test_every_size_returns_its_words_without_noise_and_with_slight_noise(family):
    for name in sizes(family):
        code = Code.named(str(name))
        bits, chips = transmit(code, 1000)
        bits[:2] = [[0], [1]]
        chips[:2] = np.outer([-1, 1], code.matrix.sum(axis=1))
        noisy = chips + np.random.default_rng(1).normal(0, 0.15, chips.shape)
        assert np.array_equal(detect(code, chips), bits), name
        assert np.array_equal(detect(code, noisy), bits), name
        assert np.array_equal(detect(code, chips[:8], "nda", impl="python"), bits[:8]), name


@pytest.mark.parametrize("name", SMALL)
def test_ml_is_the_nearest_of_all_codewords(name):
    code = Code.named(name)
    chips = np.vstack([transmit(code, 20, ebn0_db, seed=ebn0_db)[1] for ebn0_db in (0, 6, 9)])
    words = np.zeros((1, code.chips), np.float32)
    for column in code.matrix.T:
        words = np.vstack([words - column, words + column])
    energies = (words**2).sum(axis=1)
    least = [((words[(energies - words @ (2 * row)).argmin()] - row) ** 2).sum() for row in chips]
    for impl in ("cpp", "python"):
        found = Detector(code, "ml", impl=impl)(chips)
        assert not found.unresolved.any()
        oracles.assert_nearest(code, chips, found.bits, least)


@pytest.mark.parametrize("name", MIDDLING)
def test_cpp_and_python_agree(name):
    code = Code.named(name)
    chips = transmit(code, 200)[1]
    chips += np.random.default_rng(2).normal(0, 0.42 * code.family.spacing, chips.shape)
    for detector in ("nda", "fda-plus"):
        cpp, python = (Detector(code, detector, impl=impl)(chips) for impl in ("cpp", "python"))
        assert np.array_equal(cpp.unresolved, python.unresolved)
        assert cpp.unresolved.any() or detector != "nda"
        assert np.array_equal(cpp.bits[~cpp.unresolved], python.bits[~cpp.unresolved])


@pytest.mark.parametrize("name", MIDDLING)
def test_a_copy_is_recognised_in_any_order_with_any_signs_and_fewer_users(name):
    named = Code.named(name)
    assert named.name == name
    for users in (named.users, named.users - 3, named.chips):
        code = shuffled(named, users)
        assert code.family.name == name.rpartition("-")[0] and code.name.endswith("custom")
        assert codes.decodability(code).reason == "by its construction"
        bits, chips = transmit(code, 50)
        for impl in ("cpp", "python"):
            assert np.array_equal(detect(code, chips, "nda", impl=impl), bits)


def test_other_joining_columns_are_recognised_only_if_they_keep_the_code_decodable():
    matrix = Code.named("chang-weldon-8x20").matrix.copy()
    matrix[4:, -1] = [1, -1, 0, 0]
    bits, chips = transmit(Code(matrix), 100)
    assert Code(matrix).family.name == "ferguson"
    assert np.array_equal(detect(Code(matrix), chips, "nda"), bits)
    matrix[4:, -1] = [1, -1, 0, 1]  # now the sum of two others, mod 2
    assert Code(matrix).family is None


@pytest.mark.parametrize("users", [30, 27])
@pytest.mark.parametrize("faded", [False, True])
@IMPLS
def test_plus_has_exact_decisions_and_soft_output(users, faded, impl):
    code = Code.named(f"plus-16x{users}")
    gains = oracles.rayleigh_gains(code, 2) if faded else np.ones((2, 1))
    chips, noise_var = transmit(code, 2, 3, gains)[1], oracles.variance(code, 3)
    given = gains if faded else None
    bits = detect(code, chips, "ml", gains=given, impl=impl)
    llrs = SoftDetector(code, noise_var, method="exact", impl=impl)(chips, given)[0]
    for row, own, word, soft in zip(chips, gains, bits, llrs, strict=True):
        oracles.assert_nearest(code, row, word, oracles.conditioned_distance(code, row, own), own)
        expected = oracles.conditioned_llrs(code, row, noise_var, own)
        np.testing.assert_allclose(soft, expected, rtol=1e-3, atol=2e-3)


@pytest.mark.parametrize(
    ("name", "ebn0_db"), [("plus-16x33", 10.9), ("plus-32x81", 12.5), ("plus-64x193", 16.2)]
)
def test_plus_reaches_a_ber_of_1e_3_well_before_the_papers_code(name, ebn0_db):
    code = Code.named(name)
    bits, chips = transmit(code, 400_000 // code.chips, ebn0_db)
    assert (detect(code, chips) != bits).mean() < 1e-3


@pytest.mark.parametrize(
    "typed", ["Chang_Weldon-8X20", " chang weldon 8 \u00d7 20", "chang\u2013weldon8x20"]
)
def test_a_name_may_be_typed_in_any_usual_way(typed):
    assert Code.named(typed).name == "chang-weldon-8x20"


def test_fewer_users_keep_the_first_columns():
    assert Code.named("plus-16x30") == Code.named("plus-16x33").subset(range(30))
    assert Code.named("16x24") == Code.named("standard-16x24") == Code.standard(16, 24)
    assert Code.named("Lindstr\u00f6m-7x9") == Code.named("lindstrom-7x12").subset(range(9))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("gold-31x33", "'gold'.*standard.*plus.*kulhandjian"),
        ("plus", "FAMILY-LxK.*standard, plus"),
        (16, "FAMILY-LxK"),
        ("plus-12x21", "nearest are 8x13, 16x33"),
        ("plus-16x34", "nearest are 16x33, 32x81"),
        ("antipodal-12x30", "nearest are 12x21, 16x33"),
        ("singh-999999999x3", "nearest are 256x510"),
        ("kulhandjian-2x3", "nearest are 4x8"),
        ("welch-8x7", "users=7"),
        ("plus-16x0", "users=0"),
    ],
)
def test_a_bad_name_gets_the_families_or_the_nearest_sizes(name, message):
    with pytest.raises(ValueError, match=message):
        Code.named(name)


@pytest.mark.parametrize("name", ["plus-16x33", "antipodal-12x21", "chang-weldon-4x8"])
@IMPLS
def test_fda_says_that_it_is_for_the_papers_codes(name, impl):
    with pytest.raises(ValueError, match="is for the paper's codes"):
        Detector(Code.named(name), "fda", impl=impl)
