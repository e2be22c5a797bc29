# SPDX-License-Identifier: GPL-3.0-or-later
"""Jobs on a Dask cluster, whose workers may have other software than the client, or be gone."""

from __future__ import annotations

import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from . import software
from .parts import Parts
from .pieces import Outcome, Workers, simulate

_CONNECT_SECONDS = 10
_RESTART_SECONDS = 5  # Dask replaces a worker that died within these
_WAIT_FOR_WORKER_SECONDS = 60


@contextmanager
def connect(address: str, parts: Parts) -> Iterator[Workers]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ValueError(f"scheduler={address!r} needs Dask: pip install distributed") from None
    expected = software.of_package(), software.of_parts(parts)
    task, pickled_parts = _task(*expected), pickle.dumps(parts)
    with Client(address, timeout=_CONNECT_SECONDS, set_as_default=False) as client:
        executor = client.get_executor(pure=False)
        try:
            yield Workers(
                lambda job: executor.submit(task, pickle.dumps(job), pickled_parts),
                _Slots(client, address),
            )
        except KilledWorker:
            raise ChildProcessError(
                "one job killed several workers in turn: memory ran out, or a detector crashed"
            ) from None
        except CancelledError:
            raise ConnectionError(f"scheduler={address!r}: the connection was lost") from None
        finally:
            executor.shutdown(wait=False)


def _task(package: str, modules: software.Modules) -> Callable[[bytes, bytes], Outcome]:
    """A closure travels by value, so it runs on a worker that has any version of us, or none."""
    ours = __package__

    def checked_simulation(job: bytes, parts: bytes) -> Any:
        from importlib import import_module

        from distributed import get_worker

        worker = f"the Dask worker at {get_worker().address}"
        try:
            found = import_module(f"{ours}.software").of_package()
        except ImportError as error:
            found = f"an earlier one, or none ({error})"
        if found != package:
            raise ValueError(
                f"{worker} has another gr-ud_cdma: this is {package}, and it has {found}. "
                "Install the same one everywhere, and restart the workers"
            )
        return import_module(f"{ours}.cluster").work(worker, modules, job, parts)

    return checked_simulation


def work(worker: str, modules: software.Modules, job: bytes, parts: bytes) -> Outcome:
    for name in software.differing(modules):
        raise ValueError(
            f"{worker} has another version of your module {name} than this process. "
            "Give both the same file, and restart whichever loaded it before the last edit"
        )
    return simulate(pickle.loads(job), pickle.loads(parts))


class _Slots:
    """Two jobs for each thread of the cluster. With no worker it warns, and then gives up."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._name = client, f"scheduler={address!r}"
        self._last_seen, self._warned = time.monotonic(), False

    def __call__(self) -> int:
        if threads := sum(self._client.nthreads().values()):
            self._last_seen, self._warned = time.monotonic(), False
        alone = time.monotonic() - self._last_seen
        if alone > _RESTART_SECONDS and not self._warned:
            self._warned = True
            message = f"{self._name} has no worker: waiting {_WAIT_FOR_WORKER_SECONDS} s for one"
            warnings.warn(message, stacklevel=4)
        if alone > _WAIT_FOR_WORKER_SECONDS:
            raise ConnectionError(
                f"{self._name} has had no worker for {_WAIT_FOR_WORKER_SECONDS} s: start one, and "
                "run again. With out (--out), the run resumes"
            )
        return 2 * max(1, threads)
