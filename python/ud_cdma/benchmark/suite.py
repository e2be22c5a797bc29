# SPDX-License-Identifier: GPL-3.0-or-later
"""What is timed, and the ratios that matter."""

from __future__ import annotations

import multiprocessing
import os
import platform
import re
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from unittest import mock

from tqdm import tqdm

from .. import _native
from ..codes import Code
from . import arrays, flowgraphs, loop, receiver
from .timing import Effort, Timing, Workload

EBN0_AT_1E_3 = {4: 7.6, 8: 9.85, 16: 12.5, 32: 15.3, 64: 18.2, 128: 21.2, 256: 24.2}
FADING_EBN0_DB = 24
_FADED = "16x33, Rayleigh.*"
_POOR_EBN0_DB = (8, 4, 0, -20, None)
_MOST_COPIES = {16: 3, 64: 8, 128: 20, 256: 100}  # that fda-plus may cost, by the chips
# A code, its Eb/N0, and the most that it may cost over 16x33. The last three are at a BER of 1e-3.
_FAMILIES = [
    ("plus-16x33", 12.5, 1.5),
    ("plus-32x81", 13, 100),
    ("plus-16x33", 10.7, 4),
    ("chang-weldon-16x48", 16, 20),
    ("antipodal-24x53", 14.1, 20),
]

Key = tuple[str, str]  # a pattern for the work, and the contender
Peers = Callable[[Workload], Iterable[Timing]]
T = TypeVar("T")


class Comparison(NamedTuple):
    """The time of `slower` over that of `faster`, and the range that it should be in."""

    claim: str
    slower: Key
    faster: Key
    at_least: float | None = None
    at_most: float | None = None


def at_1e_3(chips: int, contender: str = "fda-plus") -> Key:
    return f"{chips}x[0-9]+, {EBN0_AT_1E_3[chips]} dB", contender


COMPARISONS = [
    Comparison(
        "8x13: NumPy exhaustive over fda-plus", at_1e_3(8, "NumPy exhaustive"), at_1e_3(8), 300
    ),
    Comparison(
        "8x13: NumPy exhaustive over fda-plus in Python",
        at_1e_3(8, "NumPy exhaustive"),
        at_1e_3(8, "fda-plus in Python"),
        5,
    ),
    *(
        Comparison(
            f"{chips} chips: fda-plus over copying its input",
            at_1e_3(chips),
            at_1e_3(chips, "copy"),
            at_most=most,
        )
        for chips, most in _MOST_COPIES.items()
    ),
    *(
        Comparison(
            f"fda-plus: {name} at {ebn0_db} dB over 16x33",
            (f"{name}, {ebn0_db} dB", "fda-plus"),
            at_1e_3(16),
            at_most=most,
        )
        for name, ebn0_db, most in _FAMILIES
    ),
    Comparison("16x33: ml over fda-plus", at_1e_3(16, "ml"), at_1e_3(16), at_most=2),
    Comparison(
        "16x33: fda-plus on its worst input over copying it",
        ("16x33, [^,]*", "fda-plus"),
        at_1e_3(16, "copy"),
        at_most=800,
    ),
    Comparison(
        "16x33: QPSK over BPSK, for twice the bits",
        ("16x33, qpsk.*", "fda-plus"),
        at_1e_3(16),
        at_most=2.6,
    ),
    Comparison(
        "16x33: soft fast over copying its input",
        at_1e_3(16, "soft fast"),
        at_1e_3(16, "copy"),
        at_most=500,
    ),
    Comparison(
        "16x33 in Rayleigh fading: fda-plus over copying real chips",
        (_FADED, "fda-plus"),
        at_1e_3(16, "copy"),
        at_most=200,
    ),
    Comparison(
        "16x33 in Rayleigh fading: one thread over two",
        (_FADED, "threads=1"),
        (_FADED, "threads=2"),
        1.7,
    ),
    Comparison("fda-plus: 32x81 over 16x33", at_1e_3(32), at_1e_3(16), at_most=6),
    Comparison("fda-plus: 64x193 over 16x33", at_1e_3(64), at_1e_3(16), at_most=30),
    Comparison(
        "stock Noise Source over AWGN Channel",
        (flowgraphs.NOISE, "stock Noise Source"),
        (flowgraphs.NOISE, "AWGN Channel"),
        5,
    ),
    Comparison(
        "stock Noise Source over a whole 16x33 uplink",
        (flowgraphs.UPLINK, "stock Noise Source"),
        (flowgraphs.UPLINK, "16x33 uplink"),
        2,
    ),
    Comparison(
        f"{loop.FRAMES}: the loop over a {receiver.FILTER} on each chip's 4 samples",
        (loop.FRAMES, loop.LOOP),
        (loop.FRAMES, receiver.FILTER),
        at_most=12,
    ),
    Comparison(
        "the loop, for each chip: frames 10 times as long over those of 1,024 bits",
        (loop.FRAMES, loop.LONG_LOOP),
        (loop.FRAMES, loop.LOOP),
        at_most=1.5,
    ),
    *(
        Comparison(
            f"{link.work}: {receiver.RECEIVER} over a {receiver.FILTER}",
            (link.work, receiver.RECEIVER),
            (link.work, receiver.FILTER),
            at_most=link.most_filters,
        )
        for link in receiver.LINKS
    ),
]


