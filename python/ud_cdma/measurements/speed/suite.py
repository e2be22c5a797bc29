# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the benchmark's groups in another process, so that one that fails loses no other."""

from __future__ import annotations

import multiprocessing
import os
import re
from collections.abc import Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from tqdm import tqdm

from ... import _native
from ..timing import Effort, Timing, processor
from . import groups, long_runs
from .itpp import Itpp
from .peers import Bench, Peer
from .report import Results, Run

_TAILS = "tails of the noise"  # which `only` picks as it does a group

# These libraries read their settings when they are imported.
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "OMP", "MKL")}
_ISA_SETTINGS = "ATEN_CPU_CAPABILITY MKL_ENABLE_INSTRUCTIONS ONEDNN_MAX_CPU_ISA OPENBLAS_CORETYPE"
_AVX2, _SSE4 = ("avx2", "AVX2", "AVX2", "Haswell"), ("default", "SSE4_2", "SSE41", "Nehalem")


class Plan(NamedTuple):
    effort: Effort
    full: bool = False
    itpp: Path | None = None
    sionna: Path | None = None
    baseline: Path | None = None

    @contextmanager
    def bench(self) -> Iterator[Bench]:
        bench = Bench(
            self.effort,
            Itpp(self.itpp) if self.itpp else None,
            Peer("sionna", self.sionna) if self.sionna else None,
            Peer("baseline", self.baseline) if self.baseline else None,
        )
        try:
            yield bench
        finally:
            for peer in bench.peers():
                peer.stop()


def measure(plan: Plan, simd_targets: Sequence[str] = (), only: str = "") -> Results:
    """The groups whose names match `only`, on each of the targets or else on the best."""
    from ... import _blocks  # noqa: F401  (a missing GNU Radio shows now, not after a minute)

    names = _matching(only, [*groups.by_name(plan.full), *[_TAILS] * plan.full])
    timed = [name for name in names if name != _TAILS]
    targets = dict.fromkeys(simd_targets or [_native.simd_target()])
    runs = [_run(plan, target, timed) for target in targets]
    return Results(processor(), runs, long_runs.noise_tails() if _TAILS in names else [])


def environment(simd_target: str) -> dict[str, str]:
    """For one thread, and on x86 for no wider instructions than the target has."""
    if "AVX2" not in _native.simd_targets() or simd_target.startswith("AVX3"):
        return _ONE_THREAD
    values = _AVX2 if simd_target == "AVX2" else _SSE4
    return _ONE_THREAD | dict(zip(_ISA_SETTINGS.split(), values, strict=True))


def _matching(only: str, names: list[str]) -> list[str]:
    try:
        matching = list(filter(re.compile(only, re.IGNORECASE).search, names))
    except re.error as error:
        raise ValueError(f"only={only!r}: must be a regular expression ({error})") from None
    if not matching:
        raise ValueError("\n  ".join([f"only={only!r}: must match one of", *names]))
    return matching


def _run(plan: Plan, simd_target: str, names: list[str]) -> Run:
    with mock.patch.dict(os.environ, environment(simd_target)):
        process = _new_process(simd_target)
        try:
            run = Run(simd_target, process.submit(_greet_peers, plan).result(), [], {})
            for name in tqdm(names, simd_target, leave=False, disable=None):
                try:
                    timings, failure = process.submit(_time_group, plan, name).result()
                except BrokenProcessPool:
                    timings, failure, process = [], "its process died", _new_process(simd_target)
                run.timings.extend(timings)
                if failure:
                    run.failures[name] = failure
        finally:
            process.shutdown()
    return run


def _new_process(simd_target: str) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _begin, (simd_target,))


def _begin(simd_target: str) -> None:
    os.dup2(2, 1)  # GNU Radio logs to standard output, where the results go
    _native.set_simd_target(simd_target)


def _greet_peers(plan: Plan) -> dict[str, str]:
    """Their versions. One that does not work shows now."""
    with plan.bench() as bench:
        return {peer.role: peer.start() for peer in bench.peers()}


def _time_group(plan: Plan, name: str) -> tuple[list[Timing], str | None]:
    """Its timings as far as it got, and why it stopped."""
    timings: list[Timing] = []
    try:
        with plan.bench() as bench:
            timings.extend(groups.by_name(plan.full)[name](bench))
    except Exception as error:
        return timings, f"{type(error).__name__}: {error}"
    return timings, None
