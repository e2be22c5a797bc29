# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps of several codes and varied parameters: their counts, files, tables and plots."""

import json
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.ud_cdma import Code, detect, sim
from gnuradio.ud_cdma.cli import main
from matplotlib.figure import Figure
from oracles import DATA
from scipy.integrate import quad
from scipy.stats import norm, rice

SMALL, LARGE = Code.standard(4), Code.standard(8)
ALONE = Code.standard(4, 1)


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments, errors=30, workers=1, **options):
    return sim.run(sim.Sweep(*arguments, errors=errors, **options), workers=workers)


def command(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


@pytest.fixture(scope="module")
def grid():
    vary = {"users": "3:4", "near-far": [0, 6]}
    return run([SMALL, LARGE], "ml,mf", [4, 7], channel="rayleigh", vary=vary)


def test_each_case_has_the_counts_of_a_sweep_of_its_own(grid):
    assert len(grid.points) == 32
    alone = run(Code.standard(8, 3), "ml", [4, 7], channel=sim.Channel("rayleigh", near_far_db=6))
    assert grid.curve("ml", code="8x13", users=3, near_far_db=6) == alone.points
    with pytest.raises(ValueError, match=r"fits 4 cases.*near_far_db"):
        grid.curve("ml", code="8x13")


def test_near_and_far_users_have_the_ber_of_their_own_power():
    channel = sim.Channel(near_far_db=6)
    (point,) = run(Code.standard(4, 3), "ml", -3, channel=channel, errors=30_000).points
    expected = norm.sf(np.sqrt(2 * 10 ** (np.array([-3, 0, 3]) / 10)))
    np.testing.assert_allclose(point.user_ber, expected, rtol=0.06)


def mean_over_fading(ber_at_amplitude, k=0):
    density = rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (1 + k))).pdf
    return quad(lambda gain: density(gain) * ber_at_amplitude(gain), 0, 6, points=[0.5])[0]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"rician_k": 3}, lambda: mean_over_fading(lambda gain: norm.sf(2 * gain), k=3)),
        ({"doppler": 0.05}, lambda: mean_over_fading(lambda gain: norm.sf(2 * gain))),
        (
            {"power_control_db": 6.0206},
            lambda: mean_over_fading(lambda gain: norm.sf(2 * min(1, 2 * gain))),
        ),
        # The phase of one Gaussian against another's, whose correlation is 1 / sqrt(1.5 * 1.2).
        ({"estimate_error": 0.2}, lambda: (1 - (1.5 * 1.2) ** -0.5) / 2),
    ],
)
def test_one_user_meets_the_closed_form_of_each_fading_option(options, expected):
    channel = sim.Channel("rayleigh", **options)
    (point,) = run(ALONE, "ml", 3.0103, channel=channel, errors=1e9, max_bits=2e5).points
    assert point.ber == pytest.approx(expected(), rel=0.04)


def test_the_precoders_limits_reach_the_sweep():
    def ber(**options):
        channel = sim.Channel("multipath", **options)
        return run(ALONE, "ml", 3, channel=channel, errors=1e9, max_bits=3e4).points[0].ber

    assert ber(power_control_db=60) == pytest.approx(norm.sf(np.sqrt(2 * 10**0.3)), rel=0.12)
    assert ber(peak_limit_db=-10) > 2 * ber()


def test_intervals_allow_for_the_memory_of_doppler_fading():
    channel = sim.Channel("rayleigh", doppler=0.01)
    points = [
        run(ALONE, "ml", 8, channel=channel, errors=1e9, max_bits=12_000, seed=seed).points[0]
        for seed in range(40)
    ]
    ber = (1 - (1 + 10**-0.8) ** -0.5) / 2
    assert sum(low < ber < high for low, high in (point.interval for point in points)) >= 35


@pytest.mark.parametrize("name", ["out.json", "out.csv"])
def test_format_2_holds_the_whole_result(grid, name):
    grid.save(name)
    assert sim.Result.load(name).to_dict() == grid.to_dict()
    assert grid.to_dict()["format"] == 3


@pytest.mark.parametrize("name", ["sweep_format_2.json", "sweep_format_2.csv"])
def test_the_stored_samples_of_format_2_open_and_repeat(name):
    stored = sim.Result.load(DATA / name)
    assert stored.complete and stored.points == sim.run(stored.sweep, workers=1).points


def test_a_frame_has_a_column_for_each_varied_parameter(grid):
    frame = grid.to_frame().set_index(["code", "users", "near_far_db", "detector", "ebn0_db"])
    point = grid.point("mf", 7, code="4x5", users=4, near_far_db=0)
    assert frame.loc[("4x5", 4, 0, "mf", 7), "ber"] == point.ber and len(frame) == 32


