# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps through the whole radio link."""

import pytest
from click.testing import CliRunner
from gnuradio.ud_cdma import Code, channels, sim
from gnuradio.ud_cdma.cli import main
from sample_codes import scma
from scipy import stats

CODE = Code.standard(8)


def run(code, detectors, ebn0_db, max_bits=1, **options):
    sweep = sim.Sweep(code, detectors, ebn0_db, max_bits=max_bits, link=True, **options)
    return sim.run(sweep, workers=1)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_orthogonal_users_lose_under_a_quarter_of_a_db_against_the_closed_form(modulation):
    point = run(Code([[1, 1], [1, -1]]), "ml", 4, 50_000, modulation=modulation).point("ml", 4)
    ideal, worse = stats.norm.sf([(2 * 10 ** (db / 10)) ** 0.5 for db in (4, 3.75)])
    assert 0.9 * ideal < point.ber < 1.05 * worse and point.lost_trials == 0


@pytest.mark.parametrize(
    ("code", "detector", "options"),
    [
        (CODE, "nda", {}),
        (CODE, "fda", {"modulation": "qpsk"}),
        (scma(), "mpa", {}),
        (CODE, "ep", {"fec": "conv", "frame_bits": 200}),
        (
            Code.standard(4),
            "ep",
            {"fec": "conv", "frame_bits": 3000},
        ),  # in two of the link's frames
    ],
)
def test_no_noise_gives_no_errors(code, detector, options):
    point = run(code, detector, 100, **options).point(detector, 100)
    assert point.bits > 10_000 and point.errors == point.lost_trials == 0


@pytest.mark.parametrize(("detector", "options"), [("ml", {}), ("ep", {"fec": "conv"})])
def test_the_bits_of_a_lost_frame_count_and_half_are_wrong(detector, options):
    point = run(CODE, detector, -30, **options).point(detector, -30)
    assert point.lost_trials == point.trials == 1 and point.ber == pytest.approx(0.5, abs=0.02)
    assert not options or point.fer == 1


def test_a_detector_is_told_the_noise_that_was_measured():
    told = []

    def own(code, chips, gains, noise_var):
        assert chips.dtype == "float32"
        told.append(noise_var)
        return chips @ code.matrix > 0

    run(CODE, {"own": own}, 60)
    true = channels.noise_variance(CODE, 60)
    assert 10 * true < told[-1] < 1e4 * true  # the 8 bits add more than the thermal noise


def test_the_command_shows_the_link_beside_the_ideal_curve_and_stores_both(tmp_path):
    line = f"ber --code 8x13 --ebn0 8 --max-bits 1e5 --workers 1 --link --out {tmp_path}/r.json"
    done = CliRunner().invoke(main, line, catch_exceptions=False)
    assert "frames lost" in done.output and "0 of 2" in done.output
    stored = sim.Result.load(tmp_path / "r.json")
    ideal, link = (stored.point("fda-plus", 8, link=each) for each in (False, True))
    assert 0.7 < link.ber / ideal.ber < 1.6 and link.pilot_overhead == pytest.approx(0.23, abs=0.01)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"channel": "rayleigh"}, "channel='rayleigh'"),
        ({"channel": channels.Channel(powers_db=[0] * 12 + [3])}, "powers_db="),
        ({"pilots": 64}, "pilots=64"),
        ({"activity": 0.5}, "activity=0.5"),
        ({"sampling": "importance"}, "sampling='importance'"),
        ({"fec": "conv", "stagger": 2}, "stagger=2"),
    ],
)
def test_what_the_link_does_not_have_is_refused_by_name(options, named):
    with pytest.raises(ValueError, match=rf"link \(--link\) and {named}"):
        sim.Sweep(CODE, "ml", 8, link=True, **options)
