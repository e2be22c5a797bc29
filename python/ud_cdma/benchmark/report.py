# SPDX-License-Identifier: GPL-3.0-or-later
"""Benchmark results as rows of text, and as JSON's dictionary."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .suite import Comparison, Results
from .timing import Timing

FORMAT = 1


def timing_rows(timings: Sequence[Timing]) -> list[list[str]]:
    rows = [["work", "contender", "time", "for each", "timed", "BER", "unresolved"]]
    for one in timings:
        ber = "" if one.ber is None else f"{one.ber:.2e}" if one.ber else "no error"
        time, count = _duration(one.nanoseconds), f"{one.timed:,}"
        rows.append(
            [one.work, one.contender, time, one.unit, count, ber, str(one.unresolved or "")]
        )
    return rows


def ratio_rows(results: Results, comparisons: Sequence[Comparison]) -> list[list[str]]:
    rows = [["ratio of times", "measured", "aim", "met"]]
    for one in comparisons:
        ratio = results.ratio(one)
        aim = f"at least {one.at_least:,g}" if one.at_least else f"at most {one.at_most:,g}"
        met = (one.at_least or 0) <= ratio <= (one.at_most or ratio)
        rows.append([one.claim, f"{ratio:,.{int(ratio < 100)}f}", aim, "yes" if met else "no"])
    return rows


def to_dict(results: Results, comparisons: Sequence[Comparison]) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "processor": results.processor,
        "simd_target": results.simd_target,
        "timings": [timing._asdict() for timing in results.timings],
        "ratios": [
            {
                "claim": one.claim,
                "ratio": results.ratio(one),
                "at_least": one.at_least,
                "at_most": one.at_most,
            }
            for one in comparisons
        ],
    }


def _duration(nanoseconds: float) -> str:
    scale, unit = next(
        each for each in ((1e6, "ms"), (1e3, "us"), (0, "ns")) if nanoseconds >= each[0] * 0.9995
    )
    return f"{nanoseconds / (scale or 1):.3g} {unit}"
