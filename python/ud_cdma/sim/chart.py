# SPDX-License-Identifier: GPL-3.0-or-later
"""Results as series of one metric against one parameter: what a plot or a LaTeX table shows."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..codes import Code
from ..model import PARAMETERS
from . import detector_lookup, metrics, targets
from .cases import VARIABLE, Case, variable_name
from .counts import Curve, Point
from .metrics import METRICS, MOST_USERS, Estimate
from .tables import shared_phrases, value_text

_IN_DB = {"ebn0_db": "$E_b/N_0$ (dB)", "snr_db": "SNR (dB)"}

Measured = tuple[Case, Point]


class Series(NamedTuple):
    case_label: str  # what tells its cases from those of the other series
    detector: str
    measured: list[Measured]
    estimates: dict[Any, Estimate]  # by their places on the x axis

    @property
    def label(self) -> str:
        return _label(self.case_label, self.detector)


class Chart:
    """The options are those of `sim.plot`. `results` has the curves of each result."""

    def __init__(
        self,
        results: Sequence[list[Curve]],
        *,
        x: str | None = None,
        metric: str | None = None,
        target_ber: float | None = None,
        target_fer: float | None = None,
    ) -> None:
        self._choose(results, metric, target_ber, target_fer)
        self.curves = [each for one in results for each in one if self.metric.applies_to(each.case)]
        self._differing = self._differing_names()
        self.x = self._checked_x(x)
        self.series = self._most_users() if self.counts_users else self._estimates()

    def _choose(
        self,
        results: Sequence[list[Curve]],
        metric: str | None,
        target_ber: float | None,
        target_fer: float | None,
    ) -> None:
        """Sets the metric and the target, either of which suggests the other."""
        metric = ("ber" if target_fer is None else "fer") if metric is None else metric
        cases = [[curve.case for curve in curves] for curves in results]
        self.name = metrics.plain_name(metric)
        self.counts_users = self.name == MOST_USERS
        is_coded = all("fer" in metrics.available(each) for each in cases)
        by_frames = is_coded and self.name in ("fer", "throughput", MOST_USERS)
        self.target = targets.chosen(target_ber, target_fer, "fer" if by_frames else "ber")
        for each in cases:
            self.target.check(each)
            if not self.counts_users:
                metrics.check_metric(metric, each)
        self.metric = METRICS[self.target.metric if self.counts_users else self.name]
        if self.counts_users:
            label = f"most users at {self.target}"
            self.metric = self.metric._replace(label=label, heading=label, is_error_rate=False)

    def _differing_names(self) -> list[str]:
        settings = [curve.case.settings for curve in self.curves]
        names = [name for name in settings[0] if len({each[name] for each in settings}) > 1]
        values = {point.ebn0_db for curve in self.curves for point in curve.points}
        return names + ["ebn0_db"] * (len(values) > 1)

    def _checked_x(self, x: str | None) -> str:
        if self.counts_users and "users" not in self._differing:
            raise ValueError(
                f"metric={MOST_USERS!r}: needs several numbers of users, as from --vary users=8:13."
                f" This sweep has {', '.join(metrics.available(each.case for each in self.curves))}"
            )
        names = [name for name in VARIABLE if not (self.counts_users and name == "users")]
        if x is None:
            varied = [name for curve in self.curves for name in curve.case.varied if name in names]
            x = varied[0] if varied and "ebn0_db" not in self._differing else "ebn0_db"
        if self.counts_users:  # whose SNR would change with their number
            return variable_name(x, ["ebn0_db", "code", *names], "x")
        return variable_name(x, ["ebn0_db", "code", *names, "snr_db"], "x")

    @property
    def is_in_db(self) -> bool:
        return self.x in _IN_DB

    @property
    def x_label(self) -> str:
        """Plain text, but for mathematics between dollars."""
        if self.x in PARAMETERS and not self.is_in_db:
            return PARAMETERS[self.x].label
        return _IN_DB.get(self.x, self.x.replace("_", " "))

    @property
    def title(self) -> str:
        """What all the curves have in common."""
        cases = [curve.case for curve in self.curves]
        parts = [
            {case.label for case in cases},
            {f"{case.code.users} users on {case.code.chips} chips" for case in cases},
            *({phrase} for phrase in shared_phrases(cases)),
            {f"{point.ebn0_db:g} dB" for curve in self.curves for point in curve.points},
        ]
        return ", ".join(part.pop() for part in parts if len(part) == 1)

    def place(self, case: Case, ebn0_db: float) -> Any:
        """On the x axis."""
        if self.x == "snr_db":
            return metrics.snr_db(case, ebn0_db)
        return ebn0_db if self.x == "ebn0_db" else case.settings[self.x]

    def needed(self) -> dict[str, Estimate | None]:
        """The Eb/N0 at which each case and detector meets the target, by their label."""
        found = {}
        for key, group in self._grouped("ebn0_db").items():
            cases, points = zip(*(group[place] for place in sorted(group)), strict=True)
            found[_label(*key)] = self.target.ebn0(Curve(cases[0], key[1], list(points)))
        return found

    def _estimates(self) -> list[Series]:
        series = []
        for key, group in self._grouped("ebn0_db" if self.is_in_db else self.x).items():
            read = {
                self.place(case, point.ebn0_db): self.metric.read(case, point)
                for case, point in group.values()
            }
            series.append(Series(*key, list(group.values()), _known_in_order(read)))
        return series

    def _most_users(self) -> list[Series]:
        series = []
        for key, group in self._grouped(self.x, "users").items():
            by_place: dict[Any, dict[int, Measured]] = defaultdict(dict)
            for (place, users), (case, point) in group.items():
                if point.trials:
                    by_place[place][users] = case, point
            most = {place: self.target.most_users(each) for place, each in by_place.items()}
            series.append(Series(*key, list(group.values()), _known_in_order(most)))
        return series

    def _grouped(self, *axes: str) -> dict[tuple[str, str], dict[tuple[Any, ...], Measured]]:
        """The points by their values on `axes`, for each label of cases and each detector."""
        unnamed = set(axes)
        if not any("users" in curve.case.varied for curve in self.curves):
            unnamed |= {"users", "code"} if "users" in axes else {"users"}  # a code's label says it
        named = [name for name in self._differing if name not in unnamed]
        groups: dict[tuple[str, str], dict[tuple[Any, ...], Measured]] = defaultdict(dict)
        for case, detector, points in self.curves:
            outdated = ["outdated"] * any(point.outdated for point in points)
            for point in points:
                settings = {**case.settings, "ebn0_db": point.ebn0_db}
                place, number = tuple(settings[name] for name in axes), 1
                phrases = [_phrase(name, settings[name]) for name in named if _has(case, name)]
                label = first = ", ".join(phrases + outdated)
                while place in groups[label, detector]:  # another seed, or a code of that label
                    label = f"{first} ({(number := number + 1)})".strip()
                groups[label, detector][place] = case, point
        return groups


def _label(case_label: str, detector: str) -> str:
    if case_label and detector == detector_lookup.DEFAULT:
        return case_label
    return ", ".join(filter(None, [case_label, detector_lookup.label(detector)]))


def _has(case: Case, name: str) -> bool:
    """A codebook's codewords are its modulation."""
    return name != "modulation" or isinstance(case.code, Code)


def _phrase(name: str, value: Any) -> str:
    if name == "ebn0_db":
        return f"{value:g} dB"
    return value if name in ("code", "channel", "modulation") else f"{name}={value_text(value)}"


def _known_in_order(estimates: dict[Any, Estimate]) -> dict[Any, Estimate]:
    places = [place for place, each in estimates.items() if not math.isnan(each.value)]
    if all(map(is_number, places)):
        places = sorted(filter(math.isfinite, places))  # where nobody sends, there is no SNR
    return {place: estimates[place] for place in places}


def is_number(place: Any) -> bool:
    return type(place) in (int, float)
