# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep has counted, to look up, show, save and resume."""

from __future__ import annotations

import json
import os
import warnings
from collections import defaultdict
from typing import Any

import numpy as np

from .. import __version__, checks
from . import fingerprints, latex, metrics, result_files, revisions, tables, targets
from .accumulators import Accumulator
from .cases import Case
from .chart import Chart
from .counts import Curve, Point
from .counts.bits import or_none
from .metrics import METRICS, Estimate
from .sweep import Sweep
from .targets import Target


class Result:
    """What a sweep has counted so far.

    In a sweep of several cases, `where` picks one: `code` is a label, and each varied parameter
    goes by its name.
    """

    def __init__(self, sweep: Sweep, software: dict[str, str]) -> None:
        self.sweep = sweep
        self.software = software  # our version and revision, and the digests of users' detectors
        self.accumulators = {
            (case, ebn0_db): Accumulator(sweep, trial, ebn0_db)
            for case, trial in enumerate(sweep.trials)
            for ebn0_db in sweep.ebn0_db
        }

    @classmethod
    def start(cls, sweep: Sweep) -> Result:
        ours = {"gr-ud_cdma": __version__, "revision": str(revisions.REVISION)}
        return cls(sweep, ours | fingerprints.of_parts(sweep.parts))

    def point(self, detector: str, ebn0_db: float, **where: Any) -> Point:
        return self._point(self._case(where), detector, ebn0_db)

    def _point(self, case: int, detector: str, ebn0_db: float) -> Point:
        checks.choice("detector", detector, self.sweep.detectors)
        if ebn0_db not in self.sweep.ebn0_db:
            raise ValueError(f"ebn0_db={ebn0_db}: must be one of {self.sweep.ebn0_db}")
        return self.accumulators[case, ebn0_db].point(detector)

    def metric(self, name: str, detector: str, ebn0_db: float, **where: Any) -> Estimate:
        """A point's "ber", "fer", "throughput", "misses" or "false-alarms", with its interval."""
        case = self.sweep.cases[self._case(where)]
        metric = METRICS[metrics.check_metric(name, [case])]
        return metric.read(case, self.point(detector, ebn0_db, **where))

    def curve(self, detector: str, **where: Any) -> list[Point]:
        return self._curve(self._case(where), detector).points

    def _case(self, where: dict[str, Any]) -> int:
        sweep = self.sweep
        found = [i for i, case in enumerate(sweep.cases) if where.items() <= case.settings.items()]
        if len(found) != 1:
            choices = {"code": list(sweep.codes), **sweep.vary}
            raise ValueError(f"{where} fits {len(found)} cases: pick one by {choices}")
        return found[0]

    def _curve(self, case: int, detector: str) -> Curve:
        points = [self._point(case, detector, ebn0_db) for ebn0_db in self.sweep.ebn0_db]
        return Curve(self.sweep.cases[case], detector, points)

    @property
    def curves(self) -> list[Curve]:
        cases = range(len(self.sweep.cases))
        return [self._curve(case, name) for case in cases for name in self.sweep.detectors]

    @property
    def points(self) -> list[Point]:
        return [point for curve in self.curves for point in curve.points]

    @property
    def complete(self) -> bool:
        return not any(counts.wanted() for counts in self.accumulators.values())

    @property
    def done(self) -> float:
        """The mean share of the stop rule that the points have met."""
        shares = [share for counts in self.accumulators.values() for share in counts.done.values()]
        return sum(shares) / len(shares)

    @property
    def bits(self) -> int:
        """How many bits have been sent."""
        return sum(counts.trials * counts.trial.bits for counts in self.accumulators.values())

    def ebn0_at(
        self, detector: str, ber: float | None = None, *, fer: float | None = None, **where: Any
    ) -> float | None:
        """The Eb/N0 at which the BER falls through `ber`, or the FER through `fer`.

        It is interpolated on a log scale, and is None unless two neighbouring points, both with
        errors, lie on either side of it.
        """
        found = self._needed(detector, targets.chosen(ber, fer), where)
        return found.value if found else None

    def ebn0_interval(
        self, detector: str, ber: float | None = None, *, fer: float | None = None, **where: Any
    ) -> tuple[float, float] | None:
        """The 95% interval of `ebn0_at`. An end that lies outside the sweep is infinite."""
        found = self._needed(detector, targets.chosen(ber, fer), where)
        return (found.low, found.high) if found else None

    def _needed(self, detector: str, target: Target, where: dict[str, Any]) -> Estimate | None:
        curve = self._curve(self._case(where), detector)
        return target.check([curve.case]).ebn0(curve)

    def most_users(
        self,
        detector: str,
        ebn0_db: float,
        ber: float | None = None,
        *,
        fer: float | None = None,
        **where: Any,
    ) -> Estimate:
        """Of a sweep that varies `users`: the most that meet `ber` or `fer`; NaN if none."""
        if "users" not in self.sweep.vary:
            raise ValueError("most_users: needs a sweep that varies users")
        points = {}
        for users in self.sweep.vary["users"]:
            case = self._case(where | {"users": users})
            points[users] = self.sweep.cases[case], self._point(case, detector, ebn0_db)
        target = targets.chosen(ber, fer).check(case for case, _ in points.values())
        return target.most_users(points)

    def to_dict(self) -> dict[str, Any]:
        sweep = self.sweep
        records = [
            {"case": index} | _record(case, point)
            for index, case in enumerate(sweep.cases)
            for name in sweep.detectors
            for point in self._curve(index, name).points
        ]
        return {
            "format": result_files.FORMAT,
            "software": self.software,
            "parameters": sweep.parameters(),
            "complete": self.complete,
            "points": records,
        }

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each point, and the columns of a result file."""
        import pandas  # which only this needs

        return pandas.DataFrame(self.to_dict()["points"])

    def __repr__(self) -> str:
        return tables.as_text(self.sweep, self.curves)

    def _repr_html_(self) -> str:
        return tables.as_html(self.sweep, self.curves)

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        ax: Any = None,
        width: str | float | None = None,
        **options: Any,
    ) -> Any:
        """Draws the curves, and returns Matplotlib's axes. The options are those of `sim.plot`."""
        from . import plots  # Matplotlib is slow to import

        return plots.plot(Chart([self.curves], **options), path, ax, width)

    def to_latex(self, **options: Any) -> str:
        """As `sim.to_latex`."""
        return latex.tables(Chart([self.curves], **options))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes JSON or CSV, by the file's ending. The file is replaced whole or not at all."""
        result_files.write(path, self.to_dict())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Result:
        stored = result_files.read(path)
        try:
            result = cls(Sweep.from_parameters(stored["parameters"]), dict(stored["software"]))
            result._restore(stored["points"])
        except (LookupError, TypeError, ValueError, OverflowError) as error:
            raise ValueError(f"{path} is damaged: {result_files.problem(error)}") from None
        return result

    def _restore(self, records: list[dict[str, Any]]) -> None:
        values = np.array(self.sweep.ebn0_db)
        by_point: dict[tuple[int, float], dict[str, Any]] = defaultdict(dict)
        for record in records:
            stored = checks.number("ebn0_db", record["ebn0_db"])
            ebn0_db = values[np.abs(values - stored).argmin()]  # a spreadsheet rounds it
            case = record.get("case", 0)  # format 1 has only one
            if by_point[case, ebn0_db].setdefault(record["detector"], record) != record:
                raise ValueError(f"{record['detector']} has two rows at {ebn0_db:g} dB")
        for key, counts in self.accumulators.items():
            counts.restore(by_point[key], revisions.revision_of(self.software))

    def resume_from(self, path: str | os.PathLike[str]) -> None:
        """Takes over the counts in a file, which must be of this very sweep.

        Outdated points start afresh, once the file has been copied.
        """
        stored = Result.load(path)
        ours, theirs = self.sweep.parameters(), stored.sweep.parameters()
        revision = revisions.revision_of(stored.software)
        theirs |= {name: ours.get(name) for name in revisions.new_defaults(revision, theirs, ours)}
        differences = [
            f"{name} is {_brief(theirs.get(name))} there and {_brief(ours.get(name))} here"
            for name in {**ours, **theirs}
            if ours.get(name) != theirs.get(name)
        ] or list(fingerprints.changes(self.sweep.parts, self.software, stored.software))
        if differences:
            raise ValueError(
                f"{path} holds another sweep, and is left as it is: {'; '.join(differences)}. "
                "Name another file"
            )
        outdated = {
            key: counts.outdated for key, counts in stored.accumulators.items() if counts.outdated
        }
        if outdated:
            copy = result_files.keep_copy(path, f"revision{revision}")
            warnings.warn(
                f"{path} is from an earlier version, in which "
                f"{'; '.join(dict.fromkeys(outdated.values()))}. So {len(outdated):,} of its "
                f"{len(self.accumulators):,} points are counted afresh. "
                f"The old counts are in {copy}",
                stacklevel=3,
            )
        for key, counts in stored.accumulators.items():
            if counts.trials and not counts.outdated:
                self.accumulators[key] = counts


def _record(case: Case, point: Point) -> dict[str, Any]:
    record = {
        "code": case.label,
        "channel": case.channel.name,
        **case.varied,
        "detector": point.detector,
        "ebn0_db": point.ebn0_db,
        "snr_db": or_none(metrics.snr_db(case, point.ebn0_db)),
        **point.record(),
    }
    if (throughput := METRICS["throughput"]).applies_to(case):
        keys = "throughput", "throughput_low", "throughput_high"
        record |= zip(keys, map(or_none, throughput.read(case, point)), strict=True)
    return record


def _brief(value: object) -> str:
    text = json.dumps(value)
    return text if len(text) <= 100 else text[:97] + "..."
