# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmark runs and is consistent. How fast anything is, is no test's business."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from flowgraphs import ROOT
from gnuradio import ud_cdma
from gnuradio.ud_cdma import _native
from gnuradio.ud_cdma.cli import main
from gnuradio.ud_cdma.measurements.speed import arrays, dense, ratios, receiver, report
from gnuradio.ud_cdma.measurements.speed.long_runs import Tail
from gnuradio.ud_cdma.measurements.speed.loop import LDPC_WORDS
from gnuradio.ud_cdma.measurements.timing import Effort, Load, Timing, Workload

SIONNA = Path(os.environ.get("UD_CDMA_SIONNA_PYTHON", ROOT / "build/sionna/bin/python"))
TINY = "--megabytes 0.02 --seconds 0"

# In Sionna's place: K-best from 64 on is ML, all else is wrong, and a long code kills it.
STAND_IN = """
import os, sys
import numpy as np
from gnuradio.ud_cdma import Code, detect
sys.path.insert(0, os.path.dirname(sys.argv[1]))
import worker

def sionna_detect(given, out, kind, batch, k=0, **_):
    if given["h"].shape[1] > 8:
        os._exit(1)
    def run(rows):
        y, h = given["y"][rows, None], given["h"][rows, None]
        bits = detect(Code(np.ones((8, 13))), y, "ml", gains=h, modulation="qpsk", noise_var=0.5)
        out[rows] = bits if k >= 64 else 1 - bits
        print("what a library prints", flush=True)
    return run

worker.sionna_detect = sionna_detect
worker.Server.greet_sionna = lambda *_: os.environ.get("ATEN_CPU_CAPABILITY", "all")
worker.Server().serve()
"""


