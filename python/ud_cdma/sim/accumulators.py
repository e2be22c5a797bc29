# SPDX-License-Identifier: GPL-3.0-or-later
"""The running counts of all detectors in one case at one Eb/N0."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import checks
from . import revisions
from .counts import Counter, Point, Rows
from .pieces import Pieces
from .sweep import Sweep
from .trials import Trial


class Accumulator:
    """Pieces are added one by one and in order, so the sums do not depend on how jobs were cut."""

    def __init__(self, sweep: Sweep, trial: Trial, ebn0_db: float) -> None:
        self.sweep, self.trial, self.ebn0_db = sweep, trial, ebn0_db
        self.counter, self.pieces = Counter(trial), Pieces(trial, sweep.max_bits)
        self.outdated = ""  # as `Point.outdated`
        self._set(dict.fromkeys(sweep.detectors, self.counter.zeros()))

    def _set(self, rows: dict[str, Rows]) -> None:
        done = {name: float(self._done(row)) for name, row in rows.items()}
        trials = max(int(self.counter.totals(row)["trials"]) for row in rows.values())
        vars(self).update(rows=rows, done=done, trials=trials)  # in one step, in case of Ctrl-C

    rows: dict[str, Rows]
    done: dict[str, float]  # the share of the stop rule that each detector has met
    trials: int  # of the detector that has had most

    def _done(self, rows: Rows) -> Any:
        by_bits = self.counter.totals(rows)["trials"] / self.trial.most(self.sweep.max_bits)
        return np.minimum(1, np.maximum(self.counter.progress(rows, self.sweep.errors), by_bits))

    def wanted(self) -> dict[str, Rows]:
        """The counts of the detectors that have not met the stop rule."""
        return {name: row for name, row in self.rows.items() if self.done[name] < 1}

    def add(self, pieces: dict[str, Rows]) -> None:
        """Takes each detector's next pieces, up to the one with which it meets the stop rule."""
        rows = dict(self.rows)
        for name, row in self.wanted().items():
            sums = np.vstack([row, pieces[name]]).cumsum(axis=0)
            rows[name] = sums[min([len(sums) - 1, *np.flatnonzero(self._done(sums) == 1)])].copy()
        self._set(rows)

    def point(self, detector: str) -> Point:
        case = self.trial.case
        return self.counter.point_type(
            detector,
            self.ebn0_db,
            done=self.done[detector],
            code=case.label,
            varied=case.varied,
            outdated=self.outdated,
            **self.counter.unpack(self.rows[detector]),
        )

    def restore(self, records: dict[str, dict[str, Any]], revision: int) -> None:
        """Takes each detector's counts from a result file, if they can be true."""
        self._set({name: self._stored_row(records[name]) for name in self.rows})
        points = [self.point(name) for name in self.rows]
        self.outdated = revisions.outdated(revision, self.trial.case, points)
        ends_a_piece = self.trials == self.pieces.start(self.pieces.covering(self.trials))
        if not (ends_a_piece or self.outdated) or any(
            (point.done < 1 and point.trials < self.trials)
            or not point.faulty_trials <= point.errors == sum(point.user_errors) <= point.bits
            or not point.errors <= point.squares <= point.errors**2
            or not point.faulty_trials <= min(point.trials, point.symbol_errors)
            for point in points
        ):
            raise ValueError(f"the counts at {self.ebn0_db:g} dB contradict each other")

    def _stored_row(self, record: dict[str, Any]) -> Rows:
        kind, users = self.counter.point_type, self.trial.case.code.users
        for name in (*kind.TOTALS, *kind.PER_USER):
            values = [record[name]] if name in kind.TOTALS else record[name]
            if name in kind.PER_USER and len(values) != users:
                raise ValueError(f"{checks.describe(name, values)}: must have {users} entries")
            for value in values:
                check = checks.number if name in kind.FRACTIONAL else checks.integer
                check(name, value, 0, 2**63)
        return self.counter.pack(record)
