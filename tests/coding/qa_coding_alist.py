# SPDX-License-Identifier: GPL-3.0-or-later
"""Parity matrices from alist files, as they are saved and as they get broken."""

import pytest
from gnuradio.ud_cdma.coding import LDPC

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
