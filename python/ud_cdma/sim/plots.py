# SPDX-License-Identifier: GPL-3.0-or-later
"""BER plots."""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..codes.storage import write_atomically
from ..detectors import DETECTORS
from . import contenders
from .bounds import single_user_ber
from .results import Point, Result

FORMATS = (".png", ".svg", ".pdf")

# A detector keeps its look from plot to plot. The hollow markers differ in size, so that curves
# that coincide, as fda-plus and ml do, both stay visible.
_COLOURS = "C7 C3 C0 black C5 C8 C1 C6 C4 C2 C9 navy darkred teal".split()  # noqa: SIM905
_MARKERS = "xso.1234D^Ph*p"


def check_plot_path(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in FORMATS:
        raise ValueError(f"{path}: the name of a plot must end in {', '.join(FORMATS)}")
    if not Path(path).parent.is_dir():
        raise ValueError(f"{path}: there is no folder {Path(path).parent}")


def new_axes(size: tuple[float, float] = (8, 5.5)) -> Any:
    axes = Figure(figsize=size, layout="constrained").subplots()
    axes.grid(which="major", alpha=0.5)
    axes.grid(which="minor", alpha=0.15)
    axes.set_xlabel("$E_b/N_0$ (dB)")
    return axes


def save_figure(axes: Any, path: str | os.PathLike[str]) -> None:
    check_plot_path(path)
    image = io.BytesIO()
    axes.figure.savefig(image, format=Path(path).suffix[1:].lower(), dpi=110)
    write_atomically(path, image.getvalue())


def plot(result: Result, path: str | os.PathLike[str], *more: Result) -> None:
    """Draws each detector's BER with its 95% interval, and the single-user bound.

    `more` are other sweeps of the same code and channel, to share the plot.
    """
    sweep, axes = result.sweep, new_axes((9.5, 5.5))
    if any((r.sweep.code, r.sweep.channel) != (sweep.code, sweep.channel) for r in more):
        raise ValueError("results on one plot must have the same code and channel")
    curves = {
        name: [point for point in each.curve(name) if point.bits]
        for each in (result, *more)
        for name in each.sweep.detectors
    }
    styles = list(dict.fromkeys([*DETECTORS, *curves]))
    handles = [_draw(axes, name, curve, styles.index(name)) for name, curve in curves.items()]

    points = [point for curve in curves.values() for point in curve]
    measured = [point.ebn0_db for point in points] or sweep.ebn0_db
    margin = 0.5 if min(measured) == max(measured) else 0
    grid = np.linspace(min(measured) - margin, max(measured) + margin, 60)
    bound = single_user_ber(sweep.code, sweep.channel, grid)
    alone = "one user alone" + (", precoded" if sweep.channel.name == "multipath" else "")
    handles += axes.plot(grid, bound, "--", color="grey", label=alone)
    if any(not point.errors for point in points):
        handles += axes.plot([], [], "v", color="grey", label="no errors: BER is below this")

    lowest = min((point.ber or point.interval[1] for point in points), default=1e-6)
    floor = max(min(lowest / 3, bound[0] / 10), lowest / 1000)  # leaves room for the bound
    axes.set(yscale="log", ylim=(floor, 1), ylabel="bit error rate, with 95% interval")
    axes.set_title(f"{sweep.code.users} users on {sweep.code.chips} chips, {sweep.channel.label}")
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    save_figure(axes, path)


def _draw(axes: Any, name: str, curve: list[Point], style: int) -> Any:
    colour, marker = _COLOURS[style % len(_COLOURS)], _MARKERS[style % len(_MARKERS)]
    label = contenders.label(name).replace("$", r"\$")
    if unresolved := sum(point.unresolved for point in curve):
        label += f"\n{unresolved:,} of {sum(point.symbols for point in curve):,} symbols unresolved"
    clean = [point for point in curve if not point.errors]
    axes.plot([p.ebn0_db for p in clean], [p.interval[1] for p in clean], "v", color=colour)
    faulty = [point for point in curve if point.errors]
    ber = np.array([point.ber for point in faulty])
    bars = np.abs(np.array([point.interval for point in faulty]).reshape(-1, 2).T - ber)
    return axes.errorbar(
        [point.ebn0_db for point in faulty],
        ber,
        bars,
        color=colour,
        marker=marker,
        markersize=8 if name == "fda-plus" else 5,
        markerfacecolor="none",
        linewidth=2.2 if name == "fda-plus" else 1.1,
        elinewidth=0.8,
        label=label,
    )
