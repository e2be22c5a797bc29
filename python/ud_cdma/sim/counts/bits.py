# SPDX-License-Identifier: GPL-3.0-or-later
"""Bit errors, which every trial counts."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _native
from ..cases import Case

Counts = dict[str, Any]
"""Sums over trials, by the names in a point's `TOTALS` and `PER_USER`."""

Interval = tuple[float, float]


def count_bits(
    sent: NDArray[np.uint8], decided: NDArray[np.uint8], trials: int, users: int
) -> Counts:
    """All but `unresolved`. The bits are (symbols, users * bits of a user), trial after trial."""
    counter = _native.error_counter(users, len(sent) // trials, sent.shape[1] // users)
    counter.add(np.ascontiguousarray(sent), np.ascontiguousarray(decided))
    faulty = counter.symbol_errors
    if trials < len(sent):
        faulty = int((sent != decided).reshape(trials, -1).any(axis=1).sum())
    return {
        "trials": trials,
        "faulty_trials": faulty,
        "errors": counter.errors,
        "squares": counter.squares,
        "symbol_errors": counter.symbol_errors,
        "user_errors": counter.user_errors,
        "user_squares": counter.user_squares,
    }


def count_events(name: str, events: NDArray[np.bool_], trials: int) -> Counts:
    """Their number, and the sum of its square in each trial. `events` goes trial after trial."""
    in_trial = events.reshape(trials, -1).sum(axis=1)
    return {f"{name}_errors": in_trial.sum(), f"{name}_squares": in_trial @ in_trial}


def or_none(rate: float) -> float | None:
    """JSON has no NaN."""
    return None if math.isnan(rate) else rate


@dataclass(frozen=True)
class Point:
    """One detector at one Eb/N0. Intervals are at 95%, with symbols or fading blocks as trials.

    A subclass that counts more names its new fields in `TOTALS` or `PER_USER`.
    """

    TOTALS: ClassVar[tuple[str, ...]] = (
        "trials",
        "faulty_trials",
        "errors",
        "squares",
        "symbol_errors",
        "unresolved",
    )
    PER_USER: ClassVar[tuple[str, ...]] = ("user_errors", "user_squares")
    FRACTIONAL: ClassVar[tuple[str, ...]] = ()  # those of them that need not be whole

    detector: str
    ebn0_db: float
    bits: int
    trials: int
    faulty_trials: int
    errors: int
    squares: int  # sums the squared number of errors of each trial: it gives their scatter
    symbol_errors: int
    unresolved: int  # symbols that the NDA rejected, that hit a cap, or that were not proved ML
    user_errors: tuple[int, ...]
    user_squares: tuple[int, ...]
    done: float  # the share of the stop rule that is met, from 0 to 1
    _: KW_ONLY
    symbols: int = 0
    code: str = field(default="", compare=False)  # its label
    varied: Mapping[str, Any] = field(default_factory=dict, compare=False)
    outdated: str = field(default="", compare=False)  # how its version counted, if not as this one

    @property
    def ber(self) -> float:
        """errors / bits, or NaN before any. With no error, only `interval` says anything."""
        return self.errors / self.bits if self.bits else math.nan

    @property
    def interval(self) -> Interval:
        return _native.ber_interval(self.bits, self.trials, self.errors, self.squares)

    @property
    def text(self) -> str:
        """The BER with its interval, or "below" a bound."""
        return _native.ber_text(self.bits, self.errors, self.interval)

    def user(self, user: int) -> Point:
        """The point of this user's bits alone, for its `ber`, `interval` and `text`."""
        bits = self.bits // len(self.user_errors)
        return self.part(bits, self.trials, self.user_errors[user], self.user_squares[user])

    def part(self, cases: int, trials: int, errors: int, squares: int) -> Point:
        """A point for the rate of other errors than those of all bits."""
        totals = trials, min(errors, trials), errors, squares, 0, 0
        return Point(self.detector, self.ebn0_db, cases, *totals, (errors,), (squares,), self.done)

    @property
    def users(self) -> list[Point]:
        return [self.user(user) for user in range(len(self.user_errors))]

    @property
    def user_ber(self) -> list[float]:
        return [user.ber for user in self.users]

    @property
    def user_interval(self) -> list[Interval]:
        return [user.interval for user in self.users]

    def columns(self) -> dict[str, str]:
        """Its cells in a table, by their headings."""
        return {
            "bits": f"{self.bits:,}",
            "errors": f"{self.errors:,}",
            "BER (95% interval)": self.text,
            "unresolved": f"{self.unresolved:,}",
        }

    def record(self) -> dict[str, Any]:
        """Its counts and statistics, as a result file has them."""
        low, high = self.interval
        return {
            "bits": self.bits,
            "errors": self.errors,
            "ber": or_none(self.ber),
            "ber_low": low,
            "ber_high": high,
            "ber_text": self.text,
            "symbols": self.symbols,
            **{name: getattr(self, name) for name in self.TOTALS},
            "user_ber": [or_none(ber) for ber in self.user_ber],
            **{name: list(getattr(self, name)) for name in self.PER_USER},
        }


class Curve(NamedTuple):
    """One detector in one case, by rising Eb/N0."""

    case: Case
    detector: str
    points: list[Point]
