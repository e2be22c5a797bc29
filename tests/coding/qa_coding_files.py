# SPDX-License-Identifier: GPL-3.0-or-later
"""Parity matrices from alist and quasi-cyclic files, as they are saved and as they get broken."""

import json

import numpy as np
import pytest
from gnuradio.ud_cdma import Code, sim
from gnuradio.ud_cdma.coding import LDPC
from gnuradio.ud_cdma.sim.fec import restore_matrices

# Hamming's code, with a fourth row that is the sum of the first two, and a bit in no check.
ROWS = [[0, 1, 3, 4], [0, 2, 3, 5], [1, 2, 3, 6], [1, 2, 4, 5]]
PADDED = """\
8 4
3 4
2 3 3 3 2 2 1 0
4 4 4 4
1 2 0
1 3 4
2 3 4
1 2 3
1 4 0
2 4 0
3 0 0
0 0 0
1 2 4 5
1 3 4 6
2 3 4 7
2 3 5 6
"""


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        (tmp_path / "h.alist").write_text(text, encoding="utf-8")
        return LDPC.load(tmp_path / "h.alist", **options)

    return load


@pytest.mark.parametrize(
    "text",
    [
        PADDED,
        PADDED.replace("0 0 0", "")
        .replace(" 0 0\n", "\n")
        .replace(" 0\n", "\n")
        .replace("2 1\n", "2 1 0\n"),
        "\ufeff" + PADDED.replace("\n", " \r\n\r\n"),
        "Hamming code\n# a comment\n" + PADDED.replace(" ", "\t").rstrip(),
        PADDED.replace(" ", ", "),
    ],
    ids=["padded", "bare", "windows", "titled", "commas"],
)
def test_each_way_of_saving_gives_the_same_code(load, text):
    codec = load(text)
    assert (codec.parity_checks, codec.coded_bits, codec.info_bits) == (ROWS, 8, 5)


def test_saving_writes_the_padded_form(tmp_path):
    LDPC(8, ROWS).save(tmp_path / "h.alist")
    assert (tmp_path / "h.alist").read_text() == PADDED


@pytest.mark.parametrize(
    ("line", "text", "message"),
    [
        (1, "8", "the matrix's size should be 2 numbers"),
        (1, "999999 4", "999999 in the matrix's size must be from 1 to 262144"),
        (3, "2 3 3 3 2 2 1", "the columns' weights should be 8 numbers, but there are 7"),
        (6, "1 3 x", "'x' in the places of column 2 is not a whole number"),
        (6, "1 3 5", "5 in the places of column 2 must be from 1 to 4"),
        (6, "1 3 3", "the places of column 2 have one number twice"),
        (6, "0 2 3", "the places of column 2 should be 3 numbers, but there are 2"),
        (14, "1 3 4 7", "row 2 and column 6 disagree"),
        (17, "1 2", "there is more after the last row"),
    ],
)
def test_a_broken_file_names_its_line(load, line, text, message):
    lines = PADDED.split("\n")
    lines[line - 1] = text
    with pytest.raises(ValueError, match=f"h.alist: line {line}: {message}"):
        load("\n".join(lines))


def test_a_file_that_stops_short_names_what_is_missing(load):
    with pytest.raises(ValueError, match="line 15: the file ends here, without .* row 4"):
        load(PADDED.removesuffix("2 3 5 6\n"))
    with pytest.raises(ValueError, match="no line starts with a number"):
        load("")


def test_a_file_with_the_checks_first_is_not_guessed_at(load):
    lines = PADDED.splitlines()
    turned = "\n".join(["4 8", "4 3", lines[3], lines[2], *lines[12:], *lines[4:12]])
    with pytest.raises(ValueError, match="looks transposed: it has 8 checks on 4 bits"):
        load(turned)
    assert load(turned, transpose=True).parity_checks == ROWS


QC = "4 2 5\n\n0 1 0 -1\n2 4 3 0\n\n1 1 1 0\n"
SHIFTS = [[0, 1, 0, -1], [2, 4, 3, 0]]
LIFTED = np.block([[np.roll(np.eye(5), s, axis=1) * (s >= 0) for s in row] for row in SHIFTS])
LIFTED_ROWS = [np.flatnonzero(row).tolist() for row in LIFTED]


