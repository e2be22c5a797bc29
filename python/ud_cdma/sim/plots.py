# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws a chart, with the bounds and limits that apply to it."""

from __future__ import annotations

import io
import os
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..codes import check_linear
from ..codes.storage import write_atomically
from . import bounds
from .cases import Case
from .chart import Chart, Series, is_number
from .plot_style import Layout, curve_style, limit_style
from .tables import value_text

FORMATS = (".png", ".svg", ".pdf")

_TITLE_LETTERS = 70  # in a line: they fit over the axes beside a wide legend
_NO_ERRORS = "on the lower edge: no errors"
_SAME_DB = 0.4  # 10%: outages that are nearer than their samples' scatter share a line
_MOST_LIMITS = 6  # more would hide the curves, and each takes a sample of its channel

Place = str | os.PathLike[str]


def check_plot_path(path: Place) -> None:
    if Path(path).suffix.lower() not in FORMATS:
        raise ValueError(f"{path}: the name of a plot must end in {', '.join(FORMATS)}")
    if not Path(path).parent.is_dir():
        raise ValueError(f"{path}: there is no folder {Path(path).parent}")


def new_axes(size: tuple[float, float] = (8, 5.5)) -> Any:
    return _with_grid(Figure(figsize=size, layout="constrained").subplots())


def _with_grid(axes: Any) -> Any:
    axes.grid(which="major", alpha=0.5)
    axes.grid(which="minor", alpha=0.15)
    axes.set_xlabel("$E_b/N_0$ (dB)")
    return axes


def save_figure(axes: Any, path: Place, dpi: int = 110) -> None:
    check_plot_path(path)
    image = io.BytesIO()
    with rc_context({"pdf.fonttype": 42}):  # publishers refuse the default, Type 3
        axes.figure.savefig(image, format=Path(path).suffix[1:].lower(), dpi=dpi)
    write_atomically(path, image.getvalue())


def plot(chart: Chart, path: Place | None, ax: Any = None, width: str | float | None = None) -> Any:
    """As `sim.plot`."""
    layout = Layout.of_width(width)
    # Outside the context, which would undo the settings that a notebook's backend makes.
    figure = _new_figure(is_shown=path is None) if ax is None else ax.figure
    with rc_context(layout.settings):
        axes = _with_grid(figure.subplots() if ax is None else ax)
        is_shared = axes.has_data()
        _draw(axes, chart)
        bars = "" if layout.print_inches else ", with 95% interval"
        axes.set(xlabel=chart.x_label, ylabel=chart.metric.label + bars)
        title = textwrap.fill(chart.title, _TITLE_LETTERS, break_on_hyphens=False)
        axes.set_title("" if is_shared or layout.print_inches else _as_text(title))
        lines = {line.get_label(): line for line in axes.lines if line.get_label()[0] != "_"}
        layout.add_legend(axes, [*axes.containers, *lines.values()], owns_figure=ax is None)
        if path is not None:
            save_figure(axes, path, layout.dpi)
    return axes


def _new_figure(is_shown: bool) -> Any:
    if not is_shown:
        return Figure(layout="constrained")
    from matplotlib import pyplot  # which a notebook or `pyplot.show()` then displays

    return pyplot.figure(layout="constrained")


def _draw(axes: Any, chart: Chart) -> None:
    is_shared, first = axes.has_data(), len(axes.containers)
    floor = min(_floor(chart), axes.get_ylim()[0] if is_shared else 1)
    places = [place for series in chart.series for place in series.estimates]
    for number, series in enumerate(chart.series, first):
        _draw_series(axes, chart, series, curve_style(number), all(map(is_number, places)))
    if chart.is_in_db and not chart.counts_users:
        if chart.name == "ber" and not is_shared:
            floor = _draw_single_user(axes, chart, floor)
        _draw_limits(axes, chart, first)
    if chart.metric.is_error_rate:
        axes.set(ylim=(floor, 1), yscale="log")
    else:
        axes.autoscale(axis="y")
        axes.set_ylim(bottom=0)
    if all(type(place) is int for place in places):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if chart.counts_users:
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))


def _floor(chart: Chart) -> float:
    """The lower edge of a log scale: under every rate, and every bound on one."""
    estimates = [each for series in chart.series for each in series.estimates.values()]
    return min((each.value or each.high for each in estimates), default=1e-6) / 4


def _as_text(label: str) -> str:
    """Matplotlib reads $...$ as mathematics, and hides a label that starts with _."""
    return "\N{NO-BREAK SPACE}" * label.startswith("_") + label.replace("$", r"\$")


