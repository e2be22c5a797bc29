# SPDX-License-Identifier: GPL-3.0-or-later
"""The counts of a sweep, and the statistics that follow from them."""

from __future__ import annotations

import json
import math
import os
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from .. import __version__, _native, checks
from . import contenders, result_files
from .counts import FAULTY_TRIALS, TOTALS, TRIALS, Counts, no_counts
from .pieces import Pieces
from .sweep import Sweep

Interval = tuple[float, float]


@dataclass(frozen=True)
class Point:
    """One detector at one Eb/N0. Intervals are at 95%, with symbols or fading blocks as trials."""

    detector: str
    ebn0_db: float
    bits: int
    trials: int
    faulty_trials: int
    errors: int
    squares: int
    symbol_errors: int
    unresolved: int  # symbols that the NDA rejected, that hit a cap, or that were not proved ML
    user_errors: tuple[int, ...]
    user_squares: tuple[int, ...]
    done: float  # the share of the stop rule that is met, from 0 to 1

    @property
    def ber(self) -> float:
        """errors / bits. With no error, only the upper end of `interval` says anything."""
        return self.errors / max(self.bits, 1)

    @property
    def interval(self) -> Interval:
        return _native.ber_interval(self.bits, self.trials, self.errors, self.squares)

    @property
    def text(self) -> str:
        """The BER with its interval, or "below" a bound."""
        return _native.ber_text(self.bits, self.errors, self.interval)

    @property
    def symbols(self) -> int:
        return self.bits // len(self.user_errors)

    @property
    def user_ber(self) -> list[float]:
        return [errors / max(self.symbols, 1) for errors in self.user_errors]

    @property
    def user_interval(self) -> list[Interval]:
        return [
            _native.ber_interval(self.symbols, self.trials, errors, squares)
            for errors, squares in zip(self.user_errors, self.user_squares, strict=True)
        ]

    @property
    def user_text(self) -> list[str]:
        return [
            _native.ber_text(self.symbols, errors, interval)
            for errors, interval in zip(self.user_errors, self.user_interval, strict=True)
        ]


