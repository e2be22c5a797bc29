# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma bench`."""

from __future__ import annotations

import json
from pathlib import Path

import click

from .. import _native, checks
from ..measurements.timing import Effort
from ._options import FILE

_DEFAULT = Effort()
_PYTHON = click.Path(exists=True, dir_okay=False, executable=True, path_type=Path)


@click.command(context_settings={"show_default": True})
@click.option("--megabytes", default=float(_DEFAULT.megabytes), help="Of input for each timing.")
@click.option("--seconds", default=_DEFAULT.seconds, help="After this, a slow method stops.")
@click.option(
    "--simd",
    type=click.Choice(_native.simd_targets()),
    multiple=True,
    help="If not the best one. Repeat it for a column of each.",
)
@click.option("--only", metavar="REGEX", help="Time only the groups of rows whose names match.")
@click.option("--full", is_flag=True, help="Also time a long sweep, and count the noise's tails.")
@click.option("--itpp", type=FILE, help="Also time IT++, by the wrapper that ./run bench builds.")
@click.option("--sionna", type=_PYTHON, metavar="PYTHON", help="Also time this Python's Sionna.")
@click.option(
    "--baseline", type=_PYTHON, metavar="PYTHON", help="Also time the revision that this one has."
)
@click.option("--chart", type=FILE, help="Draw the growth with the code's length to this file.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the tables.")
def command(
    megabytes: float,
    seconds: float,
    simd: tuple[str, ...],
    only: str | None,
    full: bool,
    itpp: Path | None,
    sionna: Path | None,
    baseline: Path | None,
    chart: Path | None,
    as_json: bool,
) -> None:
    """Time the detectors and blocks beside other libraries and stock blocks, on one core.

    In white noise, each code is timed at the Eb/N0 where ML has a BER of 1e-3. fda is the paper's
    algorithm as published; fda-plus is ours.
    """
    from ..measurements.speed import report, suite  # Matplotlib is slow to import
    from ..sim.plots import check_plot_path

    effort = Effort(
        checks.number("megabytes", megabytes, 0.01, 1024), checks.number("seconds", seconds, 0, 600)
    )
    if chart:
        check_plot_path(chart)
    results = suite.measure(suite.Plan(effort, full, itpp, sionna, baseline), simd, only or "")
    click.echo(
        json.dumps(report.to_dict(results), indent=2) if as_json else report.as_text(results)
    )
    failures = [
        f"{group}, on {run.simd_target}: {reason}"
        for run in results.runs
        for group, reason in run.failures.items()
    ]
    for failure in failures:
        click.echo(f"Not timed to its end: {failure}", err=True)
    if chart:
        report.draw_growth(results.runs[0], chart)
    if failures:
        raise click.exceptions.Exit(1)
