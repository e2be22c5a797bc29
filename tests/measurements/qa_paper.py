# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma paper`: its counts come out of computation."""

import json
from itertools import combinations

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.ud_cdma import Code, sim
from gnuradio.ud_cdma.cli import main
from gnuradio.ud_cdma.codes.families.construction import hadamard
from gnuradio.ud_cdma.measurements.paper import complexity, error_rates
from gnuradio.ud_cdma.measurements.paper.extensions import Census
from oracles import all_words, transmit
from scipy.stats import norm


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    """The quick report, with a fifth of its errors."""
    folder = tmp_path_factory.mktemp("paper")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(error_rates, "_QUICK_SHARE", 50)
        arguments = ["paper", "--quick", "--workers", "1", "--out", str(folder)]
        assert CliRunner().invoke(main, arguments, catch_exceptions=False).exit_code == 0
    return folder


@pytest.mark.slow
def test_the_report_has_the_counts_the_verdicts_and_the_plots(output):
    lines = (output / "report.md").read_text().splitlines()
    cells = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines if "|" in line]

    def row(start):
        return next(each for each in cells if each[0].startswith(start))

    sets = [each[2] for each in cells if each[0].isdigit() and len(each) == 3]
    assert sets == ["120", "6,832", "229,376", "4,229,120", "19,267,584", "0"]
    assert {each[0]: each[1] for each in cells if len(each[0]) == 5 and each[0].isupper()} == {
        "AAADG": "1,835,008",
        "AADDD": "458,752",
        "AADDG": "2,752,512",
        "AADGG": "4,128,768",
        "ADDDD": "458,752",
        "ADDDG": "2,293,760",
        "ADDGG": "4,128,768",
        "ADGGG": "3,211,264",
    }
    assert row("308")[1:] == ["308 of 7,140", "holds"]
    assert row("Columns 9 and 12")[1:] == ["they differ in 3 and 3 chips", "fails"]
    assert row("FDA comparisons")[3] == "20,861 (20,861)"
    for claim in ("The recursion", "The table maps", "Claims 1 to 5", "The minimum", "The same"):
        assert row(claim)[2] == "holds"
    assert row("The tables give")[2] == "holds"
    assert row("chang-weldon")[2:] == ["8", "", "20", "", "48", "112", "256"]
    assert row("The FDA is within")[2] == "fails"

    images = [line.partition("(")[2][:-1] for line in lines if line.startswith("![")]
    assert len(images) == 5 and all((output / name).stat().st_size > 10_000 for name in images)
    stored = [json.loads(path.read_text()) for path in output.glob("sweeps-quick/16x33-*.json")]
    assert len({name for each in stored for name in each["parameters"]["detectors"]}) == 11


def test_the_error_rate_claims_are_made_from_sweeps_of_any_length(tmp_path):
    results = [
        sim.run(
            sim.Sweep(each.code, each.detectors, 30, channel=each.channel, max_bits=50), workers=1
        )
        for each in error_rates.sweeps(quick=True).values()
    ]
    claims = error_rates.error_rates(tmp_path, results)[0].claims
    assert claims[0].verdict == "not determined" and "Rayleigh" in claims[-1].claim


def test_the_census_agrees_with_listing_the_codewords():
    census, rng = Census(8), np.random.default_rng(0)

    def unique(chosen):
        matrix = np.hstack([hadamard(8), census.columns[list(chosen)].T])
        return len(set(all_words(matrix.shape[1]) @ (32 ** np.arange(8) @ matrix))) == 2 ** (
            8 + len(chosen)
        )

    some = range(0, 120, 4)
    bad = [pair for pair in combinations(some, 2) if not unique(pair)]
    assert bad and bad == [pair for pair in census.bad_pairs() if set(pair) <= set(some)]
    chosen = ()
    while len(allowed := census.allowed(chosen, np.arange(120))):
        assert allowed.tolist() == [column for column in range(120) if unique((*chosen, column))]
        chosen += (rng.choice(allowed),)
    assert len(chosen) == 5


def test_without_noise_fda_takes_one_pass_and_with_it_more():
    code = Code.standard(16)
    clean, noisy = (
        complexity.count_operations(code, transmit(code, 10, at)[1]) for at in (None, 5)
    )
    # The paper's table charges for 16 rows; the first is only quantised.
    np.testing.assert_allclose(clean, [5472 - 274, 20861 * 15 / 16 + 33, 528], atol=1)
    assert (noisy > 3 * clean).all()


def test_the_pam_figures_give_the_target_ber():
    bpsk, four_pam = (10 ** (error_rates.pam_ebn0_db(bits) / 10) for bits in (1, 2))
    assert norm.sf(np.sqrt(2 * bpsk)) == pytest.approx(1e-3)
    assert 0.75 * norm.sf(np.sqrt(0.8 * four_pam)) == pytest.approx(1e-3)
