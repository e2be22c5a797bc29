# SPDX-License-Identifier: GPL-3.0-or-later
"""What could give a wrong answer without a word, in sweeps, options and result files."""

import csv
import io
import json
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.ud_cdma import Code, detect, sim
from gnuradio.ud_cdma.cli import main
from gnuradio.ud_cdma.detectors import Decisions

CODE = Code.standard(4)
BER = "ber --workers 1 --errors 5 --code 4x5"


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def command(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


def run(detector, ebn0_db=6, **options):
    return sim.run(sim.Sweep(CODE, detector, ebn0_db, errors=20), workers=1, **options)


def test_a_sweep_of_another_version_resumes():
    def interrupt(result):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run("ml", 9, out="out.json", progress=interrupt)
    stored = json.loads(Path("out.json").read_text())
    assert not stored["complete"]
    Path("out.json").write_text(json.dumps({**stored, "software": {"gr-ud_cdma": "0.0.9"}}))
    assert run("ml", 9, out="out.json").points == run("ml", 9).points


def store_as(revision, sweep, out):
    """Stores the counts of another seed, so that any that are kept show."""
    parameters = sweep.parameters()
    other = sim.run(sim.Sweep.from_parameters(parameters | {"seed": 2}), workers=1)
    other.sweep, other.software["revision"] = sweep, str(revision)
    for counts in other.accumulators.values() if "modulation" in sweep.options else ():
        counts.rows["ml"][sim.Point.TOTALS.index("unresolved")] = 0  # ties were not counted
    other.save(out)
    return other.points


ROUGH = sim.Channel("rayleigh", estimate_error=0.1)


@pytest.mark.parametrize("out", ["out.json", "out.csv"])
@pytest.mark.parametrize(
    ("revision", "code", "detector", "options", "reason"),
    [
        (1, Code.standard(32), "mf", {"channel": "multipath"}, "did not spread"),
        (2, Code.standard(32), "fda-plus", {"max_tries": 1}, "gave up sooner"),
        (2, CODE, "ml", {"modulation": "4pam"}, "rival"),
        (2, CODE, "mmse", {"channel": ROUGH}, "estimate errors"),
        (1, CODE, "ml", {"channel": sim.Channel("multipath", precoded=False)}, "echoes"),
        (2, CODE, "ep", {"fec": "conv", "frame_bits": 20}, "frames"),
        (2, CODE, "ml", {"activity": 0.5}, "frames"),
    ],
)
def test_counts_that_would_differ_today_are_set_aside(
    revision, code, detector, options, reason, out
):
    sweep = sim.Sweep(code, detector, 0, errors=3, **options)
    old, before = store_as(revision, sweep, out), Path(out).read_bytes()
    stored = sim.Result.load(out)
    assert stored.points == old and reason in repr(stored)

    copy = out.replace(".", f".revision{revision}.")
    with pytest.warns(UserWarning, match=f"{reason}.* are in {copy}"):
        resumed = sim.run(sweep, workers=1, out=out)
    assert resumed.points == sim.Result.load(out).points == sim.run(sweep, workers=1).points != old
    assert Path(copy).read_bytes() == before and "utdated" not in repr(sim.Result.load(out))


def test_counts_that_stand_are_kept_and_the_copy_replaces_no_file():
    sweep = sim.Sweep(CODE, "ml", 5, channel="rayleigh", errors=9, vary={"estimate_error": [0, 1]})
    kept, outdated = store_as(2, sweep, "out.json")
    Path("out.revision2.json").write_text("mine")
    with pytest.warns(UserWarning, match="1 of its 2 points"):
        resumed = sim.run(sweep, workers=1, out="out.json")
    assert resumed.points == [kept, sim.run(sweep, workers=1).points[1]]
    assert Path("out.revision2.json").read_text() == "mine"
    old = sim.Result.load("out.revision2-2.json")
    assert old.points == [kept, outdated]
    legend = sim.plot([old, resumed], "a.svg", x="ebn0").get_legend().get_texts()
    assert sum("outdated" in text.get_text() for text in legend) == 1


def test_the_command_that_stored_the_loops_earlier_default_resumes():
    sweep = sim.Sweep(CODE, "ep", 0, errors=5, fec="conv", frame_bits=20)
    old = store_as(2, sweep, "out.json")
    done = command(f"{BER} --ebn0 0 --fec conv --frame-bits 20 --out out.json")
    assert done.exit_code == 0 and "\rWarning: out.json is from an earlier" in done.output
    assert sim.Result.load("out.json").sweep.detectors == ("ep-plus",)
    assert sim.Result.load("out.revision2.json").points == old


def test_a_newer_versions_counts_are_not_added_to():
    store_as(99, sweep := sim.Sweep(CODE, "ml", 0), "out.json")
    with pytest.raises(ValueError, match="a newer gr-ud_cdma"):
        sim.run(sweep, workers=1, out="out.json")


CELL = """
import numpy as np
THRESHOLD = 0
class Slicer:
    def decide(self, outputs):
        return outputs > THRESHOLD
def helper(outputs):
    return Slicer().decide(outputs + 0)
def mine(code, chips, gains, noise_var, scale=1):
    assert code.name in {"4x5", "8x13", "16x33"}
    return helper(scale * np.dot(chips, code.matrix))
"""


def in_a_notebook(monkeypatch, source, cell):
    notebook = type(sys)("__main__")
    monkeypatch.setitem(sys.modules, "__main__", notebook)
    exec(compile("\n" * cell + source, f"<cell {cell}>", "exec"), vars(notebook))
    return notebook.mine


@pytest.mark.parametrize(
    "edit",
    [
        ("scale *", "-scale *"),
        ("D = 0", "D = 1"),
        ("s + 0", "s + 1"),
        ("e=1", "e=2"),
        (" > ", " < "),
    ],
)
def test_a_detector_redefined_in_a_notebook_is_not_given_the_old_results(monkeypatch, edit):
    first = run(in_a_notebook(monkeypatch, CELL, 1), out="out.json")
    assert run(in_a_notebook(monkeypatch, CELL, 2), out="out.json").points == first.points
    with pytest.raises(ValueError, match="mine has been changed"):
        run(in_a_notebook(monkeypatch, CELL.replace(*edit), 3), out="out.json")


@pytest.mark.parametrize("source", ["def f(*_, **__):\n    sys.exit(0)", "sys.exit(0)"])
def test_a_detector_that_exits_is_a_failure(source):
    Path("own.py").write_text(f"import sys\n{source}\n")
    result = command(f"{BER} --ebn0 5 --detector own.py:f")
    assert result.exit_code == 1 and "SystemExit" in result.output


def unresolved_for_each_bit(code, chips, **_):
    return Decisions(bits := detect(code, chips), np.ones(bits.shape, bool))


def unresolved_as_a_count(code, chips, **_):
    return Decisions(detect(code, chips), 3)


def negative_invalid(code, chips, **_):
    return Decisions(detect(code, chips), np.zeros(len(chips), bool), -1)


@pytest.mark.parametrize("own", [unresolved_for_each_bit, unresolved_as_a_count, negative_invalid])
def test_flags_that_do_not_fit_the_symbols_are_refused(own):
    with pytest.raises(ValueError, match=r"unresolved of shape|invalid=-1"):
        run(own)


def test_repeated_codes_and_ebn0_are_all_taken():
    command(f"{BER} --code 8x13 --ebn0 2 --ebn0 3:4 --out out.json")
    points = json.loads(Path("out.json").read_text())["points"]
    assert [(each["code"], each["ebn0_db"]) for each in points] == [
        (code, ebn0_db) for code in ("4x5", "8x13") for ebn0_db in (2, 3, 4)
    ]
    assert command("code 4x5 --ebn0 2 --ebn0 3").output.count("union bound at") == 2


@pytest.mark.parametrize(
    ("line", "option"),
    [
        (f"{BER} --ebn0 2 --seed 1 --seed=2", "--seed"),
        ("code 8x13 --best 9 --best 12", "--best"),
        ("rx --code 4x5 --code 8x13", "--code"),
        ("tx --code 4x5 --to a.cf32 --to b.cf32", "--to"),
    ],
)
def test_any_other_repeated_option_is_pointed_out(line, option):
    assert f"Warning: {option} is given 2 times" in command(line).output


@pytest.mark.parametrize(("text", "meant"), [("0:10:2", "0:2:10"), ("-10:10:5", "-10:5:10")])
def test_a_range_in_numpys_order_gets_a_warning(text, meant):
    assert f"write {meant}" in command(f"{BER} --ebn0 {text}").output
    assert "Warning" not in command(f"{BER} --ebn0 -10:5:0,0:2:5,-4:3:3").output


def as_a_spreadsheet_saves(cell, decimal):
    try:
        return f"{float(cell):.10G}".replace(".", decimal)
    except ValueError:
        return {"true": "TRUE", "false": "FALSE"}.get(cell, cell)


@pytest.mark.parametrize(
    ("delimiter", "decimal", "encoding"),
    [(",", ".", "utf-8-sig"), (";", ",", "utf-8"), ("\t", ".", "utf-16")],
)
def test_a_csv_that_a_spreadsheet_saved_again_opens(delimiter, decimal, encoding):
    result = run("ml,mf", [10 / 3, 4.5], out="out.csv")
    header, *rows = csv.reader(io.StringIO(Path("out.csv").read_text()))
    rows = [[as_a_spreadsheet_saves(cell, decimal) for cell in row] for row in rows]
    with open("again.csv", "w", newline="", encoding=encoding) as file:
        table = [["My results"], header, *rows[::-1], [""] * len(header)]
        csv.writer(file, delimiter=delimiter).writerows(row[::-1] for row in table)
    assert sim.Result.load("again.csv").to_dict() == result.to_dict()


@pytest.mark.parametrize("name", ["=1+1", "+a", "@a", "'=a"])
def test_a_detectors_name_is_no_formula_in_a_csv(name):
    Path(f"{name}.py").write_text("def f(code, chips, **_):\n    return chips @ code.matrix > 0")
    result = run(f"{name}.py:f", out="out.csv")
    (row,) = csv.DictReader(io.StringIO(Path("out.csv").read_text()))
    assert row["detector"] == f"'{name}.py:f"
    assert sim.Result.load("out.csv").points == result.points


def test_a_rate_from_no_bits_is_no_number():
    sweep = sim.Sweep(CODE, "ml", 9, activity=0, max_bits=1)
    (point,) = sim.run(sweep, workers=1, out="out.json").points
    assert np.isnan([point.ber, *point.user_ber, point.rate("miss").ber]).all()
    assert "NaN" not in Path("out.json").read_text()
