# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a sweep. Pieces are counted in order, wherever and whenever they were simulated."""

from __future__ import annotations

import os
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import nullcontext
from pathlib import Path

from . import workers as worker_pools
from .accumulators import Accumulator
from .detector_lookup import runnable
from .parts import PartError
from .pieces import Job, Outcome, Workers
from .progress import progress_bar
from .results import Result
from .sweep import Sweep
from .trials import trial_for

_JOB_SECONDS = 0.2  # long beside the cost of sending a job, and short enough for a progress bar
_MOST_PIECES = 256  # in a job
_LOOK_SECONDS = 1.0  # between looks at the workers, while no job ends
_SAVE_SECONDS = 1.0
_SAVE_SHARE = 0.1  # of the time, at most, for a sweep so large that saving is slow


def run(
    sweep: Sweep,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[Result], None] | bool | None = None,
) -> Result:
    """Simulates `sweep`. The counts depend on it alone, not on any of these options.

    Args:
        workers: local processes; None for one on each core.
        scheduler: the address of a Dask scheduler, whose workers then do the work.
        out: a .json or .csv file, saved as the run goes. If it exists, the run resumes from it.
        progress: True for a bar, in a terminal or a notebook; or a function, which is called with
            the result so far, several times a second.
    """
    pool = worker_pools.start(workers, scheduler, sweep.parts.with_sources())
    result = Result.start(sweep)
    _validate(sweep)
    if out is not None and Path(out).exists() and Path(out).stat().st_size:
        result.resume_from(out)
    if result.complete:
        return result

    def save() -> float:
        started = time.monotonic()
        if out is not None:
            result.save(out)
        return started + max(_SAVE_SECONDS, (time.monotonic() - started) / _SAVE_SHARE)

    next_save = save()
    try:
        with progress_bar() if progress is True else nullcontext() as bar, pool as started:
            for _ in _advance(result, started):
                if time.monotonic() >= next_save:
                    next_save = save()
                if bar:
                    bar(result.done, f"{result.bits:.2e} bits")
                elif callable(progress):
                    progress(result)
    except PartError as error:
        error.result = result
        raise
    finally:
        save()
    return result


def _validate(sweep: Sweep) -> None:
    """Refuses what would fail in a worker, before anything is written."""
    for case in sweep.cases:
        trial = trial_for(case, sweep.parts)
        for name in sweep.detectors:
            trial.validate(runnable(name, sweep.parts, case), sweep.ebn0_db[-1])


def _advance(result: Result, pool: Workers) -> Iterator[None]:
    """Keeps the workers busy until every point has ended. Yields after each round of jobs."""
    waiting = deque(
        _PointJobs(counts) for counts in result.accumulators.values() if counts.wanted()
    )
    points: list[_PointJobs] = []
    while (points := [point for point in points if point.counts.wanted()]) or waiting:
        for _ in range(pool.slots() - sum(len(point.under_way) for point in points)):
            ready = [point for point in points if point.has_pieces_left]
            if waiting and all(point.under_way for point in ready):
                points.append(waiting.popleft())
                ready = points[-1:]
            if ready:
                min(ready, key=lambda point: len(point.under_way)).submit(pool)
        oldest = [point.under_way[0][1] for point in points if point.under_way]
        wait(oldest, _LOOK_SECONDS, FIRST_COMPLETED)
        for point in points:
            point.collect()
        yield


class _PointJobs:
    """The jobs of one case at one Eb/N0."""

    def __init__(self, counts: Accumulator) -> None:
        self.counts = counts
        self._next_piece = counts.pieces.covering(counts.trials)
        self._job_pieces = 1
        self.under_way: deque[tuple[int, Future[Outcome]]] = deque()

    @property
    def has_pieces_left(self) -> bool:
        return self._next_piece < self.counts.pieces.total

    def submit(self, pool: Workers) -> None:
        counts, sweep, pieces = self.counts, self.counts.sweep, self.counts.pieces
        numbers = range(self._next_piece, min(self._next_piece + self._job_pieces, pieces.total))
        self._next_piece = numbers.stop
        sizes = {piece: pieces.start(piece + 1) - pieces.start(piece) for piece in numbers}
        job = Job(
            counts.trial.case, counts.ebn0_db, sweep.seed, sizes, sweep.errors, counts.wanted()
        )
        self.under_way.append((len(sizes), pool.submit(job)))

    def collect(self) -> None:
        while self.under_way and self.under_way[0][1].done():
            pieces, future = self.under_way.popleft()
            outcome = future.result()
            self.counts.add(outcome.counts)
            affordable = int(pieces * _JOB_SECONDS / max(outcome.seconds, 1e-6))
            self._job_pieces = max(1, min(affordable, 4 * pieces, _MOST_PIECES))
