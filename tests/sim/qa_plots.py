# SPDX-License-Identifier: GPL-3.0-or-later
"""Plots that are fit to print, their limits, and LaTeX tables."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from gnuradio.ud_cdma import Code, sim
from matplotlib.figure import Figure
from oracles import DATA
from scipy.special import gammainc

CODE = Code.standard(4)
SHORT = {"fec": "conv", "frame_bits": 58, "max_bits": 1}  # 128 coded bits
AWKWARD = r"[1] \input{x} 50% & $a_b^c$ #~<|> --"


def run(*arguments, **options):
    return sim.run(sim.Sweep(*arguments, **options), workers=1)


def lines(result, start, **options):
    axes = result.plot(ax=Figure().subplots(), **options)
    return [line for line in axes.lines if line.get_label().startswith(start)]


def dashes(line):
    return str(line._unscaled_dash_pattern)


def test_each_curve_has_its_own_marker_and_dashes_on_shared_axes_too():
    axes = Figure().subplots()
    run(CODE, "ml,mf", 0, vary={"users": [2, 3, 4, 5]}, errors=5).plot(ax=axes, x="ebn0")
    run(CODE, "ml,mf,zf", 0, errors=5).plot(ax=axes)
    curves = [each[0] for each in axes.containers]
    assert len({line.get_marker() for line in curves}) == len(set(map(dashes, curves))) == 11


def test_each_limit_has_the_marker_and_dashes_of_its_curve():
    result = run([CODE, Code.standard(4, 4), Code.standard(8)], "ep", 0, **SHORT)
    axes = result.plot(ax=Figure().subplots())
    limits = [line for line in axes.lines if line.get_label().startswith("limit of")]
    for curve, limit in zip(axes.containers, limits, strict=True):
        assert curve.get_label().split(",")[0] in limit.get_label()
        assert (curve[0].get_marker(), dashes(curve[0])) == (limit.get_marker(), dashes(limit))


def test_a_point_without_errors_lies_on_the_lower_edge():
    result = run(CODE, "ep", [2, 20], fec="conv", max_bits=3e4)
    noisy, clean = result.points
    assert clean.interval[1] > noisy.ber > 0
    axes = result.plot(ax=Figure().subplots())
    (mark,) = (line for line in axes.lines if list(line.get_xdata()) == [20])
    assert mark.get_transform().transform(mark.get_xydata())[0, 1] == pytest.approx(axes.bbox.y0)


@pytest.mark.parametrize(
    ("code", "modulation", "antennas", "gain_per_chip"),
    [(Code([[1]]), "qpsk", 1, False), (CODE, "bpsk", 2, False), (CODE, "16qam", 1, True)],
)
def test_one_users_outage_matches_its_closed_form(code, modulation, antennas, gain_per_chip):
    """The power is a sum of exponentials, and must carry log2(1 + SNR) / 2 on each axis."""
    options = {"block_symbols": "frame", "antennas": antennas, "gain_per_chip": gain_per_chip}
    channel = sim.Channel("rayleigh", **options)
    result = run(code, "ep", [0, 20], channel=channel, modulation=modulation, **SHORT)
    (line,) = lines(result, "outage", metric="fer")
    ebn0_db, outage = line.get_xydata().T
    rate, chips = 58 / 128 * (2 if modulation == "16qam" else 1), code.chips**gain_per_chip
    least_power = (4**rate - 1) / (2 * rate * 10 ** (ebn0_db / 10))
    expected = gammainc(antennas * chips, least_power * chips)
    shown = ~np.isnan(outage)
    assert shown[expected > 1e-3].all()
    assert np.allclose(outage[shown], expected[shown], rtol=0.25, atol=0)
    assert np.allclose(outage[expected > 0.01], expected[expected > 0.01], rtol=0.03, atol=0)


@pytest.mark.parametrize(
    ("options", "metric", "expected"),
    [
        ({}, "fer", ["limit"]),
        ({"block_symbols": "frame"}, "ber", []),
        ({"block_symbols": 50}, "fer", ["outage"]),
        ({"doppler": 0.01}, "fer", []),
    ],
)
def test_the_ergodic_limit_is_drawn_only_where_a_word_meets_many_fades(options, metric, expected):
    result = run(Code.standard(8), "ep", 5, channel=sim.Channel("rayleigh", **options), **SHORT)
    found = lines(result, ("limit", "outage"), metric=metric)
    assert [line.get_label().split()[0] for line in found] == expected


def test_a_plot_for_print_is_as_wide_as_a_column_and_holds_its_legend(tmp_path):
    codes = {"a long label of many words, " * 3: CODE, "short": Code.standard(8)}
    axes = run(codes, "ml,mf,zf", [0, 4], errors=5).plot(tmp_path / "a.pdf", width="column")
    pdf = (tmp_path / "a.pdf").read_bytes()
    assert re.search(rb"/MediaBox \[ 0 0 252 ", pdf) and b"/Type3" not in pdf
    axes.figure.draw_without_rendering()
    legend, figure = axes.get_legend().get_window_extent(), axes.figure.bbox
    assert figure.contains(*legend.min) and figure.contains(*legend.max)
    assert legend.y1 < axes.xaxis.label.get_window_extent().y0
    assert axes.bbox.height > 2 * axes.figure.dpi and axes.bbox.width > 2.6 * axes.figure.dpi


@pytest.mark.parametrize("path", sorted(DATA.glob("sweep_format_*")), ids=lambda path: path.name)
def test_results_of_earlier_formats_plot(path):
    result = sim.Result.load(path)
    axes = result.plot(ax=Figure().subplots(), x="snr")
    shown = [y for each in axes.containers for y in each[0].get_ydata()]
    assert shown and sorted(shown) == sorted(p.ber for p in result.points if p.errors)


@pytest.fixture(scope="module")
def awkward():
    return run({AWKWARD: CODE, "*b": Code.standard(4, 4)}, "ml", [4, 9, 30], max_bits=2e5)


def test_a_latex_table_has_the_numbers_and_no_command_from_a_label(awkward):
    text, point = awkward.to_latex(), awkward.points[0]
    assert rf"& $4$ & ${point.ber * 100:.2f} \times 10^{{-2}}$ &" in text
    assert "$30$ & no errors & below" in text
    assert f"${awkward.ebn0_at('ml', 1e-3, code='*b'):.2f}$" in text
    assert r"{[}1] \textbackslash{}input\{x\} 50\% \& \$a\_b\textasciicircum{}c\$ \#" in text


@pytest.mark.skipif(not all(map(shutil.which, ["pdflatex", "pdftotext"])), reason="needs LaTeX")
def test_latex_prints_a_label_as_it_was_typed(awkward, tmp_path):
    table = awkward.to_latex() + awkward.to_latex(x="code")
    (tmp_path / "a.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}\tiny{table}\end{{document}}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, check=True, input=b"")
    text = subprocess.check_output(["pdftotext", "-layout", tmp_path / "a.pdf", "-"], text=True)
    assert all(part in text for part in (r"[1] \input{x} 50% & $a", "<|> --", "*b, ML"))


def test_words_keep_their_order_and_the_lower_edge_is_under_every_bound():
    result = run(CODE, "ml", 14, vary={"modulation": ["bpsk", "16qam"]}, max_bits=1e4)
    axes = result.plot(ax=Figure().subplots())
    assert [label.get_text() for label in axes.get_xticklabels()] == ["bpsk", "16qam"]
    assert axes.get_ylim()[0] < result.points[0].interval[1] < result.points[1].ber / 4


@pytest.mark.parametrize("options", [{"precoded": False}, {"subcarriers": 3}])
def test_the_outage_through_equal_taps_is_that_of_as_many_antennas(options):
    """One chip collects all its echoes, and three chips span all three subcarriers."""
    code = Code([[1], [-1], [1]] if "subcarriers" in options else [[1]])
    channel = sim.Channel("multipath", block_symbols="frame", **options)
    (line,) = lines(run(code, "ep", [0, 6], channel=channel, **SHORT), "outage", metric="fer")
    ebn0_db, outage = line.get_xydata().T
    least_power = (4 ** (58 / 128) - 1) / (2 * 58 / 128 * 10 ** (ebn0_db / 10))
    assert np.allclose(outage, gammainc(3, 3 * least_power), rtol=0.03, atol=0)
