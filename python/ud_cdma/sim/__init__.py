# SPDX-License-Identifier: GPL-3.0-or-later
"""Bit error rate sweeps: simulation, statistics, result files and plots."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

from ..channels import Channel
from .counts import Point
from .engine import run
from .ranges import parse_ebn0
from .results import Result
from .sweep import Sweep

__all__ = ["Channel", "Point", "Result", "Sweep", "parse_ebn0", "plot", "run"]


def plot(
    results: Sequence[Result],
    path: str | os.PathLike[str] | None = None,
    *,
    ax: Any = None,
    x: str | None = None,
) -> Any:
    """Draws results together, each BER with its 95% interval. Returns Matplotlib's axes.

    Args:
        path: a .png, .svg or .pdf file to write.
        ax: axes to draw on. With neither these nor a path, pyplot makes a new figure.
        x: the parameter on the x axis: Eb/N0, or the first varied one if Eb/N0 has one value.
    """
    from . import plots  # Matplotlib is slow to import

    if not (isinstance(results, Sequence) and results):
        raise ValueError("results: must be a list of at least one Result; one alone has .plot()")
    return plots.plot([curve for result in results for curve in result.curves], path, ax, x)
