# SPDX-License-Identifier: GPL-3.0-or-later
"""What the benchmark times, and in which order."""

from __future__ import annotations

import multiprocessing
import os
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from unittest import mock

from tqdm import tqdm

from ... import _native
from ...codes import Code
from ..timing import Effort, Timing, Workload, processor
from . import arrays, estimation, flowgraphs, long_runs, loop, ratios, receiver, stagger
from .itpp import Itpp
from .ratios import EBN0_AT_1E_3
from .report import Results

_FADING_EBN0_DB = 24  # where ML has a BER of 1e-3, on 8x13 and 16x33 alike
_POOR_EBN0_DB = (8, 4, 0, -20, None)  # in search of the worst case


def measure(
    effort: Effort, simd_target: str | None, full: bool, itpp: Path | None, only: str
) -> Results:
    """In a new process where NumPy has one thread, which can only be set before it is imported."""
    from ... import _blocks  # noqa: F401  (a missing GNU Radio shows now, not after a minute)

    one_thread = {f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "OMP", "MKL")}
    context = multiprocessing.get_context("spawn")
    to_stderr = partial(os.dup2, 2, 1)  # GNU Radio logs to standard output, where the results go
    with (
        mock.patch.dict(os.environ, one_thread),
        ProcessPoolExecutor(1, context, to_stderr) as pool,
    ):
        return pool.submit(_measure, effort, simd_target, full, itpp, only).result()


def _measure(
    effort: Effort, simd_target: str | None, full: bool, library: Path | None, only: str
) -> Results:
    if simd_target:
        _native.set_simd_target(simd_target)
    groups = _groups(effort, full, Itpp(library) if library else None)
    chosen = [run for name, run in groups.items() if re.search(only, name)]
    if not chosen:
        raise ValueError(f"only={only!r}: must match one of {'; '.join(groups)}")
    timings = [timing for run in tqdm(chosen, leave=False, disable=None) for timing in run()]
    every = [*ratios.STANDARD, *ratios.ITPP, ratios.SWEEP]
    shown = [each for each in every if each.slower.among(timings) and each.faster.among(timings)]
    tails = long_runs.noise_tails() if full and not only else []
    return Results(processor(), _native.simd_target(), timings, shown, tails)


def _groups(
    effort: Effort, full: bool, itpp: Itpp | None
) -> dict[str, Callable[[], Iterator[Timing]]]:
    groups: dict[str, Callable[[], Iterator[Timing]]] = {
        "white noise": partial(_white_noise, effort, itpp),
        "flat fading": partial(_flat_fading, effort, itpp),
        "flowgraphs": partial(flowgraphs.timings, effort, EBN0_AT_1E_3[16]),
        "loop": partial(loop.timings, effort),
        "estimation": partial(estimation.timings, effort),
        "stagger": partial(stagger.timings, effort),
    }
    for link in receiver.LINKS:
        groups[f"link: {link.work}"] = partial(receiver.timings, effort, link)
    if itpp:
        groups["IT++ SISO"] = itpp.siso
    if full:
        groups["sweep"] = partial(long_runs.sweep_timings, EBN0_AT_1E_3[16])
    return groups


def _white_noise(effort: Effort, itpp: Itpp | None) -> Iterator[Timing]:
    for chips, ebn0_db in EBN0_AT_1E_3.items():
        load = Workload(Code.standard(chips), ebn0_db, effort)
        yield arrays.copy(load)
        yield from map(load.time_detector, ("nda", "fda", "fda-plus", "ml"))
        if chips == 8:
            yield arrays.exhaustive(load)
            yield load.time_detector("fda-plus", "python")
        if chips == 16:  # right after BPSK, because a shared machine's speed drifts
            yield Workload(load.code, ebn0_db, effort, modulation="qpsk").time_detector("fda-plus")
        if chips in (8, 16):
            yield from (arrays.soft(load, method) for method in ("fast", "exact"))
            if itpp:
                yield itpp.max_log(load) if chips == 8 else itpp.sphere(load)
    for name, ebn0_db, _ in ratios.FAMILIES:
        yield Workload(Code.named(name), ebn0_db, effort).time_detector("fda-plus")
    for poor in _POOR_EBN0_DB:
        yield Workload(Code.standard(16), poor, effort).time_detector("fda-plus")


def _flat_fading(effort: Effort, itpp: Itpp | None) -> Iterator[Timing]:
    for chips in (8, 16):
        load = Workload(Code.standard(chips), _FADING_EBN0_DB, effort, fading=True)
        yield load.time_detector("fda-plus")
        if itpp:
            yield itpp.sphere(load)
    yield from (arrays.on_threads(load, threads) for threads in (1, 2))
