# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps in the general model: modulations, antennas, gains for each chip, and any matrix."""

from math import comb

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.ud_cdma import Code, detect, sim
from gnuradio.ud_cdma.cli import main
from gnuradio.ud_cdma.sim.bounds import single_user_ber
from scipy.stats import norm

ALONE = Code.standard(4, 1)
COMPLEX = Code([[1, 0.5j, 0.25 + 1j], [1j, -1, 0.75]])


def run(*arguments, errors=3000, **options):
    return sim.run(sim.Sweep(*arguments, errors=errors, **options), workers=1)


def test_one_user_meets_the_closed_form_of_each_modulation():
    result = run(ALONE, "ml", 4, vary={"modulation": "bpsk,QPSK,4pam,16-QAM"})
    two = norm.sf(np.sqrt(2 * 10**0.4))
    four = norm.sf(np.array([1, 3, 5]) * np.sqrt(0.8 * 10**0.4)) @ [0.75, 0.5, -0.25]
    assert [point.ber for point in result.points] == pytest.approx([two, two, four, four], 0.06)
    assert [point.bits / point.symbols for point in result.points] == [1, 2, 2, 4]
    assert all(point.user_ber == [point.ber] for point in result.points)


@pytest.mark.parametrize(
    ("options", "branches", "snr"),
    [({}, 1, 1), ({"antennas": 2}, 2, 1), ({"antennas": 2, "gain_per_chip": True}, 8, 1 / 4)],
)
def test_diversity_meets_the_closed_form_of_combining(options, branches, snr):
    p = (1 - np.sqrt(snr / (1 + snr))) / 2
    expected = p**branches * sum(comb(branches - 1 + k, k) * (1 - p) ** k for k in range(branches))
    channel = sim.Channel("rayleigh", **options)
    (point,) = run(ALONE, "ml", 0, channel=channel, modulation="qpsk").points
    assert point.ber == pytest.approx(expected, rel=0.06)
    assert single_user_ber(ALONE, channel, 0) == pytest.approx(expected)


@pytest.mark.parametrize(
    "channel",
    ["awgn", "multipath", sim.Channel(near_far_db=3), sim.Channel("rayleigh", antennas=2)],
)
def test_a_complex_matrix_with_qpsk_is_swept_stored_and_given_to_own_detectors(channel, tmp_path):
    own = {"own": lambda code, chips, **options: detect(code, chips, "ml", **options)}
    result = run(COMPLEX, ["ml", own], [3, 70], channel=channel, modulation="qpsk", max_bits=6e3)
    assert result.point("ml", 3).user_errors == result.point("own", 3).user_errors
    assert result.point("ml", 3).errors > 0 == result.point("ml", 70).errors
    result.save(tmp_path / "out.csv")
    stored = sim.Result.load(tmp_path / "out.csv")
    assert stored.sweep.code == COMPLEX and stored.to_dict() == result.to_dict()


@pytest.mark.parametrize("suffix", ["txt", "csv", "tsv", "m", "py", "json", "npy", "npz", "mat"])
def test_any_matrix_comes_back_from_every_file_format(suffix, tmp_path):
    for code in (COMPLEX, Code(Code.standard(8).matrix / 8**0.5)):
        code.save(tmp_path / f"code.{suffix}")
        assert Code.load(tmp_path / f"code.{suffix}") == code


def test_silent_users_are_found_with_qpsk_and_antennas():
    channel = sim.Channel("rayleigh", antennas=2, rician_k=5)
    options = {"activity": 0.3, "modulation": "qpsk", "max_bits": 5e4}
    (point,) = run(Code.standard(8), "fda-plus", 15, channel=channel, **options).points
    assert point.active_frames > 30 and point.errors == point.false_alarm_errors == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--modulation 8psk", "must be one of bpsk, qpsk"),
        ("--antennas 2", "not to awgn"),
        ("--channel rayleigh --antennas 17", "from 1 to 16"),
        ("--channel rayleigh --antennas 2 --power-control 10", "only one gain"),
        ("--modulation 16qam --detector fda", "fda-plus"),
    ],
)
def test_what_does_not_go_together_is_refused(options, message, tmp_path):
    arguments = [*f"ber --code 4x5 --ebn0 5 {options} --out".split(), str(tmp_path / "out.json")]
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == 1 and message in result.output and not list(tmp_path.iterdir())
