# SPDX-License-Identifier: GPL-3.0-or-later
"""Timings on arrays, beyond those of `Workload.time_detector`."""

from __future__ import annotations

import timeit
from functools import partial

import numpy as np

from ...detectors import Detector
from ...detectors.halving.joining import all_patterns
from ..timing import MOST_PASSES, Timing, Workload

_THREADED_SYMBOLS = 40_000  # a fraction of a second on one thread


def copy(load: Workload) -> Timing:
    target = np.ones_like(load.chips)
    timing = load.time("copy", lambda rows: np.copyto(target[rows], load.chips[rows]))
    return timing._replace(ber=None)


def on_threads(load: Workload, threads: int) -> Timing:
    """By the clock."""
    decide = Detector(load.code, noise_var=load.noise_var, threads=threads)
    rows = slice(min(len(load.chips), _THREADED_SYMBOLS))
    run = partial(decide, load.chips[rows], load.gains_of(rows), out=load.decided[rows])
    seconds = min(timeit.repeat(run, number=1, repeat=MOST_PASSES))
    ber = float(np.mean(load.decided[rows] != load.sent[rows]))
    return Timing(load.name, f"threads={threads}", seconds / rows.stop * 1e9, rows.stop, ber)


def exhaustive(load: Workload) -> Timing:
    """All codewords by one matrix product, at the best of a few cache-sized batches."""
    words = all_patterns(np.ones(load.code.users, bool))
    codewords = (2.0 * words - 1) @ load.code.matrix.T
    weights = np.vstack([codewords.T, -(codewords**2).sum(axis=1) / 2]).astype(np.float32)

    def with_batch(batch: int) -> Timing:
        padded = np.ones((batch, len(weights)), np.float32)
        scores = np.empty((batch, len(words)), np.float32)

        def run(rows: slice) -> None:
            for start in range(rows.start, rows.stop, batch):
                count = min(batch, rows.stop - start)
                padded[:count, :-1] = load.chips[start : start + count]
                np.matmul(padded[:count], weights, out=scores[:count])
                load.decided[start : start + count] = words[scores[:count].argmax(axis=1)]

        return load.time("NumPy exhaustive", run)

    batches = (2**power // len(words) for power in (16, 18, 20))
    return min(map(with_batch, batches), key=lambda timing: timing.nanoseconds)
