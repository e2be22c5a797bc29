# SPDX-License-Identifier: GPL-3.0-or-later
"""Noisy input, and the time that a method takes on it."""

from __future__ import annotations

import os
import platform
import re
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..channels import Fading, add_noise, noise_variance, superpose
from ..codes import Code, spread
from ..model import MODULATIONS
from . import worker
from .worker import Arrays, Bits, Run

MOST_PASSES = 7
_FIRST_UNITS = 16  # that a method gets, however slow it is
_TIE = 1e-4  # squared distances in single precision that are this near count as equal


class Effort(NamedTuple):
    megabytes: float = 64  # of input: more than any cache holds
    seconds: float = 0.3  # for each method; a slow one stops short of the whole input

    def rows(self, row_bytes: float) -> int:
        return int(np.ceil(self.megabytes * 2**20 / row_bytes))


class Timing(NamedTuple):
    work: str
    method: str  # what did the work: a detector, a block or another library
    nanoseconds: float  # for each `unit`
    timed: int  # how many units
    ber: float | None = None
    unresolved: int = 0
    unit: str = "symbol"
    lost: float | None = None  # the share of packets or words
    failed: int | None = None  # searches whose word is farther from the chips than the one sent


class Job(NamedTuple):
    """A function of `worker` with its options, which any interpreter can be asked to run."""

    function: Callable[..., Run]
    options: dict[str, Any]


class Runner(Protocol):
    """A `worker.Runner`, here or in another interpreter."""

    def time(self, start: int, stop: int) -> tuple[float, int]: ...
    def decided(self, rows: int) -> Bits: ...


class Pass(NamedTuple):
    seconds: float
    rows: int
    unresolved: int = 0

    def pace(self) -> float:
        return self.seconds / self.rows


