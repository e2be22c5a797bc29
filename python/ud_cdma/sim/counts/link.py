# SPDX-License-Identifier: GPL-3.0-or-later
"""The frames that the radio link's receiver missed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..trials import Trial
from ..trials.link import Heard
from ..trials.receiving import Decided, Drawn
from .bits import Counts, Point
from .frames import CodedPoint


def count_link(trial: Trial, drawn: Drawn, decided: Decided, trials: int) -> Counts:
    assert isinstance(drawn, Heard)
    return {"lost_trials": drawn.noise_vars.count(None)}


@dataclass(frozen=True, kw_only=True)
class LinkPoint(Point):
    """The bits of lost trials count too, and half of them are wrong."""

    TOTALS = (*Point.TOTALS, "lost_trials")

    lost_trials: int
    pilot_overhead: float  # the share of the time that is not data

    def columns(self) -> dict[str, str]:
        lost = f"{self.lost_trials:,} of {self.trials:,}"
        return super().columns() | {"overhead": f"{self.pilot_overhead:.1%}", "frames lost": lost}

    def record(self) -> dict[str, Any]:
        return super().record() | {"pilot_overhead": self.pilot_overhead}


@dataclass(frozen=True, kw_only=True)
class CodedLinkPoint(LinkPoint, CodedPoint):
    TOTALS = tuple(dict.fromkeys(CodedPoint.TOTALS + LinkPoint.TOTALS))
