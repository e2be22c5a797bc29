# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps of error rates: simulation, statistics, result files and plots."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

from ..channels import Channel
from . import latex
from .chart import Chart
from .counts import Curve, Point
from .engine import run
from .metrics import Estimate
from .parts import PartError
from .ranges import parse_ebn0
from .results import Result
from .sweep import Sweep

__all__ = [
    "Channel",
    "Estimate",
    "PartError",
    "Point",
    "Result",
    "Sweep",
    "parse_ebn0",
    "plot",
    "run",
    "to_latex",
]


def plot(
    results: Sequence[Result],
    path: str | os.PathLike[str] | None = None,
    *,
    ax: Any = None,
    x: str | None = None,
    metric: str | None = None,
    target_ber: float | None = None,
    target_fer: float | None = None,
    width: str | float | None = None,
) -> Any:
    """Draws results together, each point with its 95% interval. Returns Matplotlib's axes.

    Args:
        path: a .png, .svg or .pdf file to write.
        ax: axes to draw on. With neither these nor a path, pyplot makes a new figure.
        x: "ebn0", "snr", "code" or a parameter. By default it is Eb/N0, or the first varied
            parameter if Eb/N0 has one value.
        metric: "ber", "fer", "throughput", "misses" or "false-alarms"; or "users", for the most
            users that meet the target. By default it is "ber", or "fer" with a `target_fer`.
        width: for print: "column", "page", or inches.
    """
    from . import plots  # Matplotlib is slow to import

    chart = Chart(
        _curves(results), x=x, metric=metric, target_ber=target_ber, target_fer=target_fer
    )
    return plots.plot(chart, path, ax, width)


def to_latex(results: Sequence[Result], **options: Any) -> str:
    """What `plot` would draw, as tables. It takes `x`, `metric` and the targets."""
    return latex.tables(Chart(_curves(results), **options))


def _curves(results: Sequence[Result]) -> list[list[Curve]]:
    if not (isinstance(results, Sequence) and results):
        raise ValueError(
            "results: must be a list of at least one Result; one alone has .plot() and .to_latex()"
        )
    return [result.curves for result in results]
