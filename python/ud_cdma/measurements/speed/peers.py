# SPDX-License-Identifier: GPL-3.0-or-later
"""Other interpreters, with Sionna or an earlier revision, that time their methods on our input."""

from __future__ import annotations

import os
import pickle
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ... import _native
from .. import worker
from ..timing import Effort, Job, Load, Runner, Timing, Workload
from ..worker import Arrays, Bits
from .itpp import Itpp

AT_BASELINE = " (baseline)"  # after a method's name


class Peer:
    """`worker.py` under `python`, which starts when it is first needed. It has one job at a time.

    `role` is "sionna" or "baseline".
    """

    def __init__(self, role: str, python: Path) -> None:
        self.role, self._python = role, python
        self._process: subprocess.Popen[bytes] | None = None
        self._given: Arrays | None = None
        self._versions = ""

    def start(self) -> str:
        """Gives its versions, and the instruction set that it uses."""
        if not self._process:
            # With our PYTHONPATH, a baseline could import this revision in place of its own.
            own = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
            command, pipe = [str(self._python.absolute()), worker.__file__], subprocess.PIPE
            self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=own)
            self._versions = self._ask(f"greet_{self.role}", _native.simd_target())
        return self._versions

    def stop(self) -> None:
        if self._process:
            self._process.kill()
            with suppress(BrokenPipeError):  # if it died before it read a request
                self._process.__exit__(None, None, None)
        self._process = self._given = None

    def runner(self, load: Load, job: Job) -> Runner:
        self.start()
        if self._given is not load.given:
            arrays = {name: worker.packed(array) for name, array in load.given.items()}
            self._ask("load", arrays, load.sent.shape)
            self._given = load.given
        self._ask("prepare", job.function.__name__, job.options)
        return self

    def time(self, start: int, stop: int) -> tuple[float, int]:
        return self._ask("time", start, stop)

    def decided(self, rows: int) -> Bits:
        return worker.unpacked(self._ask("decided", rows))

    def _ask(self, method: str, *arguments: Any) -> Any:
        assert self._process and self._process.stdin and self._process.stdout
        error, result = "it ended, or gave no answer that a Python would", None
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            self._process.stdin.write(pickle.dumps((method, arguments)))
            self._process.stdin.flush()
            error, result = pickle.load(self._process.stdout)
        if error:
            needs = "Sionna 2" if self.role == "sionna" else "a release of gnuradio.ud_cdma"
            raise ValueError(f"{self.role}={self._python}: must be a Python with {needs} ({error})")
        return result


class Bench(NamedTuple):
    """How hard to try, and beside whom."""

    effort: Effort
    itpp: Itpp | None = None
    sionna: Peer | None = None
    baseline: Peer | None = None

    def time(self, load: Load, method: str, job: Job, *, whole: bool = False) -> list[Timing]:
        """Ours, and then the baseline's if there is one."""
        return load.race(self._runners(load, method, job), whole=whole)

    def search(
        self, load: Workload, name: str = "fda-plus", *, whole: bool = False
    ) -> list[Timing]:
        """As `time` for a detector that looks for the ML word, with its failed searches."""
        runners = self._runners(load, name, load.job(worker.detect, detector=name))
        return [
            timing._replace(failed=load.failed_searches(runner.decided(timing.timed)))
            for timing, runner in zip(
                load.race(runners, whole=whole), runners.values(), strict=True
            )
        ]

    def peers(self) -> list[Peer]:
        return [peer for peer in (self.sionna, self.baseline) if peer]

    def _runners(self, load: Load, method: str, job: Job) -> dict[str, Runner]:
        runners = {method: load.runner(job)}
        if self.baseline:
            runners[method + AT_BASELINE] = self.baseline.runner(load, job)
        return runners
