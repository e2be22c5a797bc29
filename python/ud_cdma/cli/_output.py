# SPDX-License-Identifier: GPL-3.0-or-later
"""What `ud-cdma ber` and `ud-cdma plot` make of results: tables, plots and JSON."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import click

from .. import sim
from ..codes.storage import write_atomically
from ..sim import latex, result_files, tables
from ..sim.chart import Chart
from ..sim.metrics import METRICS, MOST_USERS, Estimate
from ..sim.plot_style import WIDTHS, Layout
from ..sim.targets import DEFAULT_RATES, Target
from ._options import FILE, together

chart_options = together(
    click.option(
        "--metric",
        metavar="NAME",
        help=f"On the y axis: {', '.join(METRICS)}; or {MOST_USERS}, the most that meet the "
        "target.  [default: ber, or fer with --target-fer]",
    ),
    click.option(
        "--x",
        "--against",
        metavar="NAME",
        help="On the x axis: ebn0, snr, code or a parameter.  "
        "[default: ebn0, or with one Eb/N0 the first varied one]",
    ),
    click.option(
        "--target-ber",
        type=float,
        help=f"Report the Eb/N0 at this BER.  [default: {DEFAULT_RATES['ber']}]",
    ),
    click.option(
        "--target-fer",
        type=float,
        help=f"Or at this FER.  [default with a metric of frames: {DEFAULT_RATES['fer']}]",
    ),
    click.option(
        "--width",
        metavar=f"{'|'.join(WIDTHS)}|INCHES",
        help="Draw for print, as wide as a journal's column or page.",
    ),
    click.option("--latex", type=FILE, help="Write the plot's numbers as a table to this .tex."),
)


@dataclass(frozen=True, kw_only=True)
class Output:
    """The values of `chart_options`, and the path of the plot."""

    metric: str | None
    x: str | None
    target_ber: float | None
    target_fer: float | None
    width: str | None
    latex: Path | None
    plot: Path | None

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> Output:
        return cls(**{field.name: options.pop(field.name) for field in fields(cls)})

    def chart(self, results: Sequence[sim.Result]) -> Chart:
        targets = {"target_ber": self.target_ber, "target_fer": self.target_fer}
        return Chart([result.curves for result in results], x=self.x, metric=self.metric, **targets)

    def check(self, results: Sequence[sim.Result]) -> None:
        """Refuses what could not be written. The results need no counts yet."""
        self.chart(results)
        Layout.of_width(self.width)
        if self.latex and (self.latex.suffix.lower() != ".tex" or not self.latex.parent.is_dir()):
            raise ValueError(f"latex={str(self.latex)!r}: must be a .tex in a folder that exists")
        if self.plot:
            from ..sim import plots  # Matplotlib is slow to import

            plots.check_plot_path(self.plot)

    def write_files(self, chart: Chart) -> None:
        if self.latex:
            write_atomically(self.latex, latex.tables(chart).encode())
            click.echo(f"The table is in {self.latex}", err=True)
        if self.plot:
            from ..sim import plots

            plots.plot(chart, self.plot, width=self.width)
            click.echo(f"The plot is in {self.plot}", err=True)

    def show(self, result: sim.Result, *, per_user: bool, as_json: bool) -> None:
        """All that `ud-cdma ber` puts out."""
        chart = self.chart([result])
        if as_json:
            printed = result.to_dict() | {"target": _target_record(result, chart.target)}
            click.echo(result_files.to_json(printed), nl=False)
        else:
            click.echo(tables.as_text(result.sweep, result.curves, per_user, (chart.x, chart.name)))
            self.print_target(chart)
        self.write_files(chart)

    def print_target(self, chart: Chart) -> None:
        """A target that was not asked for, and that no curve crosses, is left out."""
        if chart.counts_users:
            heading, unit = f"The most users at {chart.target}", " dB" * chart.x.endswith("_db")
            rows = [
                ("", series.label, tables.value_text(at) + unit, "{} ({} to {})".format(*most))
                for series in chart.series
                for at, most in series.estimates.items()
            ]
        else:
            heading, needed = f"Eb/N0 for {chart.target}", chart.needed()
            if not any(needed.values()) and self.target_ber is None and self.target_fer is None:
                return
            rows = [("", label, _needed_text(found), "") for label, found in needed.items()]
        table = tables.aligned(rows, "<<<<") if rows else "  not in this sweep"
        click.echo(f"\n{heading}, with 95% interval:\n{table}")


def _needed_text(found: Estimate | None) -> str:
    if found is None:
        return "not in this sweep"
    low = f"{found.low:.2f}" if math.isfinite(found.low) else "before the first point"
    high = f"{found.high:.2f}" if math.isfinite(found.high) else "past the last point"
    return f"{found.value:.2f} dB ({low} to {high})"


def _target_record(result: sim.Result, target: Target) -> dict[str, Any]:
    """Each detector's Eb/N0, and the ends of its interval. With several cases, lists of them."""
    record: dict[str, Any] = {target.metric: target.rate}
    needed = [(curve.detector, target.ebn0(curve)) for curve in result.curves]
    for index, key in enumerate(("ebn0_db", "ebn0_low", "ebn0_high")):
        values: dict[str, list[float | None]] = {name: [] for name in result.sweep.detectors}
        for name, found in needed:
            values[name].append(found[index] if found and math.isfinite(found[index]) else None)
        record[key] = {name: each if len(each) > 1 else each[0] for name, each in values.items()}
    return record
