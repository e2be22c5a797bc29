# SPDX-License-Identifier: GPL-3.0-or-later
"""BER plots."""

from __future__ import annotations

import io
import os
import textwrap
from collections import defaultdict
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..codes import Code
from ..codes.storage import write_atomically
from ..detectors import DETECTORS
from ..model import PARAMETERS
from . import detector_lookup
from .bounds import has_bound, limit_db, single_user_ber
from .cases import VARIABLE, variable_name
from .counts import Curve, Point
from .tables import shared_phrases, value_text
from .trials import trial_for

FORMATS = (".png", ".svg", ".pdf")

# A detector keeps its marker from plot to plot, and its colour where only detectors are compared.
# The hollow markers differ in size, so that curves that coincide, as fda-plus and ml do, both show.
_COLOURS = "C7 C3 C0 black C5 C8 C1 C6 C4 C2 C9 navy darkred teal".split()  # noqa: SIM905
_MARKERS = "xso.1234D^Ph*p"
_SIZE = (9.5, 5.5)
_TITLE_LETTERS = 70  # in a line: they fit over the axes beside a wide legend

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


def save_figure(axes: Any, path: Place) -> None:
    check_plot_path(path)
    image = io.BytesIO()
    axes.figure.savefig(image, format=Path(path).suffix[1:].lower(), dpi=110)
    write_atomically(path, image.getvalue())


def plot(curves: list[Curve], path: Place | None, ax: Any = None, x: str | None = None) -> Any:
    """As `sim.plot`."""
    x, lines = _lines(curves, x)
    if ax is None and path is None:
        from matplotlib import pyplot  # which a notebook or `pyplot.show()` then displays

        ax = pyplot.subplots(figsize=_SIZE, layout="constrained")[1]
    axes = new_axes(_SIZE) if ax is None else _with_grid(ax)
    shared_axes = axes.has_data()

    detectors = list(dict.fromkeys([*DETECTORS, *(curve.detector for curve in curves)]))
    others = list(dict.fromkeys(rest for rest, _ in lines))
    for (rest, name), line in lines.items():
        style = detectors.index(name)
        colour = _COLOURS[style % len(_COLOURS)]
        if len(others) > 1 or shared_axes:
            colour = f"C{(len(axes.containers) if shared_axes else others.index(rest)) % 10}"
        label = ", ".join(filter(None, [rest, detector_lookup.label(name)]))
        _draw(axes, line, label, name, color=colour, marker=_MARKERS[style % len(_MARKERS)])

    points = [point for line in lines.values() for _, point in line]
    floor = min((point.ber or point.interval[1] for point in points), default=1e-6) / 3
    cases = {(each.case.code, each.case.channel, *each.case.options.items()) for each in curves}
    if x == "ebn0_db" and len(cases) == 1 and not shared_axes:
        floor = _draw_bound(axes, curves, floor)
    if x == "ebn0_db":
        _draw_limits(axes, curves)
    if any(not point.errors for point in points):
        axes.plot([], [], "v", color="grey", label="no errors: BER is below this")
    if shared_axes:
        floor = min(floor, axes.get_ylim()[0])
    axes.set(ylim=(floor, 1), yscale="log", ylabel="bit error rate, with 95% interval")
    if x != "ebn0_db":
        axes.set_xlabel(PARAMETERS[x].label if x in PARAMETERS else x.replace("_", " "))
        if all(type(at) is int for line in lines.values() for at, _ in line):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_title("" if shared_axes else _title(curves))
    handles = [*axes.containers, *(line for line in axes.lines if line.get_label()[0] != "_")]
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    if path is not None:
        save_figure(axes, path)
    return axes


