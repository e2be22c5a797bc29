# SPDX-License-Identifier: GPL-3.0-or-later
"""Where jobs run: in this process, on local cores, or on a Dask cluster."""

from __future__ import annotations

import multiprocessing
import multiprocessing.connection
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from .. import checks
from . import cluster
from .parts import Parts
from .pieces import Job, Outcome, Workers, simulate

MAX_WORKERS = 1024  # more than one machine has cores

_parts_of_worker = Parts()


def start(
    workers: int | None, scheduler: str | None, parts: Parts
) -> AbstractContextManager[Workers]:
    if scheduler is not None:
        if workers is not None:
            raise ValueError(f"workers={workers}: a scheduler has its own workers; give only one")
        return cluster.connect(scheduler, parts)
    count = _cores() if workers is None else checks.integer("workers", workers, 1, MAX_WORKERS)
    if count == 1:
        return nullcontext(Workers(lambda job: _here(job, parts), lambda: 1))
    return _processes(count, parts)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _here(job: Job, parts: Parts) -> Future[Outcome]:
    future: Future[Outcome] = Future()
    future.set_result(simulate(job, parts))
    return future


@contextmanager
def _processes(count: int, parts: Parts) -> Iterator[Workers]:
    # Forked workers start at once, and inherit the parts, even those that do not pickle.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    dismissed, dismiss = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(count, context, _start_worker, (dismissed, parts))
    with dismissed, dismiss:
        try:
            yield Workers(lambda job: pool.submit(_in_worker, job), lambda: count + 1)
        except BrokenProcessPool:
            raise ChildProcessError(
                "a worker process died: it ran out of memory, was killed, or a detector crashed"
            ) from None
        finally:
            dismiss.send(None)
            pool.shutdown()


def _in_worker(job: Job) -> Outcome:
    return simulate(job, _parts_of_worker)


def _start_worker(dismissed: Any, parts: Parts) -> None:
    """Makes a worker end with the sweep, in mid-job too, and when its parent is killed."""
    vars(_parts_of_worker).update(vars(parts))
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent

    def watch() -> None:
        multiprocessing.connection.wait([dismissed, parent.sentinel])
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