class Result:
    """What a sweep has counted so far."""

    def __init__(self, sweep: Sweep, software: dict[str, str]) -> None:
        self.sweep = sweep
        self.software = software  # our version, and a digest of each user's detector
        self.counts: dict[float, dict[str, Counts]] = {
            ebn0_db: {name: no_counts(sweep.code.users) for name in sweep.detectors}
            for ebn0_db in sweep.ebn0_db
        }

    @classmethod
    def start(cls, sweep: Sweep) -> Result:
        digests = {name: contenders.source_digest(name) for name in sweep.detectors}
        own = {name: digest for name, digest in digests.items() if digest}
        return cls(sweep, {"gr-ud_cdma": __version__, **own})

    def point(self, detector: str, ebn0_db: float) -> Point:
        sweep = self.sweep
        checks.choice("detector", detector, sweep.detectors)
        if ebn0_db not in self.counts:
            raise ValueError(f"ebn0_db={ebn0_db}: must be one of {sweep.ebn0_db}")
        counts = self.counts[ebn0_db][detector]
        totals = dict(zip(TOTALS, counts.tolist(), strict=False))
        user_errors, user_squares = counts[len(TOTALS) :].reshape(2, -1).tolist()
        return Point(
            detector,
            float(ebn0_db),
            bits=totals["trials"] * sweep.trial_bits,
            user_errors=tuple(user_errors),
            user_squares=tuple(user_squares),
            done=self._done(counts),
            **totals,
        )

    def curve(self, detector: str) -> list[Point]:
        return [self.point(detector, ebn0_db) for ebn0_db in self.sweep.ebn0_db]

    @property
    def points(self) -> list[Point]:
        return [point for name in self.sweep.detectors for point in self.curve(name)]

    @property
    def complete(self) -> bool:
        return all(point.done == 1 for point in self.points)

    @property
    def done(self) -> float:
        """The mean share of the stop rule that the points have met."""
        shares = [self._done(each) for point in self.counts.values() for each in point.values()]
        return sum(shares) / len(shares)

    @property
    def bits(self) -> int:
        """How many bits have been sent."""
        trials = (max(each[TRIALS] for each in point.values()) for point in self.counts.values())
        return int(sum(trials)) * self.sweep.trial_bits

    def _done(self, counts: Counts) -> float:
        by_errors = int(counts[FAULTY_TRIALS]) / self.sweep.errors
        return min(1.0, max(by_errors, int(counts[TRIALS]) / self.sweep.max_trials))

    def ebn0_at(self, detector: str, ber: float) -> float | None:
        """The Eb/N0 at which the BER falls through `ber`, interpolated on a log scale.

        None unless two neighbouring points, both with errors, lie on either side of it.
        """
        ber = checks.number("ber", ber, 0, 1)
        for left, right in pairwise(self.curve(detector)):
            if left.ber >= ber >= right.ber > 0 and left.ber > right.ber:
                share = math.log(left.ber / ber) / math.log(left.ber / right.ber)
                return left.ebn0_db + share * (right.ebn0_db - left.ebn0_db)
        return None

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": result_files.FORMAT,
            "software": self.software,
            "parameters": self.sweep.parameters(),
            "complete": self.complete,
            "points": [self._record(point) for point in self.points],
        }

    def _record(self, point: Point) -> dict[str, Any]:
        low, high = point.interval
        return {
            "code": self.sweep.code.name,
            "channel": self.sweep.channel.name,
            "detector": point.detector,
            "ebn0_db": point.ebn0_db,
            "bits": point.bits,
            "errors": point.errors,
            "ber": point.ber if point.bits else None,
            "ber_low": low,
            "ber_high": high,
            "ber_text": point.text,
            "symbols": point.symbols,
            **{total: getattr(point, total) for total in TOTALS},
            "user_ber": point.user_ber,
            "user_errors": list(point.user_errors),
            "user_squares": list(point.user_squares),
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes JSON or CSV, by the file's ending. The file is replaced whole or not at all."""
        result_files.write(path, self.to_dict())

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draws the curves to a .png, .svg or .pdf file."""
        from . import plots  # Matplotlib is slow to import

        plots.plot(self, path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Result:
        stored = result_files.read(path)
        try:
            result = cls(Sweep.from_parameters(stored["parameters"]), dict(stored["software"]))
            result._restore(stored["points"])
        except (LookupError, TypeError, ValueError, OverflowError) as error:
            problem = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
            raise ValueError(f"{path} is damaged: {problem}") from None
        return result

    def _restore(self, records: list[dict[str, Any]]) -> None:
        sweep, pieces = self.sweep, Pieces(self.sweep)
        by_point = {(record["ebn0_db"], record["detector"]): record for record in records}
        for ebn0_db, counts in self.counts.items():
            for name in counts:
                record = by_point[ebn0_db, name]
                values = [record[total] for total in TOTALS]
                values += [*record["user_errors"], *record["user_squares"]]
                counts[name] += np.array([checks.integer("count", value, 0) for value in values])
            points = [self.point(name, ebn0_db) for name in counts]
            reached = max(point.trials for point in points)
            if reached != min(pieces.start(pieces.covering(reached)), sweep.max_trials) or any(
                (point.done < 1 and point.trials < reached)
                or not point.faulty_trials <= point.errors == sum(point.user_errors) <= point.bits
                for point in points
            ):
                raise ValueError(f"the counts at {ebn0_db:g} dB contradict each other")

    def resume_from(self, path: str | os.PathLike[str]) -> None:
        """Takes over the counts in a file, which must be of this very sweep."""
        stored = Result.load(path)
        ours, theirs = ({**each.sweep.parameters(), **each.software} for each in (self, stored))
        differences = [
            f"{name} is {_brief(theirs.get(name))} there and {_brief(value)} here"
            for name, value in ours.items()
            if value != theirs.get(name)
        ]
        if differences:
            raise ValueError(
                f"{path} holds another sweep, and is left as it is: {'; '.join(differences)}. "
                "Name another file"
            )
        self.counts = stored.counts


def _brief(value: object) -> str:
    text = json.dumps(value)
    return text if len(text) <= 100 else text[:97] + "..."