def _lines(
    curves: list[Curve], x: str | None
) -> tuple[str, dict[tuple[str, str], list[tuple[Any, Point]]]]:
    """The name on the x axis, and the points of each line by what else tells it apart."""
    placed = [
        ({**curve.case.settings, "ebn0_db": point.ebn0_db}, curve, point)
        for curve in curves
        for point in curve.points
    ]
    differing = [name for name in placed[0][0] if len({each[0][name] for each in placed}) > 1]
    if x is None:
        varied = [name for curve in curves for name in curve.case.varied]
        x = varied[0] if varied and "ebn0_db" not in differing else "ebn0_db"
    x = variable_name(x, ["ebn0_db", "code", *VARIABLE], "x")
    if not any("users" in curve.case.varied for curve in curves):  # the code's label says it
        differing = [name for name in differing if name != "users"]
    if x == "users" and all("users" not in curve.case.varied for curve in curves):
        differing = [name for name in differing if name != "code"]

    outdated = {id(curve) for curve in curves if any(point.outdated for point in curve.points)}
    lines: dict[tuple[str, str], dict[Any, Point]] = defaultdict(dict)
    for settings, curve, point in placed:
        phrases = [_phrase(name, settings[name]) for name in differing if name != x]
        rest = first = ", ".join(phrases + ["outdated"] * (id(curve) in outdated))
        number = 1
        while settings[x] in lines[rest, curve.detector]:  # another seed, or a code of that label
            rest = f"{first} ({(number := number + 1)})".strip()
        lines[rest, curve.detector][settings[x]] = point
    numeric = all(type(each[0][x]) in (int, float) for each in placed)
    return x, {
        key: [
            (at if numeric else _as_text(value_text(at)), line[at])
            for at in (sorted(line) if numeric else line)
            if line[at].bits and not np.isnan(line[at].ber)
        ]
        for key, line in lines.items()
    }


def _phrase(name: str, value: Any) -> str:
    if name == "ebn0_db":
        return f"{value:g} dB"
    return value if name in ("code", "channel", "modulation") else f"{name}={value_text(value)}"


def _as_text(label: str) -> str:
    """Matplotlib reads $...$ as mathematics, and hides a label that starts with _."""
    return " " * label.startswith("_") + label.replace("$", r"\$")


def _title(curves: list[Curve]) -> str:
    """What all the curves have in common."""
    parts = [
        {each.case.label for each in curves},
        {f"{each.case.code.users} users on {each.case.code.chips} chips" for each in curves},
        *({phrase} for phrase in shared_phrases(each.case for each in curves)),
        {f"{point.ebn0_db:g} dB" for each in curves for point in each.points},
    ]
    title = ", ".join(part.pop() for part in parts if len(part) == 1)
    return _as_text(textwrap.fill(title, _TITLE_LETTERS, break_on_hyphens=False))


def _draw(axes: Any, line: list[tuple[Any, Point]], label: str, name: str, **look: str) -> None:
    if unresolved := sum(point.unresolved for _, point in line):
        label += f"\n{unresolved:,} of {sum(p.symbols for _, p in line):,} symbols unresolved"
    faulty = [(at, point) for at, point in line if point.errors]
    ber = np.array([point.ber for _, point in faulty])
    axes.errorbar(
        [at for at, _ in faulty],
        ber,
        np.abs(np.array([point.interval for _, point in faulty]).reshape(-1, 2).T - ber),
        markersize=8 if name == "fda-plus" else 5,
        markerfacecolor="none",
        linewidth=2.2 if name == "fda-plus" else 1.1,
        elinewidth=0.8,
        label=_as_text(label),
        **look,
    )
    if clean := [(at, point.interval[1]) for at, point in line if not point.errors]:
        axes.plot(*zip(*clean, strict=True), "v", color=look["color"])


def _draw_bound(axes: Any, curves: list[Curve], floor: float) -> float:
    """Draws one user alone, where that is known. Returns a floor that leaves room for it."""
    case = curves[0].case
    measured = [point.ebn0_db for curve in curves for point in curve.points]
    margin = 0.5 if min(measured) == max(measured) else 0
    grid = np.linspace(min(measured) - margin, max(measured) + margin, 60)
    if not isinstance(case.code, Code):
        return floor
    plain = set(case.options) <= {"max_tries", "sampling", "modulation"}
    if not (plain and case.modulation in ("bpsk", "qpsk") and has_bound(case.channel)):
        return floor
    bound = single_user_ber(case.code, case.channel, grid)
    alone = "one user alone" + (", precoded" if case.channel.name == "multipath" else "")
    axes.plot(grid, bound, "--", color="grey", label=alone)
    return float(max(min(floor, bound[0] / 10), floor / 300))


def _draw_limits(axes: Any, curves: list[Curve]) -> None:
    """For coded curves, the Eb/N0 under which no codec of their rate works on their matrix."""
    cases = {each.case for each in curves if each.case.fec and each.case.activity is None}
    limits = {
        (case.label, round(limit_db(trial_for(case)), 1) + 0)  # adding 0 turns -0 into 0
        for case in cases
        if isinstance(case.code, Code)
    }
    for (label, limit), dots in zip(sorted(limits), count(1)):
        text = _as_text(f"limit of {label}: {limit:g} dB")
        axes.axvline(limit, color="grey", linestyle=(0, (6, 2, *(1, 2) * dots)), label=text)