def _draw_series(
    axes: Any, chart: Chart, series: Series, style: dict[str, Any], is_numeric: bool
) -> None:
    label, points = series.label, [point for _, point in series.measured]
    if unresolved := sum(point.unresolved for point in points):
        label += f"\n{unresolved:,} of {sum(p.symbols for p in points):,} symbols unresolved"
    estimates = {
        place if is_numeric else _as_text(value_text(place)): each
        for place, each in series.estimates.items()
    }
    axes.xaxis.update_units(list(estimates))  # words keep their order
    clean = [at for at, each in estimates.items() if chart.metric.is_error_rate and not each.value]
    drawn = {at: each for at, each in estimates.items() if at not in clean}
    value, *ends = np.reshape(list(drawn.values()), (-1, 3)).T
    bars = np.abs(ends - value)
    axes.errorbar(list(drawn), value, bars, elinewidth=0.7, label=_as_text(label), **style)
    if clean:  # Their bound is on whole trials, and can lie far above the curve.
        on_edge = {"transform": axes.get_xaxis_transform(), "clip_on": False, "linestyle": "none"}
        axes.plot(clean, [0] * len(clean), **style | on_edge)
        axes.plot([], [], " ", label=_NO_ERRORS)


def _grid(chart: Chart, case: Case) -> tuple[Any, Any]:
    """Values of Eb/N0 that span the measured ones, and their places on the x axis."""
    measured = [point.ebn0_db for curve in chart.curves for point in curve.points]
    margin = 0.5 if min(measured) == max(measured) else 0
    ebn0_db = np.linspace(min(measured) - margin, max(measured) + margin, 60)
    return ebn0_db, ebn0_db + chart.place(case, 0)


def _draw_single_user(axes: Any, chart: Chart, floor: float) -> float:
    """Draws its BER, where that is known. Returns a floor that leaves room for it."""
    cases = [curve.case for curve in chart.curves]
    case = cases[0]
    kinds = {(each.code, each.channel, *each.options.items()) for each in cases}
    if len(kinds) > 1 or not bounds.knows_single_user(case):
        return floor
    ebn0_db, places = _grid(chart, case)
    ber = bounds.single_user_ber(check_linear(case.code), case.channel, ebn0_db)
    label = "one user alone" + (", precoded" if case.channel.name == "multipath" else "")
    axes.plot(places, ber, color="0.6", linewidth=2, zorder=1, label=label)
    return float(max(min(floor, ber[0] / 10), floor / 300))


def _draw_limits(axes: Any, chart: Chart, first: int) -> None:
    """For coded curves, what no codec of their rate beats. Curves with one limit share a line."""
    limited: dict[Any, tuple[int, Series]] = {}
    for number, series in enumerate(chart.series, first):
        case = series.measured[0][0]
        if case.fec:
            key = case.code, case.channel, case.modulation, case.activity, case.fec, case.frame_bits
            limited.setdefault(key, (number, series))
    if len(limited) > _MOST_LIMITS:
        return
    named = [
        (series.measured[0][0], series.case_label, limit_style(number))
        for number, series in limited.values()
    ]
    for index, (case, label, style) in enumerate(named):
        if (limit := bounds.limit_db(case)) is not None:
            place = round(chart.place(case, limit), 1) + 0  # adding 0 turns -0 into 0
            text = _as_text(f"limit of {label if len(named) > 1 else case.label}: {place:g} dB")
            heights = [0, 0.1 + 0.07 * index, 1]  # so that the markers of near lines stay apart
            on_height = axes.get_xaxis_transform()
            axes.plot([place] * 3, heights, transform=on_height, markevery=[1], label=text, **style)
    if chart.name == "fer":
        _draw_outages(axes, chart, named)


def _draw_outages(axes: Any, chart: Chart, named: list[tuple[Case, str, dict[str, Any]]]) -> None:
    """`named` has each case with its label and style."""
    distinct: list[tuple[Any, str, dict[str, Any]]] = []
    for case, label, style in named:
        ebn0_db, places = _grid(chart, case)
        if (outage := bounds.single_user_outage(case, ebn0_db)) is not None:
            line = np.stack([places, 10 * np.log10(outage)])
            if all((abs(line - other) > _SAME_DB).any() for other, *_ in distinct):
                distinct.append((line, label, style))
    for index, ((places, outage_db), label, style) in enumerate(distinct):
        text = _as_text("outage of one user alone" + f", {label}" * (len(distinct) > 1))
        markers = 3 * index + 2, 18  # the first and the step, so those of near lines stay apart
        axes.plot(places, 10 ** (outage_db / 10), markevery=markers, label=text, **style)
