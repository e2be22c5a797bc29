# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmark runs and is consistent. How fast anything is, is no test's business."""

import json
import re

import pytest
from click.testing import CliRunner
from gnuradio import ud_cdma
from gnuradio.ud_cdma.cli import main
from gnuradio.ud_cdma.measurements.speed import arrays, ratios, receiver, report
from gnuradio.ud_cdma.measurements.speed.long_runs import Tail
from gnuradio.ud_cdma.measurements.timing import Effort, Timing, Workload


def test_bench_names_the_simd_target_and_gives_every_ratio(tmp_path):
    line = f"bench --json --megabytes 0.02 --seconds 0 --chart {tmp_path}/a.png"
    result = CliRunner().invoke(main, line, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    printed = json.loads(result.stdout)
    assert (printed["format"], printed["simd_target"]) == (1, ud_cdma.simd_target())
    times = {(each["work"], each["contender"]): each["nanoseconds"] for each in printed["timings"]}
    exhaustive, ours = (times["8x13, 9.85 dB", name] for name in ("NumPy exhaustive", "fda-plus"))
    assert printed["ratios"][0]["ratio"] == pytest.approx(exhaustive / ours)
    link = [times["8x13 bursts, 3 radios", name] for name in (receiver.RECEIVER, receiver.FILTER)]
    assert printed["ratios"][-1]["ratio"] == pytest.approx(link[0] / link[1])
    assert len(printed["ratios"]) == len(ratios.STANDARD)


def test_the_exhaustive_search_makes_the_errors_of_ml():
    load = Workload(ud_cdma.Code.standard(8), 5, Effort(0.05, 0.1))
    exhaustive = arrays.exhaustive(load)
    decided = ud_cdma.detect(load.code, load.chips[: exhaustive.timed], "ml")
    assert exhaustive.ber == pytest.approx((decided != load.sent[: exhaustive.timed]).mean())
    assert exhaustive.ber > 0


def test_a_ratio_outside_its_aim_is_shown_as_not_met():
    timings = [Timing("w", "a", 3000.0, 1, 0.0), Timing("w", "b", 10.0, 1)]
    slower, faster = ratios.Rows("w", "a"), ratios.Rows("w", "b")
    aims = [ratios.Ratio("a/b", slower, faster, *aim) for aim in [(299,), (301,), (None, 299)]]
    text = report.as_text(report.Results("", "", timings, aims, [Tail(5, 120, 100.0)]))
    assert re.findall(r"a/b +300 .* (\w+)", text) == ["yes", "no", "no"]
    assert re.search(r"\nw +a +3 us +symbol +1 +no error\n", text)
    assert re.search(r"5 sigma +120 +100 +\+2.0", text)


def test_a_chart_that_cannot_be_written_is_refused_before_the_run():
    result = CliRunner().invoke(main, "bench --chart speed.txt")
    assert result.exit_code == 1 and "must end in .png" in result.output
