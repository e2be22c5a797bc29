# SPDX-License-Identifier: GPL-3.0-or-later
"""The counts that a trial's parts call for, as rows of numbers that add up."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..trials import Trial
from ..trials.receiving import Decided, Drawn
from .activity import ActivityPoint, count_activity
from .bits import Counts, Point, count_bits
from .estimates import PilotPoint, count_estimates
from .frames import CodedPoint, count_frames
from .link import CodedLinkPoint, LinkPoint, count_link
from .weighted import WeightedPoint, count_weighted, weighted_progress

Rows = NDArray[np.float64]
"""Counts laid out along the last axis. Whole numbers are exact up to 2^53."""


@dataclass(frozen=True, kw_only=True)
class CodedActivityPoint(ActivityPoint, CodedPoint):
    """Its `frames` are those of active users. A missed user's frame is wrong and unchecked."""

    TOTALS = tuple(dict.fromkeys(CodedPoint.TOTALS + ActivityPoint.TOTALS))

    @property
    def mean_rounds(self) -> float:
        return self.rounds_used * len(self.user_errors) / max(self.frames + self.silent_frames, 1)


@dataclass(frozen=True, kw_only=True)
class CodedPilotPoint(PilotPoint, CodedPoint):
    TOTALS = tuple(dict.fromkeys(CodedPoint.TOTALS + PilotPoint.TOTALS))


@dataclass(frozen=True, kw_only=True)
class ActivityPilotPoint(PilotPoint, ActivityPoint):
    TOTALS = tuple(dict.fromkeys(ActivityPoint.TOTALS + PilotPoint.TOTALS))


@dataclass(frozen=True, kw_only=True)
class CodedActivityPilotPoint(PilotPoint, CodedActivityPoint):
    TOTALS = tuple(dict.fromkeys(CodedActivityPoint.TOTALS + PilotPoint.TOTALS))


_POINT_TYPES: dict[tuple[Any, ...], type[Point]] = {
    (): Point,
    (count_frames,): CodedPoint,
    (count_activity,): ActivityPoint,
    (count_frames, count_activity): CodedActivityPoint,
    (count_estimates,): PilotPoint,
    (count_frames, count_estimates): CodedPilotPoint,
    (count_activity, count_estimates): ActivityPilotPoint,
    (count_frames, count_activity, count_estimates): CodedActivityPilotPoint,
    (count_link,): LinkPoint,
    (count_frames, count_link): CodedLinkPoint,
    (count_weighted,): WeightedPoint,
}


class Counter:
    def __init__(self, trial: Trial) -> None:
        self.trial, case = trial, trial.case
        self.is_weighted = case.sampling == "importance"
        needed = {
            count_frames: case.fec is not None,
            count_activity: case.activity is not None,
            count_estimates: case.pilots is not None,
            count_link: case.link,
            count_weighted: self.is_weighted,
        }
        self._more = tuple(count for count in needed if needed[count])
        self.point_type = _POINT_TYPES[self._more]

    def count(self, drawn: Drawn, decided: Decided, trials: int) -> Rows:
        counts = count_bits(drawn.sent.bits, decided.bits, trials, self.trial.case.code.users)
        for count in self._more:
            counts |= count(self.trial, drawn, decided, trials)
        return self.pack(counts | {"unresolved": decided.unresolved})

    def progress(self, rows: Rows, errors: int) -> Any:
        """The share of the stop rule on errors that each row has met."""
        counts = self.totals(rows)
        if self.is_weighted:
            return weighted_progress(counts, errors, self.trial.case.code.users)
        return counts["faulty_trials"] / errors

    def zeros(self) -> Rows:
        kind = self.point_type
        return np.zeros(len(kind.TOTALS) + len(kind.PER_USER) * self.trial.case.code.users)

    def pack(self, counts: Counts) -> Rows:
        kind = self.point_type
        totals = [counts[name] for name in kind.TOTALS]
        return np.concatenate([totals, *(counts[name] for name in kind.PER_USER)], dtype=float)

    def totals(self, rows: Rows) -> Counts:
        return dict(zip(self.point_type.TOTALS, rows.T, strict=False))

    def unpack(self, row: Rows) -> Counts:
        """A point's counts, whole where they can be, and those of its fields that follow."""
        kind, trial, users = self.point_type, self.trial, self.trial.case.code.users
        values = iter(int(value) if value.is_integer() else value for value in row.tolist())
        counts: Counts = {name: next(values) for name in kind.TOTALS}
        counts |= {name: tuple(next(values) for _ in range(users)) for name in kind.PER_USER}
        frames = counts["trials"] * trial.frames * users
        active = sum(counts.get("user_frames", [frames]))
        counts |= {
            "bits": active * trial.codec.info_bits,
            "symbols": counts["trials"] * trial.symbols,
            "frames": active,
            "silent_frames": frames - active,
            "pilot_overhead": trial.overhead,
        }
        return {each.name: counts[each.name] for each in fields(kind) if each.name in counts}
