# SPDX-License-Identifier: GPL-3.0-or-later
"""What it takes to meet an error rate: the least Eb/N0, or the most users."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise
from statistics import NormalDist
from typing import NamedTuple

from .. import checks
from .cases import Case
from .counts import Curve, Point
from .metrics import METRICS, Estimate, available

DEFAULT_RATES = {"ber": 1e-3, "fer": 0.1}  # the paper's, and that of a mobile network's first try

_NEARLY_1 = 1 - 1e-15


class Target(NamedTuple):
    metric: str  # "ber" or "fer"
    rate: float

    def __str__(self) -> str:
        return f"a {METRICS[self.metric].heading} of {self.rate:g}"

    def check(self, cases: Iterable[Case]) -> Target:
        if self.metric not in (names := available(cases)):
            raise ValueError(
                f"target_{self.metric}={self.rate:g}: frame errors are counted only with fec "
                f"(--fec). This sweep has {', '.join(names)}"
            )
        return self

    def ebn0(self, curve: Curve) -> Estimate | None:
        """Where the curve falls through the rate, if two points with errors lie either side.

        The interval runs from where the points' lower bounds fall through it to where their upper
        bounds do. An end is infinite if that is outside the sweep.
        """
        metric, rate = METRICS[self.metric], self.rate
        if not metric.applies_to(curve.case):
            return None
        rates = {point.ebn0_db: metric.read(curve.case, point) for point in curve.points}
        steps = list(pairwise(rates))
        for index, (left, right) in enumerate(steps):
            above, below = rates[left].value, rates[right].value
            if above >= rate >= below > 0 and above > below:
                lows = (
                    _straight(a, b, rates[a].low, rates[b].low, rate)
                    for a, b in steps[index::-1]
                    if rates[a].low > rate
                )
                highs = (
                    _bent(a, b, rates[a].high, rates[b].high, rate)
                    for a, b in steps[index:]
                    if rates[b].high < rate
                )
                found = _straight(left, right, above, below, rate)
                return Estimate(found, next(lows, -math.inf), max(found, next(highs, math.inf)))
        return None

    def most_users(self, points: Mapping[int, tuple[Case, Point]]) -> Estimate:
        """Of points by their number of users. NaN if none meets the rate, as fewer users might.

        The interval runs from the most that surely meet it to the most that may.
        """
        rates = {users: METRICS[self.metric].read(*each) for users, each in points.items()}

        def most(field: str) -> int:
            met = (users for users, each in rates.items() if getattr(each, field) <= self.rate)
            return max(met, default=0)

        return Estimate(most("value") or math.nan, most("high"), most("low"))


def chosen(ber: float | None, fer: float | None, default: str = "ber") -> Target:
    """The target that is given, or else the usual rate of the metric `default`."""
    if ber is not None and fer is not None:
        raise ValueError(f"target_ber={ber!r}, target_fer={fer!r}: give only one of them")
    if ber is not None:
        return Target("ber", checks.number("target_ber", ber, 1e-300, 0.5))
    if fer is not None:
        return Target("fer", checks.number("target_fer", fer, 1e-300, 0.999))
    return Target(default, DEFAULT_RATES[default])


def _straight(left: float, right: float, above: float, below: float, rate: float) -> float:
    """Where a curve crosses `rate` if its logarithm is straight in dB, as in fading."""
    share = math.log(above / rate) / math.log(above / below) if below else 0
    return left + share * (right - left)


def _bent(left: float, right: float, above: float, below: float, rate: float) -> float:
    """The same for a waterfall, Q(a Eb/N0 + b), which crosses later. Most curves lie between."""
    start, end, wanted = (NormalDist().inv_cdf(min(p, _NEARLY_1)) for p in (above, below, rate))
    share = (start - wanted) / (start - end)
    return left + 10 * math.log10(1 + share * (10 ** ((right - left) / 10) - 1))
