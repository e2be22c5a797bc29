# SPDX-License-Identifier: GPL-3.0-or-later
"""Codebooks in the forms that they are published in, and `ud-cdma code` on them."""

import itertools
import json

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.ud_cdma import Code, Codebook, codes, sim, spread
from gnuradio.ud_cdma.cli import main
from scipy.io import savemat
from scipy.spatial.distance import pdist

PAGES = """\
% three users
CB(:,:,1) = [ 1 -1;...
              0.5+1j*0.25 -0.5-1j*0.25 ];
CB(:,:,2) = [ 0.5 - 0.5*1i, -0.5+j*0.5
              0 0 ];
CB(:, :, 3) = [0 0; 0.7 ...
                 -0.7];
"""
PRINTED = """\
>> CB
CB(:,:,1) =

   1.0000 + 0.0000i  -1.0000 + 0.0000i
   0.5000 + 0.2500i  -0.5000 - 0.2500i


CB(:,:,2) =

   0.5000 - 0.5000i  -0.5000 + 0.5000i
   0.0000 + 0.0000i   0.0000 + 0.0000i


CB(:,:,3) =

        0        0
   0.7000  -0.7000
"""
SCRIPT = f"function CB = book()\nCB = zeros(2,2,3);\n%{{\n{PAGES}%}}\n{PAGES}y = CB(:,:,1);\nend\n"
SIGNATURES = np.array([[1, 0.5 - 0.5j, 0], [0.5 + 0.25j, 0, 0.7]])
BOOK = Codebook(np.stack([SIGNATURES, -SIGNATURES], axis=1))


def learned(size=4, users=6):
    """Each user is on two of four chips, and its codewords are far from summing to zero."""
    uses = [[k in pair for pair in itertools.combinations(range(4), 2)] for k in range(4)]
    words = np.random.default_rng(1).normal(size=(4, size, 6, 2)) @ [1, 1j]
    return Codebook((words * np.array(uses)[:, None])[..., :users])


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.mark.parametrize("text", [PAGES, PRINTED, SCRIPT, PAGES.replace("\n", "\r\n")])
def test_matlabs_pages_are_a_codebook(tmp_path, text):
    (path := tmp_path / "book.m").write_text(text)
    assert codes.load_any(path) == Codebook.load(path, variable="CB") == BOOK
    with pytest.raises(ValueError, match="Codebook.load reads"):
        Code.load(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PAGES + "CB = CB / 2;", "line 8: this changes CB, and nothing in a file is run"),
        (PAGES + "CB(1,1,2) = 3;", "line 8: this changes CB"),
        (PAGES + "CB(:,:,4) = system('ls');", "line 8: a page must be plain numbers"),
        (PAGES + "CB(:,:,4) = [1 -1; 0 0] / 2;", "line 8: '/ 2' follows the matrix"),
        (PAGES + "CB(:,:,3) = [1 -1; 0 0];", "line 8: page 3 of CB is set twice"),
        (PAGES + "CB(:,:,5) = [1 -1; 0 0];", "CB has no page 4"),
        (PAGES + "CB(:,:,4) = [1 -1];", r"page 4 of CB has shape \(1, 2\)"),
        (PAGES.replace("0 0 ]", "0 a ]"), "line 5, column 2: 'a'"),
        (PAGES + PAGES.replace("CB", "B"), "the arrays CB, B: choose one with --variable"),
    ],
)
def test_pages_that_would_have_to_be_run_or_are_broken_are_explained(tmp_path, text, message):
    (path := tmp_path / "book.m").write_text(text)
    with pytest.raises(ValueError, match=message):
        codes.load_any(path)


def test_a_learned_codebook_is_known_by_its_zeros(tmp_path):
    np.save(path := tmp_path / "a.npy", learned().codewords)
    assert codes.load_any(path) == learned()


def test_the_commands_take_a_variable_and_axes(tmp_path):
    path, out = tmp_path / "a.mat", tmp_path / "out.json"
    matrix = Code.standard(4).matrix
    savemat(path, {"CB": BOOK.codewords.T, "other": learned().codewords, "C": matrix})
    chosen = "--variable", "CB", "--axes", "users,codewords,chips"
    sweep = "--code", path, "--ebn0", 3, "--max-bits", 100, "--workers", 1
    assert run("ber", *sweep, "--out", out, *chosen).exit_code == 0
    assert sim.Result.load(out).sweep.code == BOOK
    assert run("code", path, *chosen, "--save", tmp_path / "a.cb").exit_code == 0
    assert Codebook.load(tmp_path / "a.cb") == BOOK
    assert json.loads(run("code", path, "--variable", "C", "--json").output)["users"] == 5
    assert "must be one of CB, other, C" in run("code", path, "--variable", "cb").output
    assert (
        "applies only to a code's file" in run("ber", "--code", "4x5", *sweep[2:], *chosen).output
    )
    assert "applies only to a code's file" in run("compare", "--out", tmp_path, *chosen).output


@pytest.mark.parametrize("book", [BOOK, learned(4, 5), learned(8, 3), learned(16, 1)], ids=repr)
def test_the_distances_are_those_of_all_pairs_of_words(book):
    words = list(itertools.product((0, 1), repeat=book.users * book.points().bits))
    chips = spread(book, words)
    points = np.hstack([chips.real, chips.imag])
    expected = pdist(points, "cityblock").min(), pdist(points, "sqeuclidean").min()
    assert codes.minimum_distances(book) == pytest.approx(expected, rel=1e-4)
    assert codes.decodability(book)


def test_a_collision_is_shown_and_a_large_search_is_not_guessed_at():
    words = learned().codewords.copy()
    words[:, :, 5] = words[:, ::-1, 0] * [1, 2, 1, 3]
    first, second = codes.decodability(Codebook(words)).collision
    assert (first != second).any()
    np.testing.assert_allclose(*spread(Codebook(words), [first, second]), atol=1e-5)
    assert codes.minimum_distances(learned(16)) == (None, None)


def test_the_command_gives_a_codebooks_load_distances_and_picture(tmp_path):
    BOOK.save(path := tmp_path / "a.cb")
    report = json.loads(run("code", path, "--json").output)
    assert (report["load"], report["uniquely_decodable"]) == (1.5, True)
    assert report["user_distance"] == pytest.approx(1.4)
    assert report["product_distance"] == pytest.approx(1.4)
    shown = run("code", path, "--plot", tmp_path / "a.png").output
    assert "xx.\nx.x" in shown and (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "--best needs a matrix" in run("code", path, "--best", 2).output
