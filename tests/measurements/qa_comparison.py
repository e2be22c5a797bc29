# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma compare` writes its page from what it measures."""

import re

import pytest
from click.testing import CliRunner
from gnuradio.ud_cdma import Code
from gnuradio.ud_cdma.cli import main
from gnuradio.ud_cdma.measurements import comparison, comparison_page
from gnuradio.ud_cdma.measurements.comparison import SETTINGS, Scheme


def test_the_schemes_of_one_load_carry_that_load():
    for scheme in comparison.schemes():
        bits = scheme.code.users * scheme.code.points(scheme.modulation).bits
        assert bits / 2 / scheme.code.chips == pytest.approx(scheme.load, rel=0.04)


def test_the_page_has_the_closed_forms_figure_and_says_where_we_lose(tmp_path, monkeypatch):
    small = [Scheme(1, "ours", Code.standard(4), True), Scheme(1, "Walsh", Code.standard(4, 4))]
    monkeypatch.setattr(comparison_page, "schemes", lambda codebook: small)
    monkeypatch.setattr(comparison_page, "SETTINGS", SETTINGS[:3])
    arguments = ["compare", "--out", str(tmp_path), "--workers", "1", "--errors", "40"]
    assert CliRunner().invoke(main, arguments, catch_exceptions=False).exit_code == 0
    page = (tmp_path / "comparison.md").read_text()
    awgn, faded, coded = map(float, re.search(r"\| Walsh \| (.*) \|", page)[1].split(" | "))
    assert awgn == pytest.approx(6.8, abs=0.3) and SETTINGS[2].first_db < coded < 4 < awgn < faded
    assert re.search(r"- Walsh needs [01]\.\d dB less \(AWGN\)", page)
    assert (tmp_path / "img" / "comparison.png").read_bytes().startswith(b"\x89PNG")


def test_ctrl_c_says_how_to_resume(tmp_path, monkeypatch):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(comparison_page, "measure", interrupt)
    result = CliRunner().invoke(main, ["compare", "--out", str(tmp_path)])
    assert result.exit_code == 130 and "The same command resumes." in result.output