class Results(NamedTuple):
    processor: str
    simd_target: str
    timings: list[Timing]

    def nanoseconds(self, key: Key) -> float:
        """The longest time that matches."""
        work, contender = key
        return max(
            timing.nanoseconds
            for timing in self.timings
            if timing.contender == contender and re.fullmatch(work, timing.work)
        )

    def ratio(self, comparison: Comparison) -> float:
        return self.nanoseconds(comparison.slower) / self.nanoseconds(comparison.faster)


def measure(effort: Effort, simd_target: str | None = None, peers: Peers | None = None) -> Results:
    """Times everything. `peers` adds contenders to a workload. Call it by `in_own_process`."""
    from .. import _blocks  # noqa: F401  (a missing GNU Radio shows now, not after a minute)

    if simd_target:
        _native.set_simd_target(simd_target)
    timings = list(tqdm(_timings(effort, peers), unit=" timings", leave=False, disable=None))
    return Results(processor(), _native.simd_target(), timings)


def in_own_process(call: Callable[..., T], *arguments: Any) -> T:
    """Runs `call` where NumPy has one thread, which can only be set before it is imported."""
    one_thread = {f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "OMP", "MKL")}
    context = multiprocessing.get_context("spawn")
    to_stderr = partial(os.dup2, 2, 1)  # GNU Radio logs to standard output, where the results go
    with (
        mock.patch.dict(os.environ, one_thread),
        ProcessPoolExecutor(1, context, to_stderr) as pool,
    ):
        return pool.submit(call, *arguments).result()


def _timings(effort: Effort, peers: Peers | None) -> Iterator[Timing]:
    for chips, ebn0_db in EBN0_AT_1E_3.items():
        load = Workload(Code.standard(chips), ebn0_db, effort)
        yield arrays.copy(load)
        yield from (arrays.detector(load, name) for name in ("nda", "fda", "fda-plus", "ml"))
        if chips == 8:
            yield arrays.exhaustive(load)
            yield arrays.detector(load, "fda-plus", "python")
        if chips == 16:  # right after BPSK, because a shared machine's speed drifts
            yield arrays.detector(
                Workload(load.code, ebn0_db, effort, modulation="qpsk"), "fda-plus"
            )
        if chips in (8, 16):
            yield from (arrays.soft(load, method) for method in ("fast", "exact"))
        yield from peers(load) if peers else ()
    for name, ebn0_db, _ in _FAMILIES:
        yield arrays.detector(Workload(Code.named(name), ebn0_db, effort), "fda-plus")
    for poor in _POOR_EBN0_DB:
        yield arrays.detector(Workload(Code.standard(16), poor, effort), "fda-plus")
    for chips in (8, 16):
        load = Workload(Code.standard(chips), FADING_EBN0_DB, effort, fading=True)
        yield arrays.detector(load, "fda-plus")
        yield from peers(load) if peers else ()
    yield from (arrays.on_threads(load, threads) for threads in (1, 2))
    yield from flowgraphs.timings(effort, EBN0_AT_1E_3[16])
    yield from loop.timings(effort)
    for link in receiver.LINKS:
        yield from receiver.timings(effort, link)


def processor() -> str:
    """This machine, for a report."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores"
