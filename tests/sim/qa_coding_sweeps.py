# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps with `fec`."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.ud_cdma import Code, coding, sim
from gnuradio.ud_cdma.cli import main

CODE = Code.standard(8)


def ber(arguments):
    return CliRunner().invoke(main, f"ber --code 8x13 --workers 1 {arguments}")


def test_orthogonal_users_have_aff3cts_curve_so_eb_is_per_information_bit():
    sweep = sim.Sweep(
        Code.named("walsh-16x16"), "ep", 1.5, fec="ldpc", frame_bits=288, rounds=1, errors=100
    )
    (point,) = sim.run(sweep, workers=1).points
    assert point.fer == pytest.approx(0.116, rel=0.25)
    assert point.ber == pytest.approx(8.64e-3, rel=0.3)


def test_the_command_counts_frames_and_more_rounds_lose_fewer(tmp_path):
    out = tmp_path / "r.json"
    done = ber(
        f"--fec conv --frame-bits 200 --vary rounds=1,20 --ebn0 4.5 --max-bits 5e4 --out {out}"
    )
    assert "FER (95% interval)" in done.output
    one, many = json.loads(out.read_text())["points"]
    assert (one["detector"], one["frames"], one["bits"], one["mean_rounds"]) == (
        "ep-plus",
        260,
        52000,
        1,
    )
    assert many["fer_high"] < one["fer_low"] < one["fer"] == one["frame_errors"] / 260
    assert many["unchecked"] < one["unchecked"]


@pytest.mark.slow
def test_the_intervals_cover_though_errors_come_in_frames():
    def point(seed, frames):
        options = {"fec": "conv", "frame_bits": 64, "seed": seed, "max_bits": frames * 5 * 64}
        return sim.run(
            sim.Sweep(Code.standard(4), "ep", 1.5, errors=10**6, **options), workers=1
        ).points[0]

    truth, runs = point(0, 1000), [point(seed, 30) for seed in range(1, 31)]
    assert np.mean([run.interval[0] <= truth.ber <= run.interval[1] for run in runs]) >= 0.85
    assert np.mean([run.fer_low <= truth.fer <= run.fer_high for run in runs]) >= 0.85


@pytest.mark.parametrize("ending", ["json", "csv"])
def test_a_result_holds_its_parity_matrix_and_any_workers_count_alike(tmp_path, ending):
    coding.LDPC.wimax(576).save(path := tmp_path / "H.alist")
    sweep = sim.Sweep(CODE, "ep", 2.5, vary={"fec": [path, "conv"]}, rounds=3, max_bits=3e4)
    path.unlink()
    out = tmp_path / f"result.{ending}"
    points = sim.run(sweep, workers=2, out=out).points
    assert points == sim.Result.load(out).points == sim.run(sweep, workers=1).points
    assert points[0].bits == points[0].frames * 288 and points[0].errors


def test_the_limit_is_shannons_for_one_user_and_is_on_the_plot(tmp_path):
    assert coding.limit_db(Code([[1]]), 0.5) == pytest.approx(0, abs=1e-6)
    assert coding.limit_db(Code([[1]]), 1, modulation="16qam") == pytest.approx(
        10 * np.log10(15 / 4)
    )
    result = sim.run(sim.Sweep(CODE, "ep", [3, 4], fec="conv", max_bits=1), workers=1)
    labels = [text.get_text() for text in result.plot(tmp_path / "a.png").get_legend().get_texts()]
    assert "limit of 8x13: 1.4 dB" in labels


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--rounds 5", "rounds: applies only with fec"),
        ("--detector ep", "it needs fec"),
        ("--fec conv --detector fda", "needs soft ones: use ep, exact"),
        ("--fec none.alist", "fec='none.alist': must be an alist file that exists"),
        ("--fec conv --frame-bits 1e5", "frame_bits=100000"),
        ("--fec conv --sampling importance", "cannot be combined"),
        ("--fec conv --activity 0.5 --frame-symbols 64", "the codec sets the frame"),
    ],
)
def test_a_senseless_sweep_is_refused(arguments, message):
    done = ber(f"--ebn0 4 {arguments}")
    assert done.exit_code and message in done.output
