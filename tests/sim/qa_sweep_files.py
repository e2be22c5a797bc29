# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma ber`: its arguments, result files and plots."""

import csv
import json
from decimal import Decimal

import pytest
from click.testing import CliRunner
from gnuradio.ud_cdma import Code, sim
from gnuradio.ud_cdma.cli import main
from hypothesis import given
from hypothesis import strategies as st
from oracles import DATA

SMALL = "--code 8x13 --detector nda,ml --ebn0 8,11,30 --errors 30 --max-bits 1e6"


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ber(options, *more):
    arguments = ["ber", "--workers", "1", *options.split(), *more]
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def printed_json(result):
    return json.loads(result.stdout[result.stdout.index("{") :])  # old Click mixes in stderr


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("10", [10]),
        ("12, 8,10,8", [8, 10, 12]),
        ("8:11", [8, 9, 10, 11]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("-4:3:3", [-4, -1, 2]),
        ("2:-2:\u22122", [-2, 0, 2]),
        ("0:1,5", [0, 1, 5]),
    ],
)
def test_ebn0_is_read_as_in_matlab(text, values):
    assert list(sim.parse_ebn0(text)) == values


@pytest.mark.parametrize(
    "text", ["", "ten", "8:", "14:8", "8:0:9", "8:14:2", "nan", "1e9", "0:1e-9:1", "1:2:3:4"]
)
def test_a_bad_ebn0_is_refused(text):
    with pytest.raises(ValueError, match="ebn0"):
        sim.parse_ebn0(text)


@pytest.mark.filterwarnings("ignore:.*start.step.stop")
@given(st.text("0123456789.:,-+eE \u2212\u0663\x1c", max_size=24) | st.text(max_size=8))
def test_fuzz_any_ebn0_gives_points_or_a_message(text):
    try:
        values = sim.parse_ebn0(text)
    except ValueError as error:
        assert "ebn0" in str(error)
    else:
        assert list(values) == sorted(set(values)) and -60 <= values[0] <= values[-1] <= 300


@pytest.mark.filterwarnings("ignore:.*start.step.stop")
@given(st.integers(-500, 500), st.integers(1, 100), st.integers(0, 100))
def test_fuzz_a_range_ends_on_its_stop(start, step, steps):
    parts = [Decimal(part) / 100 for part in (start, step, start + steps * step)]
    values = sim.parse_ebn0(":".join(map(str, parts)))
    assert (len(values), values[-1]) == (steps + 1, float(parts[2]))


def test_the_table_shows_bounds_unresolved_symbols_and_the_target():
    output = ber(SMALL, "--per-user").output
    nda, ml = (next(x for x in output.split("\n") if x.startswith(n)) for n in ("nda", "ml"))
    assert int(nda.split()[-1]) > 0 and int(ml.split()[-1]) == 0
    assert "below 4.8e-05" in output and "0.00e+00" not in output
    assert "user 12" in output and "Eb/N0 for a BER of 0.001" in output


def test_the_json_has_every_parameter_needed_to_repeat_the_run():
    options = "--code 4x5 --ebn0 -2,9 --channel multipath --tap-powers 0,-3 --block-symbols 4"
    printed = printed_json(ber(options, "--seed", "7", "--errors", "20", "--json"))
    assert printed["format"] == 3
    for point in printed["points"]:
        assert (point["code"], point["channel"]) == ("4x5", "multipath")
        assert point["ber_low"] < point["ber"] == point["errors"] / point["bits"]
    again = sim.run(sim.Sweep.from_parameters(printed["parameters"]), workers=1)
    assert again.to_dict()["points"] == printed["points"]


