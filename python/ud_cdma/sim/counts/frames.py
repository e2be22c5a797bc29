# SPDX-License-Identifier: GPL-3.0-or-later
"""Frame errors, which a coded trial counts too."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..trials import Trial
from ..trials.receiving import Decided, Drawn
from .bits import Counts, Interval, Point, count_events, or_none


def count_frames(trial: Trial, drawn: Drawn, decided: Decided, trials: int) -> Counts:
    (sent, active), codec = drawn.sent, trial.codec
    assert decided.checked is not None
    wrong = (sent != decided.bits).reshape(-1, codec.info_bits, codec.users).any(axis=1)
    return count_events("frame", wrong, trials) | {
        "unchecked": np.count_nonzero(~decided.checked & (True if active is None else active)),
        "rounds_used": decided.rounds,
    }


@dataclass(frozen=True, kw_only=True)
class CodedPoint(Point):
    """Its bits are information bits. A frame is one user's word, and a trial has all users'."""

    TOTALS = (*Point.TOTALS, "frame_errors", "frame_squares", "unchecked", "rounds_used")

    frames: int
    frame_errors: int
    frame_squares: int
    unchecked: int  # frames that did not pass the decoder's check, right or wrong
    rounds_used: int  # in all

    @property
    def _frames(self) -> Point:
        return self.part(self.frames, self.trials, self.frame_errors, self.frame_squares)

    @property
    def fer(self) -> float:
        return self._frames.ber

    @property
    def fer_interval(self) -> Interval:
        return self._frames.interval

    @property
    def fer_low(self) -> float:
        return self.fer_interval[0]

    @property
    def fer_high(self) -> float:
        return self.fer_interval[1]

    @property
    def mean_rounds(self) -> float:
        return self.rounds_used * len(self.user_errors) / max(self.frames, 1)

    def columns(self) -> dict[str, str]:
        cells = super().columns()
        del cells["unresolved"]
        return cells | {
            "frames": f"{self.frames:,}",
            "FER (95% interval)": self._frames.text,
            "unchecked": f"{self.unchecked:,}",
            "mean rounds": f"{self.mean_rounds:.1f}",
        }

    def record(self) -> dict[str, Any]:
        names = "frames", "fer", "fer_low", "fer_high", "mean_rounds"
        return super().record() | {name: or_none(getattr(self, name)) for name in names}
