# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmark runs and is consistent. How fast anything is, is no test's business."""

import json
import re

import pytest
from click.testing import CliRunner
from gnuradio import ud_cdma
from gnuradio.ud_cdma import benchmark
from gnuradio.ud_cdma.benchmark import arrays, receiver, report, suite
from gnuradio.ud_cdma.benchmark.timing import Workload
from gnuradio.ud_cdma.cli import main


def test_bench_names_the_simd_target_and_gives_every_ratio():
    result = CliRunner().invoke(main, "bench --json --megabytes 0.02 --seconds 0")
    printed = json.loads(result.stdout)
    assert (printed["format"], printed["simd_target"]) == (1, ud_cdma.simd_target())
    times = {(each["work"], each["contender"]): each["nanoseconds"] for each in printed["timings"]}
    peer, ours = (times["8x13, 9.85 dB", name] for name in ("NumPy exhaustive", "fda-plus"))
    assert printed["ratios"][0]["ratio"] == pytest.approx(peer / ours)
    link = [times["8x13 bursts, 3 radios", name] for name in (receiver.RECEIVER, receiver.FILTER)]
    assert printed["ratios"][-1]["ratio"] == pytest.approx(link[0] / link[1])
    assert len(printed["ratios"]) == len(benchmark.COMPARISONS)


def test_the_exhaustive_peer_makes_the_errors_of_ml():
    load = Workload(ud_cdma.Code.standard(8), 5, benchmark.Effort(0.05, 0.1))
    peer = arrays.exhaustive(load)
    decided = ud_cdma.detect(load.code, load.chips[: peer.timed], "ml")
    assert peer.ber == pytest.approx((decided != load.sent[: peer.timed]).mean())
    assert peer.ber > 0


def test_a_ratio_outside_its_aim_is_shown_as_not_met():
    timings = [benchmark.Timing("w", "a", 3000.0, 1, 0.0), benchmark.Timing("w", "b", 10.0, 1)]
    results = benchmark.Results("", "", timings)
    aims = [
        suite.Comparison("", ("w", "a"), ("w", "b"), *aim) for aim in [(299,), (301,), (None, 299)]
    ]
    assert [row[3] for row in report.ratio_rows(results, aims)[1:]] == ["yes", "no", "no"]
    assert re.fullmatch("w a 3 us symbol 1 no error ", " ".join(report.timing_rows(timings)[1]))
