# SPDX-License-Identifier: GPL-3.0-or-later
"""Metrics other than the BER, and what it takes to meet a target."""

import json
import math

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.ud_cdma import Code, channels, coding, sim
from gnuradio.ud_cdma.cli import main
from matplotlib.figure import Figure
from scipy.special import erfcinv

CODE = Code.standard(4)
CODED = "--code 4x5 --fec conv --frame-bits 24 --ebn0 0:4 --errors 30 --max-bits 3e4"


def run(*arguments, **options):
    return sim.run(sim.Sweep(*arguments, **options), workers=1)


def command(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


def drawn(result, **options):
    axes = result.plot(ax=Figure().subplots(), **options)
    return [each[0].get_xydata() for each in axes.containers]


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def silent():
    options = {"fec": "conv", "frame_bits": 10, "activity": 0.5, "modulation": "qpsk"}
    return run(CODE, "ep", [-8, -5], errors=60, **options)


def test_each_metric_is_its_ratio_of_counts(silent):
    sent = 0.5 * 5 * 10 / (16 * 4)  # active users times bits, over the chips of 16 symbols
    ratios = {
        "ber": lambda p: p.errors / p.bits,
        "fer": lambda p: p.frame_errors / p.frames,
        "throughput": lambda p: sent * (1 - p.frame_errors / p.frames),
        "misses": lambda p: p.miss_errors / sum(p.user_frames),
        "False_Alarms": lambda p: p.false_alarm_errors / p.silent_frames,
    }
    for name, ratio in ratios.items():
        expected = [[point.ebn0_db, ratio(point)] for point in silent.points]
        assert np.allclose(drawn(silent, metric=name), [expected])
        value, low, high = silent.metric(name, "ep", -5)
        assert low < value == pytest.approx(expected[1][1]) and value < high
    assert silent.to_dict()["points"][1]["throughput"] == silent.metric("throughput", "ep", -5)[0]


@pytest.mark.parametrize("modulation", ["qpsk", "16qam"])
def test_the_snr_is_the_chips_power_over_the_noises(modulation):
    codec = coding.Convolutional(42, "3/4")
    info = np.random.default_rng(1).integers(0, 2, (400, 5, 42))
    power = np.mean(np.abs(coding.encode(CODE, codec, info, modulation=modulation)) ** 2)
    noise = 2 * channels.noise_variance(CODE, -3, modulation=modulation, rate=codec.rate)
    result = run(CODE, "ep", -3, fec="conv-3/4", frame_bits=42, modulation=modulation, errors=1)
    (((snr, _),),) = drawn(result, x="snr")
    assert snr == pytest.approx(10 * np.log10(power / noise), abs=0.1)
    assert result.to_dict()["points"][0]["snr_db"] == snr


@pytest.mark.parametrize(("ebn0", "errors"), [("4:8", 20), ("3,7", 400)])
def test_the_interval_of_a_found_ebn0_covers_the_closed_form(ebn0, errors):
    """With many errors and far points, most of the error is the interpolation's."""
    truth, walsh = 20 * np.log10(erfcinv(2 * 5e-3)), Code.standard(4, 4)
    results = [run(walsh, "ml", ebn0, errors=errors, max_bits=2e5, seed=s) for s in range(20)]
    low, high = np.transpose([result.ebn0_interval("ml", 5e-3) for result in results])
    assert np.sum((low < truth) & (truth < high)) >= 18 and np.median(high - low) < 1.2


def test_an_interval_ends_at_infinity_where_the_sweep_does_not_bound_it():
    result = run(Code.standard(4, 4), "ml", [2, 4], errors=50)
    first, last = result.points
    assert result.ebn0_interval("ml", first.ber * 0.99)[0] == -math.inf
    assert result.ebn0_interval("ml", last.ber * 1.01)[1] == math.inf
    assert result.ebn0_interval("ml", last.ber / 2) is None


def test_the_command_finds_the_ebn0_of_a_fer():
    line = f"ber --workers 1 {CODED} --target-fer 0.1 --out a.json"
    text, printed = command(line).output, command(f"{line} --json").stdout
    target, result = json.loads(printed[printed.index("{") :])["target"], sim.Result.load("a.json")
    fer = [point.fer or 1e-9 for point in result.points][::-1]
    expected = np.interp(np.log(0.1), np.log(fer), [4, 3, 2, 1, 0])
    low, high = result.ebn0_interval("ep-plus", fer=0.1)
    assert low < result.ebn0_at("ep-plus", fer=0.1) == pytest.approx(expected) and expected < high
    assert target["fer"] == 0.1 and target["ebn0_high"] == {"ep-plus": high}
    wanted = f"{expected:.2f} dB ({low:.2f} to {high:.2f})"
    assert wanted in text and wanted in command("plot a.json --metric fer").output
    assert "throughput, bits per chip" in command(f"{line} --metric throughput").output


def test_the_most_users_are_the_most_whose_points_meet_the_target():
    options = {"fec": "conv", "frame_bits": 24, "errors": 20, "max_bits": 2e4}
    result = run(Code.standard(8), "ep", [-5, 1.5, 5], vary={"users": [2, 13]}, **options)
    assert result.point("ep", 1.5, users=2).fer < 0.2 < result.point("ep", 1.5, users=13).fer
    assert np.array_equal(drawn(result, metric="users", target_fer=0.2), [[[1.5, 2], [5, 13]]])
    assert result.most_users("ep", 5, fer=0.2) == (13, 13, 13)
    assert math.isnan(result.most_users("ep", -5, fer=0.2).value)
    result.save("a.csv")
    assert "5 dB    13 (13 to 13)" in command("plot a.csv --metric users --target-fer 0.2").output


def test_cases_without_the_metric_are_left_out_and_a_result_without_it_is_refused(silent):
    mixed = run(CODE, "mpa", 0, vary={"fec": [None, "conv"]}, errors=1)
    assert len(drawn(mixed, metric="fer", x="ebn0")) == 1
    with pytest.raises(ValueError, match=r"This sweep has ber, fer, throughput$"):
        sim.plot([silent, mixed], "a.png", metric="misses")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--metric fer", "only with fec (--fec). This sweep has ber\n"),
        ("--metric speed --activity 0.5", "This sweep has ber, misses, false-alarms\n"),
        ("--metric users", "needs several numbers of users"),
        ("--metric users --vary users=4,5 --x snr", "x='snr'"),
        ("--target-fer 0.1", "only with fec (--fec). This sweep has ber\n"),
        ("--fec conv --target-fer 0", "target_fer=0"),
        ("--fec conv --target-fer nan", "target_fer=nan"),
        ("--fec conv --target-fer 0.1 --target-ber 0.1", "give only one"),
        ("--width wide", "must be column, page, or inches"),
        ("--width 88", "width=88"),
        ("--latex a.json", "must be a .tex"),
    ],
)
def test_what_cannot_be_shown_is_refused_before_the_run(options, message, tmp_path):
    result = command(f"ber --code 4x5 --ebn0 0 --workers 1 --out a.json {options}")
    assert result.exit_code == 1 and message in result.output
    assert not list(tmp_path.iterdir())
