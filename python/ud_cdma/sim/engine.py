# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a sweep. Pieces are counted in order, wherever and whenever they were simulated."""

from __future__ import annotations

import os
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path

import numpy as np

from ..channels import noise_variance
from ..detectors import DETECTORS
from . import contenders
from . import workers as worker_pools
from .counts import FAULTY_TRIALS, TRIALS
from .pieces import Job, Outcome, Pieces
from .results import Result
from .sweep import Sweep

_JOB_SECONDS = 0.2
_MOST_PIECES = 256  # in a job
_SAVE_SECONDS = 1.0


def run(
    sweep: Sweep,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[Result], None] | None = None,
) -> Result:
    """Simulates `sweep`. The counts depend on it alone, not on any of these options.

    Args:
        workers: local processes; None for one on each core.
        scheduler: the address of a Dask scheduler, whose workers then do the work.
        out: a .json or .csv file, saved as the run goes. If it exists, the run resumes from it.
        progress: called with the result so far, several times a second.
    """
    pool = worker_pools.start(workers, scheduler)
    _check_runs(sweep)
    result = Result.start(sweep)
    if out is not None and Path(out).exists() and Path(out).stat().st_size:
        result.resume_from(out)
    if result.complete:
        return result

    def save() -> float:
        if out is not None:
            result.save(out)
        return time.monotonic() + _SAVE_SECONDS

    next_save = save()
    try:
        with pool as started:
            for _ in _advance(result, started):
                if time.monotonic() >= next_save:
                    next_save = save()
                if progress:
                    progress(result)
    finally:
        save()
    return result


def _check_runs(sweep: Sweep) -> None:
    """Refuses what would fail in a worker, before anything is written."""
    bits = np.zeros((1, sweep.code.users), np.uint8)
    chips, gains = sweep.channel.transmit(sweep.code, bits, seed=0)
    noise_var = noise_variance(sweep.code, sweep.ebn0_db[-1])
    for name in sweep.detectors:
        decide = contenders.prepare(name, sweep.code, noise_var, sweep.max_tries)
        needs_common_gain = name in DETECTORS and DETECTORS[name].needs_lattice
        if needs_common_gain and not sweep.channel.has_common_gain:
            raise ValueError(
                f"detector={name!r} quantises the chips, which needs one gain common to all "
                f"users, and channel={sweep.channel.name!r} gives each its own: use fda-plus or "
                "ml, or the rayleigh channel with a common gain (--common-gain)"
            )
        decide(chips, gains)


def _advance(result: Result, pool: worker_pools.Workers) -> Iterator[None]:
    """Keeps the workers busy until every point has ended. Yields after each round of jobs."""
    points = [_Point(result, ebn0_db) for ebn0_db in result.sweep.ebn0_db]
    while points := [point for point in points if point.wanted()]:
        for _ in range(pool.slots() - sum(len(point.under_way) for point in points)):
            if ready := [point for point in points if point.has_pieces_left]:
                min(ready, key=lambda point: len(point.under_way)).submit(pool)
        wait([point.under_way[0][1] for point in points if point.under_way], None, FIRST_COMPLETED)
        for point in points:
            point.collect()
        yield


class _Point:
    """The jobs of one Eb/N0."""

    def __init__(self, result: Result, ebn0_db: float) -> None:
        self._result, self._sweep, self._ebn0_db = result, result.sweep, ebn0_db
        self._pieces = Pieces(result.sweep)
        trials = max(int(counts[TRIALS]) for counts in result.counts[ebn0_db].values())
        self._next_piece = self._pieces.covering(trials)
        self._job_pieces = 1
        self.under_way: deque[tuple[range, Future[Outcome]]] = deque()

    def wanted(self) -> dict[str, int]:
        """The detectors that have not met the stop rule, and the faulty trials that each lacks."""
        return {
            name: self._sweep.errors - int(counts[FAULTY_TRIALS])
            for name, counts in self._result.counts[self._ebn0_db].items()
            if counts[FAULTY_TRIALS] < self._sweep.errors
            and counts[TRIALS] < self._sweep.max_trials
        }

    @property
    def has_pieces_left(self) -> bool:
        return self._next_piece < self._pieces.total

    def submit(self, pool: worker_pools.Workers) -> None:
        end = min(self._next_piece + self._job_pieces, self._pieces.total)
        pieces, self._next_piece = range(self._next_piece, end), end
        job = Job(self._sweep, self._ebn0_db, pieces, self.wanted())
        self.under_way.append((pieces, pool.submit(job)))

    def collect(self) -> None:
        while self.under_way and self.under_way[0][1].done():
            pieces, future = self.under_way.popleft()
            outcome = future.result()
            counts = dict(self._result.counts[self._ebn0_db])
            for name, lacking in self.wanted().items():
                rows = outcome.counts[name]
                last = np.searchsorted(rows[:, FAULTY_TRIALS].cumsum(), lacking)
                counts[name] = counts[name] + rows[: last + 1].sum(axis=0)
            self._result.counts[self._ebn0_db] = counts  # in one step, in case of Ctrl-C
            affordable = int(len(pieces) * _JOB_SECONDS / max(outcome.seconds, 1e-6))
            self._job_pieces = max(1, min(affordable, 4 * len(pieces), _MOST_PIECES))
