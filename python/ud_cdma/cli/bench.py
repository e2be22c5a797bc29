# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma bench`."""

from __future__ import annotations

import json

import click

from .. import _native, benchmark, checks
from ..benchmark import report
from ._options import aligned

_DEFAULT = benchmark.Effort()


@click.command(context_settings={"show_default": True})
@click.option("--megabytes", default=float(_DEFAULT.megabytes), help="Of input for each contender.")
@click.option("--seconds", default=_DEFAULT.seconds, help="After this, a slow contender stops.")
@click.option("--simd", type=click.Choice(_native.simd_targets()), help="If not the best one.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the tables.")
def command(megabytes: float, seconds: float, simd: str | None, as_json: bool) -> None:
    """Time the detectors and blocks beside their peers, on one core.

    Each code is timed at the Eb/N0 where ML has a BER of 1e-3. fda is the paper's algorithm as
    published; fda-plus is ours.
    """
    effort = benchmark.Effort(
        checks.number("megabytes", megabytes, 0.01, 1024), checks.number("seconds", seconds, 0, 600)
    )
    results = benchmark.in_own_process(benchmark.measure, effort, simd)
    if as_json:
        click.echo(json.dumps(report.to_dict(results, benchmark.COMPARISONS), indent=2))
        return
    click.echo(f"{results.processor}; SIMD target {results.simd_target}\n")
    click.echo(aligned(report.timing_rows(results.timings), "<<><>>>") + "\n")
    click.echo(aligned(report.ratio_rows(results, benchmark.COMPARISONS), "<><<"))
