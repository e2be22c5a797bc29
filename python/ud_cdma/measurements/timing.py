# SPDX-License-Identifier: GPL-3.0-or-later
"""Noisy input, and the time that a method takes on it."""

from __future__ import annotations

import os
import platform
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..channels import Fading, add_noise, noise_variance, superpose
from ..codes import Code, spread
from ..detectors import Detector
from ..model import MODULATIONS

MOST_PASSES = 7


class Effort(NamedTuple):
    megabytes: float = 64  # of input: more than any cache holds
    seconds: float = 0.3  # for each method; a slow one stops short of the whole input


class Timing(NamedTuple):
    work: str
    method: str  # what did the work: a detector, a block or another library
    nanoseconds: float  # for each `unit`
    timed: int  # how many units
    ber: float | None = None
    unresolved: int = 0
    unit: str = "symbol"
    lost: float | None = None  # the share of packets or words


class Workload:
    """Random bits through a channel. With `ebn0_db` None, there is only noise, as strong."""

    def __init__(
        self,
        code: Code,
        ebn0_db: float | None,
        effort: Effort,
        *,
        fading: bool = False,
        modulation: str = "bpsk",
    ) -> None:
        self.code, self.effort, self.modulation = code, effort, modulation
        points = MODULATIONS[modulation]
        bits = code.users * points.bits
        level = "pure noise" if ebn0_db is None else f"{ebn0_db:g} dB"
        self.name = (
            f"{code.name}, {'Rayleigh, ' * fading}{f'{modulation}, ' * (points.bits > 1)}{level}"
        )
        symbol_bytes = 8 * (code.chips + code.users) if fading else 4 * points.axes * code.chips
        symbols = int(np.ceil(effort.megabytes * 2**20 / symbol_bytes))
        rng = np.random.default_rng(1)
        packed = rng.integers(0, 256, (symbols, -(-bits // 8)), np.uint8)
        self.sent = np.unpackbits(packed, axis=1, count=bits)
        self.gains = Fading(code.users, seed=1).draw(symbols)[0] if fading else None
        clean = (
            spread(code, self.sent, modulation=modulation)
            if self.gains is None
            else superpose(code, self.sent, self.gains, modulation=modulation)
        )
        self.noise_var = (
            code.users if ebn0_db is None else noise_variance(code, ebn0_db, modulation=modulation)
        )
        self.chips = add_noise(clean * (ebn0_db is not None), self.noise_var, rng)
        self.decided = np.ones_like(self.sent)  # touched now, so that no method pays for paging

    def time(self, method: str, run: Callable[[slice], Any], *, decides: bool = True) -> Timing:
        """This thread's least CPU time in a few passes. `run(rows)` writes `decided[rows]`, and
        may return the number of unresolved symbols."""
        deadline = time.thread_time() + self.effort.seconds
        best, symbols, unresolved = self._pass(run, deadline)
        for _ in range(MOST_PASSES - 1):
            if time.thread_time() + best < deadline:
                best = min(best, self._pass(run, np.inf)[0])
        wrong = np.count_nonzero(self.decided[:symbols] != self.sent[:symbols])
        ber = wrong / self.sent[:symbols].size if decides else None
        return Timing(self.name, method, best / symbols * 1e9, symbols, ber, unresolved)

    def time_detector(self, name: str, impl: str = "auto") -> Timing:
        decide = Detector(
            self.code, name, noise_var=self.noise_var, modulation=self.modulation, impl=impl
        )

        def run(rows: slice) -> int:
            decisions = decide(self.chips[rows], self.gains_of(rows), out=self.decided[rows])
            return np.count_nonzero(decisions.unresolved)

        return self.time(name + " in Python" * (impl == "python"), run)

    def _pass(self, run: Callable[[slice], Any], deadline: float) -> tuple[float, int, int]:
        start, done, unresolved = time.thread_time(), 0, 0
        while done < len(self.sent) and (not done or time.thread_time() < deadline):
            end = min(2 * done + 16, len(self.sent))
            unresolved += run(slice(done, end)) or 0
            done = end
        return time.thread_time() - start, done, unresolved

    def gains_of(self, rows: slice) -> NDArray[np.complex64] | None:
        return None if self.gains is None else self.gains[rows]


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
