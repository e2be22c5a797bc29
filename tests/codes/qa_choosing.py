# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing and designing a code: `ud-cdma code --list`, `--design` and `--plot`."""

import json
import re

import numpy as np
import oracles
import pytest
from click.testing import CliRunner
from gnuradio.ud_cdma import Code, codes, detect
from gnuradio.ud_cdma.cli import main
from gnuradio.ud_cdma.codes.choices import alphabet, choices


def run(line, status=0):
    result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def designed(*arguments, **options):
    search = codes.Design(*arguments, **options)
    assert len(list(search)) == search.steps
    return search.code


def test_the_listed_figures_are_those_of_the_codes():
    assert {each.family for each in choices()} == set(codes.FAMILIES)
    for each in choices():
        if each.chips == 8 and each.users <= 17 and each.ebn0_db:
            code = Code.named(each.name)
            squared = codes.minimum_distances(code).squared_euclidean / code.bit_energy
            assert squared == pytest.approx(each.squared_distance, rel=1e-3)
            assert alphabet(code) == each.alphabet
            bits, chips = oracles.transmit(code, 100_000, each.ebn0_db)
            assert (detect(code, chips) != bits).mean() == pytest.approx(1e-3, rel=0.3), each.name


def test_the_list_offers_each_familys_shortest_code_for_so_many_users(tmp_path):
    listed = json.loads(run("code --list --users 21 --json"))["codes"]
    names = [each["name"] for each in listed]
    assert {"antipodal-12x21", "plus-16x33", "chang-weldon-16x48", "walsh-32x32"} < set(names)
    assert len(names) == len(codes.FAMILIES) and all(each["users"] >= 21 for each in listed)
    assert "as in plus-16x30" in run("code --list --users 30")
    assert "plus-16x33" in run("code --list --plot list.png")
    assert (tmp_path / "list.png").stat().st_size > 10_000


def test_a_code_is_drawn_and_its_capacity_given(tmp_path):
    report = json.loads(run("code walsh-8x8 --ebn0 10 --plot code.png --json"))
    assert report["sum_capacity"]["bits_per_chip"] == pytest.approx([np.log2(21) / 2])
    assert (tmp_path / "code.png").stat().st_size > 10_000


@pytest.mark.parametrize(("modulation", "fast"), [("qpsk", True), ("4pam", False)])
def test_the_fast_detectors_are_promised_only_where_they_run(modulation, fast):
    line = f"code 4x5 --modulation {modulation}"
    assert json.loads(run(f"{line} --json"))["fast_detectors"] is fast
    assert re.search(r"fast detectors +(\w+)", run(line))[1] == ("yes" if fast else "no")


def test_the_search_makes_the_named_code_again():
    assert designed(8, 13, 9.7, seed=2, steps=3000) == Code.named("plus-8x13")
    assert designed(8, 13, 9.7, seed=1, steps=3000) != Code.named("plus-8x13")


def test_a_short_search_beats_the_papers_code():
    first = designed(16, 30, 11, steps=300)
    noise_var = oracles.variance(first, 11)
    assert (
        codes.union_bound(first, noise_var)
        < codes.union_bound(Code.standard(16, 30), noise_var) / 2
    )


@pytest.mark.parametrize("size", ["4x5", "8x7", "16x23", "32x75"])
def test_a_designed_code_gets_the_fast_path_when_loaded(size):
    run(f"code {size} --design --steps 20 --save mine.txt --ebn0 12")
    code = Code.load("mine.txt")
    bits, chips = oracles.transmit(code, 100)
    assert f"{code.chips}x{code.users}" == size and code.halving
    assert np.array_equal(detect(code, chips, "nda"), bits)


@pytest.mark.parametrize("line", ["8x13", "8x7 --design --steps 20", "mine.txt --binary"])
def test_a_file_is_replaced_only_with_force(line):
    Code.standard(4).save("mine.txt")
    assert "mine.txt exists: give --force" in run(f"code {line} --save mine.txt", 1)
    assert Code.load("mine.txt") == Code.standard(4)
    run(f"code {line} --save mine.txt --force")
    assert Code.load("mine.txt") != Code.standard(4)


def test_a_file_that_appears_during_a_design_is_kept(monkeypatch):
    monkeypatch.setattr(
        codes.Design, "__iter__", lambda _: iter([Code.standard(4).save("mine.txt")])
    )
    assert "mine.txt exists" in run("code 8x13 --design --save mine.txt", 1)
    assert Code.load("mine.txt") == Code.standard(4)


def test_a_design_that_fails_replaces_nothing():
    Code.standard(4).save("mine.txt")
    run("code 8x7 --design --steps 20 --best 9 --save mine.txt --force", 1)
    assert Code.load("mine.txt") == Code.standard(4)


def test_an_interrupted_design_keeps_its_best_code(monkeypatch):
    whole, best = codes.Design.__iter__, []

    def interrupted(search):
        for _ in zip(range(30), whole(search), strict=False):
            yield
        best.append(search.code)
        raise KeyboardInterrupt

    monkeypatch.setattr(codes.Design, "__iter__", interrupted)
    assert "is in mine.txt" in run("code 32x81 --design --save mine.txt", 130)
    assert Code.load("mine.txt") == best[0] != Code.named("plus-32x81")


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("", 2, "give one of"),
        ("--list 8x13", 2, "give one of"),
        ("--list --best 3", 2, "--best does not apply with --list"),
        ("8x13 --users 3", 2, "--users applies only with --list"),
        ("8x13 --seed 3", 2, "--seed applies only with --design"),
        ("--list --users 5000", 1, "users=5000"),
        ("gold-31x33", 1, "standard.*plus"),
        ("12x21 --design", 1, "nearest are 8x13, 16x33"),
        ("singh-8x14 --design", 1, "makes plus codes"),
        ("16x33 --design --ebn0 8,9", 1, "takes one"),
        ("64x193 --design", 1, "needs --save"),
        ("16x33 --design --save nowhere/mine.txt", 1, "nowhere"),
    ],
)
def test_a_wrong_request_is_refused_with_its_reason(line, status, message):
    assert re.search(message, run(f"code {line}", status))


@pytest.mark.parametrize("name", ["plus-16x33", "antipodal-12x21", "chang-weldon-8x20"])
@pytest.mark.parametrize("options", ["", "--fec"])
def test_files_cross_the_burst_link(tmp_path, name, options):
    contents = [np.random.default_rng(user).bytes(300) for user in range(Code.named(name).users)]
    for user, data in enumerate(contents):
        (tmp_path / f"in{user}").write_bytes(data)
    files = " ".join(f"in{user}" for user in range(len(contents)))
    run(f"tx --code {name} --to sent.cf32 {options} {files}")
    samples = np.fromfile("sent.cf32", "f4")
    noise = np.random.default_rng(1).normal(0, 0.03 * samples.std(), len(samples))
    (samples + noise).astype("f4").tofile("heard.cf32")
    run(f"rx --code {name} --from heard.cf32 --to out")
    for user, data in enumerate(contents):
        assert (tmp_path / "out" / f"user_{user}.bin").read_bytes() == data
