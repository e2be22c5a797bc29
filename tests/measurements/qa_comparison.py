# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma compare` writes its page from what it measures."""

import re
import time
from itertools import combinations

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.ud_cdma import Code, Codebook, sim
from gnuradio.ud_cdma.cli import main
from gnuradio.ud_cdma.measurements import comparison, comparison_packets, comparison_page
from gnuradio.ud_cdma.measurements.comparison import SETTINGS, Scheme


def test_the_schemes_of_one_load_carry_that_load():
    for scheme in comparison.schemes():
        bits = scheme.code.users * scheme.code.points(scheme.modulation).bits
        assert bits / 2 / scheme.code.chips == pytest.approx(scheme.load, rel=0.04)


def test_the_page_has_the_closed_forms_figure_and_says_where_we_lose(tmp_path, monkeypatch):
    small = [Scheme(1, "ours", Code.standard(4), True), Scheme(1, "Walsh", Code.standard(4, 4))]
    monkeypatch.setattr(comparison_page, "schemes", lambda codebook: small)
    monkeypatch.setattr(comparison_page, "SETTINGS", SETTINGS[:3])
    monkeypatch.setattr(comparison_packets, "EBN0_DB", (-6, 5))
    monkeypatch.setattr(comparison_packets, "_PACKETS_PER_ERROR", 1)
    monkeypatch.setattr(comparison_packets, "_ROUNDS", 2)
    arguments = ["compare", "--out", str(tmp_path), "--workers", "1", "--errors", "40"]
    assert CliRunner().invoke(main, arguments, catch_exceptions=False).exit_code == 0
    page = (tmp_path / "comparison.md").read_text()
    awgn, faded, coded = map(float, re.search(r"\| Walsh \| (.*) \|", page)[1].split(" | "))
    assert awgn == pytest.approx(6.8, abs=0.3) and SETTINGS[2].first_db < coded < 4 < awgn < faded
    assert re.search(r"- Walsh needs [01]\.\d dB less \(AWGN\)", page)
    counts = sim.Result.load(tmp_path / "counts" / "ours_packets_40.json")
    needed = [counts.ebn0_at(name, fer=0.1) for name in ("ep-plus", "mmse-sic")]
    assert re.search(r"\| ours \| {:.1f} \(.*\) \| {:.1f} \(".format(*needed), page)
    for name in "comparison.png", "comparison_packets.png":
        assert (tmp_path / "img" / name).read_bytes().startswith(b"\x89PNG")


def test_ctrl_c_says_how_to_resume(tmp_path, monkeypatch):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(comparison_page, "measure", interrupt)
    result = CliRunner().invoke(main, ["compare", "--out", str(tmp_path)])
    assert result.exit_code == 130 and "The same command resumes." in result.output


@pytest.mark.slow
def test_one_command_gives_the_fer_of_matrices_and_a_codebook_with_estimated_taps(tmp_path):
    """The manual's command, with fewer packets. Each of 6 users sends QPSK on two of 4 chips."""
    codewords, qpsk = np.zeros((4, 4, 6), complex), np.array([1, 1j, -1j, -1])
    for user, chips in enumerate(combinations(range(4), 2)):
        codewords[chips, :, user] = qpsk * np.exp(1j * np.pi * user / 12)
    Codebook(codewords).save(book := tmp_path / "scma.cb")
    line = (
        f"ber --code plus-16x33 --code {book} --code welch-16x33 --modulation qpsk --workers 1 "
        "--fec nr-1/2+crc16 --frame-bits 160 --rounds 10 --profile tdl-c --delay-spread 0.32 "
        "--subcarriers 72 --antennas 2 --pilots 384 --ebn0 0,8 --max-bits 2e4 --metric fer "
        f"--plot {tmp_path}/fer.svg --out {tmp_path}/fer.json"
    )
    started = time.process_time()
    assert CliRunner().invoke(main, line.split(), catch_exceptions=False).exit_code == 0
    print(result := sim.Result.load(tmp_path / "fer.json"), time.process_time() - started, "s")
    assert [curve.points[0].fer > 0.2 > 2 * curve.points[1].fer for curve in result.curves] == [
        True
    ] * 3
    assert (tmp_path / "fer.svg").read_text().count("outage of one user alone") == 1