class Load:
    """Input whose rows are symbols, words or frames, each of so many `units`, and the bits sent."""

    def __init__(
        self, name: str, given: Arrays, sent: Bits, effort: Effort, unit: str, units: int = 1
    ) -> None:
        self.name, self.given, self.sent, self.effort = name, given, sent, effort
        self.unit, self.units = unit, units
        self.decided = np.ones_like(sent)  # touched now, so that no method pays for paging

    def runner(self, job: Job) -> Runner:
        return worker.Runner(job.function(self.given, self.decided, **job.options), self.decided)

    def time(self, method: str, run: Run, *, whole: bool = False) -> Timing:
        """`run(rows)` writes `decided[rows]`, and may return the number of unresolved symbols."""
        return self.race({method: worker.Runner(run, self.decided)}, whole=whole)[0]

    def race(self, runners: Mapping[str, Runner], *, whole: bool = False) -> list[Timing]:
        """Each one's best of a few passes, taken in turns, as a shared machine's speed drifts.

        All decide the same rows: the `whole` input, or what the slowest does in its time.
        """
        seconds, rows, rivals = self.effort.seconds, len(self.sent), len(runners) > 1
        passes: dict[str, list[Pass]] = {}
        for method, runner in runners.items():
            limit = np.inf if whole else seconds / 3 if rivals else seconds
            passes[method] = [self._first_pass(runner, rows, limit)]
            rows = passes[method][0].rows
        for turn in range(1, MOST_PASSES):
            for method, made in passes.items():
                in_time = sum(each.seconds for each in made) + made[-1].pace() * rows < seconds
                if in_time or made[-1].rows > rows or (turn == 1 and rivals and seconds):
                    spent, unresolved = runners[method].time(0, rows)
                    made.append(Pass(spent, rows, unresolved))
        best = {
            method: min((each for each in made if each.rows == rows), key=Pass.pace)
            for method, made in passes.items()
        }
        return [self.scored(name, best[name], runners[name].decided(rows)) for name in runners]

    def scored(self, method: str, made: Pass, decided: Bits) -> Timing:
        wrong, timed = decided != self.sent[: made.rows], made.rows * self.units
        ber = np.count_nonzero(wrong) / wrong.size
        lost = float(wrong.any(axis=-1).mean()) if self.unit in ("bit", "chip") else None
        nanoseconds = made.seconds / timed * 1e9
        return Timing(self.name, method, nanoseconds, timed, ber, made.unresolved, self.unit, lost)

    def _first_pass(self, runner: Runner, rows: int, limit: float) -> Pass:
        """In growing steps, until `limit` seconds are spent."""
        seconds, done, unresolved = 0.0, 0, 0
        while done < rows and (not done or seconds < limit):
            step = min(done, (limit - seconds) * done / seconds) if seconds else done
            end = min(done + int(step) + max(1, _FIRST_UNITS // self.units), rows)
            spent, more = runner.time(done, end)
            seconds, done, unresolved = seconds + spent, end, unresolved + more
        return Pass(seconds, done, unresolved)


class Workload(Load):
    """Random bits through a channel. With `ebn0_db` None, there is only noise, as strong.

    `fading` gives each user a new Rayleigh gain for each symbol, and `antennas` one for each chip
    at each of so many antennas.
    """

    def __init__(
        self,
        code: Code,
        ebn0_db: float | None,
        effort: Effort,
        *,
        fading: bool = False,
        antennas: int = 0,
        modulation: str = "bpsk",
    ) -> None:
        self.code, self.modulation = code, modulation
        points = MODULATIONS[modulation]
        bits = code.users * points.bits
        symbol_bytes = 8 * (code.chips + code.users) if fading else 4 * points.axes * code.chips
        symbols = effort.rows(8 * antennas * code.chips * (code.users + 1) or symbol_bytes)
        rng = np.random.default_rng(1)
        packed = rng.integers(0, 256, (symbols, -(-bits // 8)), np.uint8)
        sent = np.unpackbits(packed, axis=1, count=bits)
        self.gains = rayleigh_gains(code, symbols, antennas) if fading or antennas else None
        self.noise_var = float(
            code.users if ebn0_db is None else noise_variance(code, ebn0_db, modulation=modulation)
        )
        clean = self._clean(sent, slice(None)) * (ebn0_db is not None)
        self.chips = add_noise(clean, self.noise_var, rng)
        words = [
            code.name,
            "Rayleigh" * fading,
            modulation * (points.bits > 1),
            "a gain for each chip" * bool(antennas),
            f"{antennas} antennas" * (antennas > 1),
            "pure noise" if ebn0_db is None else f"{ebn0_db:g} dB",
        ]
        given = {"chips": self.chips} | ({} if self.gains is None else {"gains": self.gains})
        super().__init__(", ".join(filter(None, words)), given, sent, effort, "symbol")

    def job(self, function: Callable[..., Run], **options: Any) -> Job:
        told = {"code": self.code.name, "noise_var": self.noise_var, "modulation": self.modulation}
        return Job(function, told | options)

    def time_detector(self, name: str, impl: str = "auto") -> Timing:
        runner = self.runner(self.job(worker.detect, detector=name, impl=impl))
        return self.race({name + " in Python" * (impl == "python"): runner})[0]

    def failed_searches(self, decided: Bits) -> int:
        """The words that are farther from the chips than the one sent, which ML never gives."""
        (wrong,) = np.nonzero((decided != self.sent[: len(decided)]).any(axis=1))
        if not len(wrong):
            return 0
        residuals = (self.chips[wrong] - self._clean(b[wrong], wrong) for b in (decided, self.sent))
        found, sent = ((abs(each) ** 2).reshape(len(wrong), -1).sum(axis=1) for each in residuals)
        return int(np.count_nonzero(found > sent * (1 + _TIE)))

    def gains_of(self, rows: slice) -> NDArray[np.complex64] | None:
        return None if self.gains is None else self.gains[rows]

    def _clean(self, bits: Bits, rows: Any) -> NDArray[Any]:
        if self.gains is None:
            return spread(self.code, bits, modulation=self.modulation)
        return superpose(self.code, bits, self.gains[rows], modulation=self.modulation)


def rayleigh_gains(code: Code, symbols: int, antennas: int = 0) -> NDArray[np.complex64]:
    """(symbols, K), or with antennas (symbols, antennas, L, K)."""
    for_each_chip = {"antennas": antennas, "gain_per_chip": True, "chips": code.chips}
    return Fading(code.users, seed=1, **for_each_chip if antennas else {}).draw(symbols)[0]


def cpu_timed(call: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    """The CPU seconds of all threads in one call, and its result."""
    start = time.process_time()
    result = call(*arguments)
    return time.process_time() - start, result


def processor() -> str:
    """This machine, for a report."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores"
