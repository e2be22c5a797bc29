# SPDX-License-Identifier: GPL-3.0-or-later
"""Missed users and false alarms, which a trial with silent users counts too."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..trials import Trial
from ..trials.receiving import Decided, Drawn
from .bits import Counts, Point, count_events, or_none

_RATES = {"miss": "misses", "false_alarm": "false alarms", "known": "BER with known activity"}


def count_activity(trial: Trial, drawn: Drawn, decided: Decided, trials: int) -> Counts:
    (sent, active), found = drawn.sent, decided.found
    assert active is not None and found is not None and decided.known_bits is not None
    return {
        **count_events("miss", active & ~found, trials),
        **count_events("false_alarm", found & ~active, trials),
        **count_events("known", decided.known_bits != sent, trials),
        "user_frames": active.sum(axis=0),
    }


@dataclass(frozen=True, kw_only=True)
class ActivityPoint(Point):
    """Only active users' bits count, a missed user's too. A frame here is one user's."""

    TOTALS = (
        *Point.TOTALS,
        *(f"{rate}_{each}" for rate in _RATES for each in ("errors", "squares")),
    )
    PER_USER = (*Point.PER_USER, "user_frames")

    miss_errors: int  # frames of active users that were taken for silent
    miss_squares: int
    false_alarm_errors: int  # frames of silent users that were taken for active
    false_alarm_squares: int
    known_errors: int  # bit errors on the same chips, if the receiver is told who is active
    known_squares: int
    user_frames: tuple[int, ...]  # in which each user was active
    silent_frames: int

    @property
    def active_frames(self) -> int:
        return sum(self.user_frames)

    def rate(self, name: str) -> Point:
        """That of "miss", "false_alarm" or "known", as the `ber` and `interval` of a point."""
        cases = {"miss": self.active_frames, "false_alarm": self.silent_frames, "known": self.bits}
        errors, squares = (getattr(self, f"{name}_{each}") for each in ("errors", "squares"))
        return self.part(cases[name], self.trials, errors, squares)

    def user(self, user: int) -> Point:
        frames = self.user_frames[user]
        bits, trials = frames * self.bits // max(self.active_frames, 1), min(frames, self.trials)
        return self.part(bits, trials, self.user_errors[user], self.user_squares[user])

    def columns(self) -> dict[str, str]:
        rates = {f"{heading} (95%)": self.rate(name) for name, heading in _RATES.items()}
        return super().columns() | {key: rate.text for key, rate in rates.items() if rate.bits}

    def record(self) -> dict[str, Any]:
        record: Counts = {"active_frames": self.active_frames, "silent_frames": self.silent_frames}
        for name in _RATES:
            rate, key = self.rate(name), "known_ber" if name == "known" else f"{name}_rate"
            values = or_none(rate.ber), *rate.interval
            record |= dict(zip((key, f"{key}_low", f"{key}_high"), values, strict=True))
        return super().record() | record