def thresholded(threshold):
    return lambda code, chips, **_: chips @ code.matrix > threshold


@pytest.mark.parametrize("workers", [1, 2])
def test_lambdas_closures_and_partials_are_detectors(workers):
    lock = threading.Lock()  # which does not pickle
    own = [thresholded(0), thresholded(1), lambda *a, **k: lock and detect(*a, "mf", **k)]
    own += [partial(detect, detector="mf"), {"labelled": thresholded(0)}, "mf"]
    first, second, *others = run(LARGE, own, 5, workers=workers).points
    assert (first.detector, second.detector) == ("own <lambda>", "own <lambda> (2)")
    assert {point.user_errors for point in others} == {first.user_errors} != {second.user_errors}


def test_a_closure_resumes_only_with_the_same_values():
    def resume(threshold):
        sweep = sim.Sweep(SMALL, {"mine": thresholded(threshold)}, 5)
        return sim.run(sweep, workers=1, out="out.json")

    assert resume(0).points == resume(0).points
    with pytest.raises(ValueError, match="mine has been changed"):
        resume(1)


def test_labels_stay_text_in_html_plots_and_csv():
    result = run({"=<b>$x^$": SMALL, "_hidden": LARGE}, {"<i>$_$": thresholded(0)}, 5)
    html = result._repr_html_()
    assert "=&lt;b&gt;$x^$" in html and "<b>" not in html and "<i>" not in html
    assert "=<b>$x^$" in repr(result)
    assert len(result.plot("a.svg").get_legend().get_texts()) == 2
    result.save("out.csv")
    assert ",'=<b>" in Path("out.csv").read_text()
    assert sim.Result.load("out.csv").to_dict() == result.to_dict()


def drawn(axes):
    return {each.get_label(): each[0].get_xydata().tolist() for each in axes.containers}


def test_a_plot_on_given_axes_has_any_parameter_as_its_x(grid):
    axes = Figure().subplots()
    assert grid.plot(ax=axes, x="users") is axes
    lines = drawn(axes)
    where = {"code": "8x13", "near_far_db": 6}
    assert len(lines) == 16 and lines["8x13, near_far_db=6, 7 dB, ML"] == [
        [users, grid.point("ml", 7, users=users, **where).ber] for users in (3, 4)
    ]
    assert not (axes.get_xticks() % 1).any()


def test_saved_results_are_drawn_together_against_what_differs():
    for k, name in enumerate(["a.json", "b.csv"]):
        command(f"ber --code 4x5 --ebn0 5 --channel rayleigh --rician-k {k} --out {name}")
    assert command("plot a.json b.csv --x rician-k --out both.png").exit_code == 0
    assert Path("both.png").read_bytes().startswith(b"\x89PNG")
    results = [sim.Result.load(name) for name in ("a.json", "b.csv")]
    (line,) = drawn(sim.plot(results, "both.png", x="rician_k")).values()
    assert line == [[k, result.points[0].ber] for k, result in enumerate(results)]
    assert "must be one of ebn0_db, code, users" in command("plot a.json --x speed").output


def test_the_command_varies_and_prints_each_case():
    line = "ber --workers 1 --errors 9 --code 4x5 --ebn0 5 --vary users=4 --vary users=5,4"
    assert "\n5      fda-plus" in command(line).output
    printed = command(f"{line} --json").stdout
    points = json.loads(printed[printed.index("{") :])["points"]
    assert [(point["users"], len(point["user_ber"])) for point in points] == [(4, 4), (5, 5)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--vary speed=1,2", "must be one of users, channel, common_gain"),
        ("--vary users", "NAME=VALUES"),
        ("--vary users=4:6", "users=6.0: must be a whole number from 1 to 5"),
        ("--vary users=many", "users='many'"),
        ("--vary users=", "users=''"),
        ("--vary doppler=0,0.1", "not to awgn"),
        ("--vary channel=awgn,rayleigh --detector fda", "one gain common"),
        ("--vary near-far=0:0.1:50 --ebn0 0:20", "at most 5,000"),
        ("--vary max-tries=1:1e9", "at most 1000 points"),
        ("--channel rayleigh --doppler 1e-9", "at most 3,355,443 fit"),
        ("--channel multipath --no-precoding --peak-limit 3", "precoded=False"),
        ("--powers 0,3", "must list 5 values"),
        ("--powers 0,0,0,0,3 --near-far 3", "give one"),
    ],
)
def test_a_sweep_that_makes_no_sense_is_refused_before_any_work(options, message):
    result = command(f"ber --code 4x5 --ebn0 5 --out out.json {options}")
    assert result.exit_code != 0 and message in result.output
    assert not Path("out.json").exists()
