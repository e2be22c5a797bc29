# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmark's results as text, JSON and a chart."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...sim import plots
from ...sim.tables import aligned
from ..timing import Timing
from .long_runs import Tail
from .ratios import EBN0_AT_1E_3, Ratio, at_1e_3

FORMAT = 1
_JSON_KEYS = tuple(key.replace("method", "contender") for key in Timing._fields)
_CHART_LABELS = {
    "fda": "fda (as published)",
    "fda-plus": "fda-plus (ours)",
    "ml": "ml",
    "nda": "nda",
    "copy": "copying the input",
}


class Results(NamedTuple):
    processor: str
    simd_target: str
    timings: list[Timing]
    ratios: list[Ratio]
    noise_tails: list[Tail]


def as_text(results: Results) -> str:
    timings = [["work", "method", "time", "for each", "timed", "BER", "unresolved"]]
    for one in results.timings:
        ber = "" if one.ber is None else f"{one.ber:.2e}" if one.ber else "no error"
        ber += "" if one.lost is None else f"{one.lost:.1%} lost"
        time, count = _duration(one.nanoseconds), f"{one.timed:,}"
        timings.append(
            [one.work, one.method, time, one.unit, count, ber, str(one.unresolved or "")]
        )
    ratios = [["ratio of times", "measured", "aim", "met"]]
    for ratio in results.ratios:
        value, least, most = ratio.of(results.timings), ratio.at_least, ratio.at_most
        aim = f"at least {least:,g}" if least else f"at most {most:,g}"
        met = "yes" if (least or 0) <= value <= (most or value) else "no"
        ratios.append([ratio.claim, f"{value:,.{int(value < 100)}f}", aim, met])
    tails = [["noise beyond", "counted", "theory", "off by, in standard errors"]]
    for sigmas, counted, mean in results.noise_tails:
        off = (counted - mean) / mean**0.5
        tails.append([f"{sigmas:g} sigma", f"{counted:,}", f"{mean:,.0f}", f"{off:+.1f}"])
    tables = (timings, "<<><>>>"), (ratios, "<><<"), (tails, "<>>>")
    texts = [aligned(rows, alignment) for rows, alignment in tables if rows[1:]]
    return "\n\n".join([f"{results.processor}; SIMD target {results.simd_target}", *texts])


def to_dict(results: Results) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "processor": results.processor,
        "simd_target": results.simd_target,
        "timings": [dict(zip(_JSON_KEYS, timing, strict=True)) for timing in results.timings],
        "ratios": [
            {
                "claim": ratio.claim,
                "ratio": ratio.of(results.timings),
                "at_least": ratio.at_least,
                "at_most": ratio.at_most,
            }
            for ratio in results.ratios
        ],
        "noise_tails": [tail._asdict() for tail in results.noise_tails],
    }


def draw_growth(results: Results, path: Path) -> None:
    """The time for a symbol against the code's length."""
    axes, sizes = plots.new_axes((7, 4.5)), np.array(list(EBN0_AT_1E_3))
    for (method, label), marker in zip(_CHART_LABELS.items(), "sox^.", strict=True):
        times = [at_1e_3(size, method).nanoseconds(results.timings) for size in sizes]
        axes.loglog(sizes, times, marker=marker, label=label)
    growth = sizes * np.log2(sizes) / (16 * 4) * at_1e_3(16).nanoseconds(results.timings)
    axes.loglog(sizes, growth, "k--", label="L log L, through fda-plus at 16")
    axes.set_xticks(sizes, map(str, sizes))
    axes.minorticks_off()
    axes.set(xlabel="chips, L", ylabel="nanoseconds for each symbol")
    target = results.simd_target.replace("AVX3", "AVX-512")  # from Highway's name to Intel's
    axes.set_title(f"One {target} core, where ML has a BER of 1e-3")
    axes.legend()
    plots.save_figure(axes, path)


def _duration(nanoseconds: float) -> str:
    scale, unit = next(
        each for each in ((1e6, "ms"), (1e3, "us"), (0, "ns")) if nanoseconds >= each[0] * 0.9995
    )
    return f"{nanoseconds / (scale or 1):.3g} {unit}"
