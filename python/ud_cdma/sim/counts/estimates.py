# SPDX-License-Identifier: GPL-3.0-or-later
"""The error of the channel's estimate, which a trial with pilots counts too."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from ..trials import Trial
from ..trials.receiving import Decided, Drawn
from .bits import Counts, Point, or_none

_ENERGIES = ("tap_error_energy", "tap_energy")


def count_estimates(trial: Trial, drawn: Drawn, decided: Decided, trials: int) -> Counts:
    return dict(zip(_ENERGIES, decided.tap_errors, strict=True))


@dataclass(frozen=True, kw_only=True)
class PilotPoint(Point):
    """Both energies are sums over the users who sent, and 0 if nothing was estimated."""

    TOTALS = (*Point.TOTALS, *_ENERGIES)
    FRACTIONAL = _ENERGIES

    tap_error_energy: float
    tap_energy: float
    pilot_overhead: float  # the pilots' share of the chips that are sent

    @property
    def estimate_nmse(self) -> float:
        """The mean square error of the last estimate's taps, over the true taps' power."""
        return self.tap_error_energy / self.tap_energy if self.tap_energy else math.nan

    def columns(self) -> dict[str, str]:
        error = f"{10 * math.log10(self.estimate_nmse):.1f} dB" if self.estimate_nmse > 0 else ""
        return super().columns() | {"overhead": f"{self.pilot_overhead:.1%}", "tap error": error}

    def record(self) -> dict[str, Any]:
        more = {"pilot_overhead": self.pilot_overhead, "estimate_nmse": or_none(self.estimate_nmse)}
        return super().record() | more