def test_a_plain_csv_reader_gets_the_points():
    points = printed_json(ber(SMALL, "--out", "out.csv", "--json"))["points"]
    with open("out.csv") as file:
        assert [float(row["ber"]) for row in csv.DictReader(file)] == [p["ber"] for p in points]


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_plots(tmp_path, name, start):
    ber("--code 4x5 --ebn0 40 --max-bits 100 --channel rayleigh --plot", name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_plot_shows_the_bound_unresolved_symbols_and_points_without_errors(tmp_path):
    ber(SMALL, "--plot", "a.svg")
    drawing = (tmp_path / "a.svg").read_text()
    assert all(text in drawing for text in ("one user alone", "symbols unresolved", "no errors"))


def test_a_users_matrix_and_detector_join_a_sweep(tmp_path):
    Code([[1, 1, 0], [1, -1, 1]]).save("mine.csv")
    source = "def mf(code, chips, gains, noise_var):\n    return chips @ code.matrix > 0\n"
    (tmp_path / "own.py").write_text(source)
    options = "--code mine.csv --detector own.py:mf,mf --ebn0 5 --out out.json --json"
    own, ours = printed_json(ber(options))["points"]
    assert own["user_errors"] == ours["user_errors"] and own["code"] == "2x3 custom"
    (tmp_path / "own.py").write_text(source + "# edited\n")
    assert "holds another sweep" in ber(options).output


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", "line 2, in f"),
        ("return chips", "must be bits of shape (symbols, users)"),
        ("return chips @ code.matrix * 0 - 1", "map -1 and +1 to 0 and 1"),
    ],
)
def test_a_users_faulty_detector_is_explained(tmp_path, body, message):
    (tmp_path / "own.py").write_text(f"def f(code, chips, **_):\n    {body}\n")
    result = ber("--code 4x5 --ebn0 5 --detector own.py:f")
    assert result.exit_code == 1 and message in result.output


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--code 12x5", "chips=12"),
        ("--code nowhere.csv", "a file that exists"),
        ("--detector best", "must be one of nda"),
        ("--detector nowhere:f", "No module named 'nowhere'"),
        ("--detector fda --channel rayleigh", "--common-gain"),
        ("--detector slab-sphere --code 32x81", "its limit is"),
        ("--block-symbols 5", "not to awgn"),
        ("--errors 0", "errors=0"),
        ("--max-bits inf", "whole number"),
        ("--workers 0", "workers=0"),
        ("--seed -1", "seed=-1"),
        ("--target-ber 2", "target_ber=2"),
        ("--plot a.jpg", ".png, .svg, .pdf"),
        ("--plot nowhere/a.png", "no folder"),
        ("--out a.txt", ".json or .csv"),
        ("--out nowhere/a.json", "nowhere/a.json"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, options, message):
    code = "" if "--code" in options else "--code 4x5"
    result = ber(f"{code} --ebn0 5 --out out.json {options}")
    assert result.exit_code != 0 and message in result.output
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "change", ["--seed 2", "--code 8x12", "--ebn0 9", "--errors 31", "--max-tries 3"]
)
def test_a_file_made_with_other_parameters_is_left_alone(tmp_path, change):
    ber(SMALL, "--out", "out.json")
    before = (tmp_path / "out.json").read_bytes()
    result = ber(f"{SMALL} --out out.json {change}")
    assert result.exit_code == 1 and "holds another sweep" in result.output
    assert (tmp_path / "out.json").read_bytes() == before


@pytest.mark.parametrize(
    ("contents", "message"), [("my notes", "not a result file"), ('{"format": 4}', "newer")]
)
def test_a_foreign_or_newer_file_is_left_alone(tmp_path, contents, message):
    (tmp_path / "out.json").write_text(contents)
    assert message in ber(SMALL, "--out", "out.json").output
    assert (tmp_path / "out.json").read_text() == contents


@pytest.mark.parametrize("name", ["sweep_format_1.json", "sweep_format_1.csv"])
def test_the_stored_samples_of_format_1_open_and_repeat(name):
    stored = sim.Result.load(DATA / name)
    assert stored.complete and stored.points == sim.run(stored.sweep, workers=1).points


JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=4,
)


@st.composite
def damaged_results(draw):
    suffix = draw(st.sampled_from([".json", ".csv"]))
    text = (DATA / f"sweep_format_1{suffix}").read_text()
    if suffix == ".csv" or draw(st.booleans()):
        at = draw(st.integers(0, len(text)))
        new = draw(st.text('0123456789",-[]{}\n\0e', max_size=3))
        return suffix, text[:at] + new + text[at + draw(st.integers(0, 40)) :]
    whole = part = json.loads(text)
    while True:
        key = draw(st.sampled_from(list(part) if isinstance(part, dict) else range(len(part))))
        if not isinstance(part[key], (dict, list)) or draw(st.integers(0, 3)) == 0:
            part[key] = draw(JSON_VALUES)
            return suffix, json.dumps(whole)
        part = part[key]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("results")


@given(damaged_results())
def test_fuzz_any_result_file_gives_sound_points_or_a_message(folder, damaged):
    path = folder / f"result{damaged[0]}"
    path.write_text(damaged[1])
    try:
        points = sim.Result.load(path).to_dict()["points"]
    except ValueError as error:
        assert path.name in str(error)
    else:
        assert all(0 <= p["ber_low"] <= (p["ber"] or 0) <= p["ber_high"] <= 1 for p in points)
