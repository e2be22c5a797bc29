# SPDX-License-Identifier: GPL-3.0-or-later
import pickle

import numpy as np
import pytest
from gnuradio.ud_cdma import Code, noise_variance, spread
from oracles import DATA, all_words, transmit

SIZES = {4: 5, 8: 13, 16: 33, 32: 81, 64: 193, 128: 449, 256: 1025}


@pytest.mark.parametrize("chips", [4, 8, 16])
def test_the_printed_matrices_are_reproduced(chips):
    text = (DATA / f"code_{chips}x{SIZES[chips]}.txt").read_text()
    printed = [[int(sign + "1") for sign in line.split()] for line in text.splitlines()]
    assert Code.standard(chips).matrix.tolist() == printed


@pytest.mark.parametrize(("chips", "users"), SIZES.items())
def test_sizes(chips, users):
    code = Code.standard(chips)
    assert (code.chips, code.users, code.name) == (chips, users, f"{chips}x{users}")
    assert code.matrix.dtype == np.int8


def test_the_order_of_the_columns_never_changes():
    """Stored results and recordings depend on it. tests/cpp holds C++ to the same checksums."""
    checksums = {4: 392, 8: 8899, 16: 53456, 32: 295152, 64: 1558811, 128: 7028953, 256: 30056149}
    for chips, checksum in checksums.items():
        entries = Code.standard(chips).matrix.ravel()
        assert entries @ (np.arange(entries.size) ** 2 % 1009) == checksum


@pytest.mark.parametrize("chips", [4, 8])
def test_every_word_has_its_own_chips(chips):
    code = Code.standard(chips)
    assert len(np.unique(spread(code, all_words(code.users)), axis=0)) == 2**code.users


def test_fewer_users_keep_the_first_columns_and_a_subset_keeps_its_order():
    full = Code.standard(16)
    assert np.array_equal(Code.standard(16, users=24).matrix, full.matrix[:, :24])
    assert np.array_equal(full.subset([30, 2]).matrix, full.matrix[:, [30, 2]])
    assert full.subset([30, 2]).name == "16x2 custom"


def test_a_code_is_a_value_that_cannot_be_changed():
    source = np.array([[1, 1], [1, -1]], np.int8)
    code = Code(source)
    source[0, 0] = -1
    assert {code} == {pickle.loads(pickle.dumps(code)), Code([[1.0, 1], [1, -1]])}
    with pytest.raises(ValueError, match="WRITEABLE"):
        code.matrix.flags.writeable = True


@pytest.mark.parametrize("symbols", [0, 1, 6, 7, 8, 100])
@pytest.mark.parametrize(
    "code",
    [*map(Code.standard, SIZES), Code.standard(8, 1), Code([[1, 0, -1], [0, 1, 1], [1, 1, 0]])],
    ids=repr,
)
def test_spread_is_the_matrix_product(code, symbols):
    bits, chips = transmit(code, symbols)
    result = spread(code, bits)
    assert result.dtype == np.float32
    assert np.array_equal(result, chips)


def test_noise_variance_uses_the_mean_energy_of_a_column():
    assert noise_variance(Code.standard(16), 10) == pytest.approx(0.8)
    assert noise_variance(Code([[1, 0], [1, 1]]), 0) == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Code.standard(12), "chips=12: a standard code has 4, 8"),
        (lambda: Code.standard("8"), "chips='8'"),
        (lambda: Code.standard(8, users=14), "users=14: .* from 1 to 13"),
        (lambda: Code.standard(8, users=2.5), "users=2.5"),
        (lambda: Code.standard(8).subset([1, 1]), r"user_ids=\[1, 1\]"),
        (lambda: Code.standard(8).subset([-1]), r"user_ids=\[-1\].* 0 to 12"),
        (lambda: Code.standard(8).subset([]), r"user_ids=\[\]"),
        (lambda: Code([1, -1]), r"matrix has shape \(2,\)"),
        (lambda: Code(np.ones((257, 2))), "1 to 256 chips"),
        (lambda: Code([[1, np.nan]]), r"matrix\[0, 1\]=nan"),
        (lambda: Code([[1, np.nan]]), r"matrix\[0, 1\]=nan"),
        (lambda: Code([[1, 0], [1, 0]]), r"matrix\[:, 1\] is all zero"),
        (lambda: Code([[1, 1], [1]]), "one length"),
        (lambda: spread(Code.standard(4), [[1, -1, 1, 1, 1]]), "bits holds -1: .* 0 or 1"),
        (lambda: spread(Code.standard(4), np.full((1, 5), 200, "u1")), "holds 200.*packed"),
        (lambda: spread(Code.standard(4), np.zeros(10)), r"shape \(10,\).*reshape\(-1, 5\)"),
        (lambda: spread(np.eye(4), [0] * 4), "must be a Code"),
        (lambda: noise_variance(Code.standard(4), np.nan), "ebn0_db=nan"),
    ],
)
def test_bad_input_is_refused_by_name_and_value(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