@pytest.mark.parametrize(
    "text", [QC, "A title\n" + QC.replace(" ", ";").replace("\n", "\r\n").replace("-", "\u2212")]
)
def test_a_quasi_cyclic_file_is_lifted_and_punctured(load, text):
    codec = load(text)
    assert (codec.parity_checks, codec.info_bits, codec.coded_bits) == (LIFTED_ROWS, 10, 15)
    info = np.random.default_rng(1).integers(0, 2, (9, 10))
    np.testing.assert_array_equal(codec.encode(info), LDPC.from_matrix(LIFTED).encode(info)[:, :15])


def test_a_bare_base_graph_needs_its_lifting_size(load):
    bare = "0 1 0 -1\n2 4 3 0\n"
    with pytest.raises(ValueError, match='needs its lifting size Z: .* "4 2 Z"'):
        load(bare)
    assert load(bare, lifting=5, punctured=[]).parity_checks == LIFTED_ROWS
    with pytest.raises(ValueError, match="only 0 and 1, not shifts"):
        load("1 1 0 1\n0 1 1 1\n", lifting=2)


@pytest.mark.parametrize(
    ("line", "text", "message"),
    [
        (1, "4 2 0", "0 in the columns, rows and lifting size must be from 1"),
        (1, "4 2 99999", "the matrix may have at most 262144"),
        (3, "0 1 0", "the shifts of row 1 should be 4 numbers, but there are 3"),
        (4, "2 5 3 0", "5 in the shifts of row 2 must be from -1 to 4"),
        (4, "2 x 3 0", "'x' in the shifts of row 2 is not a whole number"),
        (6, "1 1 2 0", "2 in the columns that are sent must be from 0 to 1"),
        (6, "0 0 0 0", "no column is sent"),
        (7, "1 1 1 0", "there is more after the last row"),
    ],
)
def test_a_broken_quasi_cyclic_file_names_its_line(load, line, text, message):
    lines = QC.split("\n")
    lines[line - 1] = text
    with pytest.raises(ValueError, match=f"line {line}: {message}"):
        load("\n".join(lines))


@pytest.mark.filterwarnings("error")
def test_an_alist_keeps_what_is_sent_and_one_that_does_not_say_gets_a_warning(tmp_path, load):
    codec, path = LDPC.nr(40, 400), tmp_path / "nr.alist"
    codec.save(path)
    info = np.eye(40)
    np.testing.assert_array_equal(LDPC.load(path).encode(info), codec.encode(info))
    silent, _, comment = path.read_text().partition("#")
    assert comment == " sent: 15-334 15-94\n"
    with pytest.warns(UserWarning, match="meant to be punctured"):
        assert load(silent).coded_bits == 334
    assert load(silent, punctured=range(14)).coded_bits == 320
    with pytest.raises(ValueError, match="line 633: '15-335' must be a run"):
        load(silent + "# sent: 15-335")


@pytest.mark.parametrize("identity_first", [True, False])
def test_a_generator_matrix_is_not_taken_for_checks(tmp_path, load, identity_first):
    generator = LDPC.wimax(576).encode(np.eye(288))
    LDPC.from_matrix(generator if identity_first else generator[:, ::-1]).save(tmp_path / "g.alist")
    assert LDPC.load(tmp_path / "g.alist").coded_bits == 576  # saved as checks, and it says so
    silent = (tmp_path / "g.alist").read_text().partition("#")[0]
    with pytest.raises(ValueError, match="looks like a generator matrix"):
        load(silent)
    assert load(silent, transpose=False).coded_bits == 576


def test_a_sweep_and_its_result_keep_a_files_puncturing(tmp_path):
    (path := tmp_path / "h.qc").write_text(QC)
    sweep = sim.Sweep(Code.standard(4), "ep", 6, fec=path, max_bits=1000)
    path.unlink()
    points = sim.run(sweep, workers=1, out=tmp_path / "a.json").points
    assert points == sim.Result.load(tmp_path / "a.json").points
    stored = json.loads((tmp_path / "a.json").read_text())["parameters"]
    assert restore_matrices(stored)["fec"].codec(None).coded_bits == 15
