# SPDX-License-Identifier: GPL-3.0-or-later
"""Where jobs run: in this process, on local cores, or on a Dask cluster."""

from __future__ import annotations

import multiprocessing
import multiprocessing.connection
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, NamedTuple

from .. import checks
from .contenders import Functions
from .pieces import Job, Outcome, simulate

MAX_WORKERS = 1024
_CONNECT_SECONDS = 10
_WAIT_FOR_WORKER_SECONDS = 60

_functions_of_worker = Functions()


class Workers(NamedTuple):
    submit: Callable[[Job], Future[Outcome]]
    slots: Callable[[], int]  # how many jobs to keep under way


def start(
    workers: int | None, scheduler: str | None, functions: Functions
) -> AbstractContextManager[Workers]:
    if scheduler is not None:
        if workers is not None:
            raise ValueError(f"workers={workers}: a scheduler has its own workers; give only one")
        return _cluster(scheduler, functions)
    count = _cores() if workers is None else checks.integer("workers", workers, 1, MAX_WORKERS)
    if count == 1:
        return nullcontext(Workers(lambda job: _here(job, functions), lambda: 1))
    return _processes(count, functions)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _here(job: Job, functions: Functions) -> Future[Outcome]:
    future: Future[Outcome] = Future()
    future.set_result(simulate(job, functions))
    return future


@contextmanager
def _processes(count: int, functions: Functions) -> Iterator[Workers]:
    # Forked workers start at once, and inherit the functions, even those that do not pickle.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    dismissed, dismiss = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(count, context, _start_worker, (dismissed, functions))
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
    return simulate(job, _functions_of_worker)


def _start_worker(dismissed: Any, functions: Functions) -> None:
    """Makes a worker end with the sweep, in mid-job too, and when its parent is killed."""
    _functions_of_worker.update(functions)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent

    def watch() -> None:
        multiprocessing.connection.wait([dismissed, parent.sentinel])
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str, functions: Functions) -> Iterator[Workers]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ValueError(f"scheduler={address!r} needs Dask: pip install distributed") from None
    with Client(address, timeout=_CONNECT_SECONDS, set_as_default=False) as client:
        client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_SECONDS)
        executor = client.get_executor(pure=False)
        try:
            yield Workers(
                lambda job: executor.submit(simulate, job, functions),
                lambda: 2 * max(1, sum(client.nthreads().values())),
            )
        except KilledWorker:
            raise ChildProcessError(
                "one job killed several workers in turn: memory ran out, or a detector crashed"
            ) from None
        except CancelledError:
            raise ConnectionError(f"scheduler={address!r}: the connection was lost") from None
        finally:
            executor.shutdown(wait=False)