def bench(line, exit_code=0):
    result = CliRunner().invoke(main, f"bench --json {line}", catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return json.JSONDecoder().raw_decode(result.stdout)[0]


def rows_of(run):
    return {(each["work"], each["contender"]): each for each in run["timings"]}


@pytest.fixture(scope="module")
def whole_run(tmp_path_factory):
    chart = tmp_path_factory.mktemp("bench") / "a.png"
    printed = bench(f"{TINY} --chart {chart}")
    assert chart.read_bytes().startswith(b"\x89PNG")
    return printed


def test_bench_names_the_simd_target_and_gives_every_ratio(whole_run):
    assert (whole_run["format"], whole_run["simd_target"]) == (1, ud_cdma.simd_target())
    rows = rows_of(whole_run)
    times = {key: row["nanoseconds"] for key, row in rows.items()}
    exhaustive, ours = (times["8x13, 9.85 dB", name] for name in ("NumPy exhaustive", "fda-plus"))
    assert whole_run["ratios"][0]["ratio"] == pytest.approx(exhaustive / ours)
    link = [times["8x13 bursts, 3 radios", name] for name in (receiver.RECEIVER, receiver.FILTER)]
    assert whole_run["ratios"][-1]["ratio"] == pytest.approx(link[0] / link[1])
    assert len(whole_run["ratios"]) == len(ratios.STANDARD)
    assert 0 <= rows["8x13 bursts, 13 free radios", receiver.RECEIVER]["lost"] < 0.1
    assert report.to_dict(report.from_dict(whole_run)) == whole_run
    assert "--with-sionna" in report.as_text(report.from_dict(whole_run)).splitlines()[-1]


def test_a_baseline_gets_the_same_input_on_each_target():
    """With this revision as its own baseline, every error is the same."""
    targets = _native.simd_targets()[:2]
    options = "".join(f" --simd {target}" for target in targets)
    printed = bench(f"--megabytes 0.1 --seconds 0 --only mmse --baseline {sys.executable}{options}")
    for target, run in zip(targets, [printed, *printed["other_targets"]], strict=True):
        assert run["simd_target"] == target and run["peers"]["baseline"].endswith(f" {target}")
        ours, theirs = run["timings"]
        assert ours["ber"] == theirs["ber"] and 0 < ours["ber"] < 0.2
        (ratio,) = run["ratios"]
        assert ratio["ratio"] == pytest.approx(ours["nanoseconds"] / theirs["nanoseconds"])
        assert ratio["at_most"] == 0.25


def test_the_first_like_setting_of_a_peer_is_chosen_and_its_death_loses_no_other_row(tmp_path):
    python = tmp_path / "python"
    python.write_text(f'#!/bin/sh\nexec "{sys.executable}" "{tmp_path}/stand_in.py" "$@"\n')
    python.chmod(0o755)
    (tmp_path / "stand_in.py").write_text(STAND_IN)
    narrow = "AVX2" in _native.simd_targets()
    only = "'dense: (8x13|.*antennas|mmse)'"
    printed = bench(f"{TINY} --only {only} --sionna {python}{' --simd AVX2' * narrow}", 1)
    assert printed["peers"] == {"sionna": "avx2" if narrow else "all"}
    rows, easy, hard = rows_of(printed), dense.CASES[0].work, dense.TWO_ANTENNAS.work
    assert rows[easy, "rejected: Sionna K-best, K = 32"]["failed"] > 0
    chosen, ours = rows[easy, "Sionna K-best, K = 64"], rows[easy, "fda-plus"]
    assert printed["ratios"][0]["ratio"] == pytest.approx(
        chosen["nanoseconds"] / ours["nanoseconds"]
    )
    assert list(printed["failures"]) == [f"dense: {hard}"]
    assert {(hard, "fda-plus"), (hard, dense.MMSE_PIC)} <= set(rows)


@pytest.mark.slow
@pytest.mark.skipif(not SIONNA.exists(), reason="needs ./run bench --with-sionna")
def test_sionnas_k_best_makes_the_errors_of_ml_on_our_symbols():
    printed = bench(f"--megabytes 16 --only 'dense: 8x13' --sionna {SIONNA}")
    ours, *_, chosen = printed["timings"]
    print(f"\nBER {ours['ber']:.1e}, and {chosen['ber']:.1e} by {chosen['contender']}")
    assert chosen["timed"] == ours["timed"] and 0.8 <= chosen["ber"] / ours["ber"] <= 2


def test_rivals_take_turns_on_the_rows_that_the_slowest_manages():
    calls = []

    class Paced:
        def __init__(self, name, *paces):
            self.name, self.paces = name, paces

        def time(self, start, stop):
            calls.append((self.name, start, stop))
            passes = sum(call[:2] == (self.name, 0) for call in calls)
            return (stop - start) * self.paces[passes % 2], 0

        def decided(self, rows):
            return np.ones((rows, 1), np.uint8)

    sent = (np.arange(10_000) % 4 > 0).astype(np.uint8)[:, None]
    load = Load("w", {}, sent, Effort(seconds=3), "symbol")
    quick, slow = load.race({"a": Paced("a", 1e-5, 2e-5), "b": Paced("b", 0.012, 0.01)})
    assert quick.timed == slow.timed and 100 <= slow.timed <= 116
    assert (quick.nanoseconds, slow.nanoseconds) == pytest.approx((1e4, 1e7))
    assert quick.ber == slow.ber == pytest.approx(0.25, abs=0.01)
    assert [name for name, *rows in calls if rows == [0, slow.timed]][:3] == list("aba")


def test_failed_searches_are_the_words_farther_than_the_one_sent():
    load = Workload(ud_cdma.Code.standard(4), 2, Effort(0.05), antennas=2, modulation="qpsk")
    ml = ud_cdma.detect(load.code, load.chips, "ml", gains=load.gains, modulation="qpsk")
    assert (ml != load.sent).any() and load.failed_searches(ml) == 0
    ml[:7] = 1 - load.sent[:7]
    assert load.failed_searches(ml) == 7


def test_the_exhaustive_search_makes_the_errors_of_ml():
    load = Workload(ud_cdma.Code.standard(8), 5, Effort(0.05, 0.1))
    exhaustive = arrays.exhaustive(load)
    decided = ud_cdma.detect(load.code, load.chips[: exhaustive.timed], "ml")
    assert exhaustive.ber == pytest.approx((decided != load.sent[: exhaustive.timed]).mean())
    assert exhaustive.ber > 0


@pytest.mark.parametrize(
    ("nanoseconds", "ber", "shown"),
    [(700, 0.0104, "0.23 .* yes +1.04"), (800, 0.01, "0.27 .* no +1.00"), (700, 0.011, "no +1.10")],
)
def test_an_aim_is_met_only_in_both_time_and_errors(nanoseconds, ber, shown):
    timings = [
        Timing(LDPC_WORDS, "LDPC", nanoseconds, 1, ber),
        Timing(LDPC_WORDS, "LDPC (baseline)", 3e3, 1, 0.01),
    ]
    run = report.Run("AVX2", {}, timings, {})
    text = report.as_text(report.Results("", [run], [Tail(5, 120, 100.0)]))
    assert re.search(f"LDPC over the baseline .*{shown}\n", text)
    assert re.search(r"2 dB +LDPC \(baseline\) +3 us +symbol +1 +1.00e-02\n", text)
    assert re.search(r"5 sigma +120 +100 +\+2.0", text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--chart speed.txt", "must end in .png"),
        ("--only nothing", "must match one of\n  dense: 8x13"),
        ("--only (", "must be a regular expression"),
        ("--baseline /bin/true", "must be a Python with a release"),
    ],
)
def test_bad_options_are_refused_before_the_run(options, message):
    result = CliRunner().invoke(main, f"bench {options}")
    assert result.exit_code == 1 and message in result.output


def test_a_run_fills_every_table_of_the_speed_page(whole_run, tmp_path):
    (tmp_path / "docs/img").mkdir(parents=True)
    for name in "README.md", "docs/speed.md":
        shutil.copy(ROOT / name, tmp_path / name)
    stored = json.loads(json.dumps(whole_run))
    rows = rows_of(stored)
    rows["16x33, 12.5 dB", "fda-plus"]["nanoseconds"] = 1600
    rows["16x33, 12.5 dB", "copy"]["nanoseconds"] = 400
    (tmp_path / "run.json").write_text(json.dumps(stored))
    tool = [sys.executable, ROOT / "tools/speed_page.py", tmp_path / "run.json", "--root", tmp_path]
    subprocess.run(tool, check=True, capture_output=True)
    page = (tmp_path / "docs/speed.md").read_text()
    assert re.search(r"\| 16.33 \| 12.5 dB \| 1.6 µs \| 4 \|\n", page)
    assert re.search(r"\| 16.33 .* 10 million \|", (tmp_path / "README.md").read_text())
    assert page.count("\n") == (ROOT / "docs/speed.md").read_text().count("\n")
    assert page.count("not timed") == 6 * 3 + 1  # three cells beside each peer, and the sweep
