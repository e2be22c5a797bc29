# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmark's results as text, JSON and a chart."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...sim import plots
from ...sim.tables import aligned
from ..timing import Timing
from . import ratios
from .long_runs import Tail
from .ratios import EBN0_AT_1E_3, Ratio, at_1e_3

FORMAT = 1
_JSON_KEYS = tuple(key.replace("method", "contender") for key in Timing._fields)
_NO_SIONNA = "For the rows beside Sionna: ./run bench --with-sionna, or --sionna PYTHON."
_CHART_LABELS = {
    "fda": "fda (as published)",
    "fda-plus": "fda-plus (ours)",
    "ml": "ml",
    "nda": "nda",
    "copy": "copying the input",
}


class Run(NamedTuple):
    """What was measured on one SIMD target."""

    simd_target: str
    peers: dict[str, str]  # the versions of each
    timings: list[Timing]
    failures: dict[str, str]  # why each of these groups stopped

    @property
    def instructions(self) -> str:
        """Intel's name, where the target has Highway's."""
        return self.simd_target.replace("AVX3", "AVX-512")


class Results(NamedTuple):
    processor: str
    runs: list[Run]
    noise_tails: list[Tail]


def as_text(results: Results) -> str:
    parts = []
    for run in results.runs:
        lines = [f"{results.processor}; SIMD target {run.simd_target}"]
        lines += [f"{role}: {versions}" for role, versions in run.peers.items()]
        parts += ["\n".join(lines), _timing_table(run.timings)]
    parts += [_ratio_table(results.runs), _tail_table(results.noise_tails)]
    parts.append(_NO_SIONNA * ("sionna" not in results.runs[0].peers))
    return "\n\n".join(filter(None, parts))


def to_dict(results: Results) -> dict[str, Any]:
    first, *others = map(_run_dict, results.runs)
    tails = [tail._asdict() for tail in results.noise_tails]
    head = {"format": FORMAT, "processor": results.processor}
    return head | first | {"other_targets": others, "noise_tails": tails}


def from_dict(stored: dict[str, Any]) -> Results:
    runs = [
        Run(
            run["simd_target"],
            run["peers"],
            [Timing(*(timing[key] for key in _JSON_KEYS)) for timing in run["timings"]],
            run["failures"],
        )
        for run in (stored, *stored["other_targets"])
    ]
    return Results(stored["processor"], runs, [Tail(**tail) for tail in stored["noise_tails"]])


def draw_growth(run: Run, path: Path) -> None:
    """The time for a symbol against the code's length, as far as it was measured."""
    axes, sizes = plots.new_axes((7, 4.5)), np.array(list(EBN0_AT_1E_3))

    def nanoseconds(size: int, method: str = "fda-plus") -> float:
        timing = at_1e_3(size, method).slowest(run.timings)
        return timing.nanoseconds if timing else np.nan

    if np.isnan(list(map(nanoseconds, sizes))).all():
        raise ValueError(f"chart={path}: needs the rows of white noise, and none was timed")
    for (method, label), marker in zip(_CHART_LABELS.items(), "sox^.", strict=True):
        axes.loglog(sizes, [nanoseconds(n, method) for n in sizes], marker=marker, label=label)
    growth = sizes * np.log2(sizes) / (16 * 4) * nanoseconds(16)
    axes.loglog(sizes, growth, "k--", label="L log L, through fda-plus at 16")
    axes.set_xticks(sizes, map(str, sizes))
    axes.minorticks_off()
    axes.set(xlabel="chips, L", ylabel="nanoseconds for each symbol")
    axes.set_title(f"One {run.instructions} core, where ML has a BER of 1e-3")
    axes.legend()
    plots.save_figure(axes, path)


def duration(nanoseconds: float) -> str:
    scale, unit = next(
        each for each in ((1e6, "ms"), (1e3, "us"), (0, "ns")) if nanoseconds >= each[0] * 0.9995
    )
    return f"{nanoseconds / (scale or 1):.3g} {unit}"


def _timing_table(timings: list[Timing]) -> str:
    errors = ["BER", "lost", "failed searches", "unresolved"]
    rows = [["work", "method", "time", "for each", "timed", *errors]]
    for one in timings:
        ber = "" if one.ber is None else f"{one.ber:.2e}" if one.ber else "no error"
        lost = "" if one.lost is None else f"{one.lost:.2%}" if one.lost else "none"
        errors = [
            ber,
            lost,
            "" if one.failed is None else str(one.failed),
            str(one.unresolved or ""),
        ]
        rows.append([*one[:2], duration(one.nanoseconds), one.unit, f"{one.timed:,}", *errors])
    return aligned(rows, "<<><>>>>>") if timings else ""


def _ratio_table(runs: list[Run]) -> str:
    shown = dict.fromkeys(ratio for run in runs for ratio in ratios.of_run(run.timings))
    header = ["ratio of times", *(run.instructions for run in runs), "aim", "met", "of BERs"]
    rows = [_ratio_row(ratio, runs) for ratio in shown]
    return aligned([header, *rows], f"<{'>' * len(runs)}<<<") if rows else ""


def _ratio_row(ratio: Ratio, runs: list[Run]) -> list[str]:
    values = [ratio.of(run.timings) for run in runs]
    cells = ["" if x is None else f"{x:,.{(x < 100) + (x < 2)}f}" for x in values]
    least, most = ratio.at_least, ratio.at_most
    aim = f"at least {least:,g}" if least else f"at most {most:,g}" if most else ""
    met = ("yes" if ratio.is_met(run.timings) else "no" for run in runs)
    bers = filter(None, (ratio.errors(run.timings) for run in runs))
    errors = (f"{a / b:.2f}" if b else f"{a:.1e} over 0" for a, b in bers if a or b)
    has_aim = bool(aim or ratio.errors_at_most)
    return [ratio.claim, *cells, aim, ", ".join(met) * has_aim, ", ".join(errors)]


def _tail_table(tails: list[Tail]) -> str:
    rows = [["noise beyond", "counted", "theory", "off by, in standard errors"]]
    for sigmas, counted, mean in tails:
        off = (counted - mean) / mean**0.5
        rows.append([f"{sigmas:g} sigma", f"{counted:,}", f"{mean:,.0f}", f"{off:+.1f}"])
    return aligned(rows, "<>>>") if tails else ""


def _run_dict(run: Run) -> dict[str, Any]:
    return {
        "simd_target": run.simd_target,
        "peers": run.peers,
        "timings": [dict(zip(_JSON_KEYS, timing, strict=True)) for timing in run.timings],
        "ratios": [
            {
                "claim": ratio.claim,
                "ratio": ratio.of(run.timings),
                "at_least": ratio.at_least,
                "at_most": ratio.at_most,
                "met": ratio.is_met(run.timings),
            }
            for ratio in ratios.of_run(run.timings)
        ],
        "failures": run.failures,
    }
