# SPDX-License-Identifier: GPL-3.0-or-later
"""Times IT++'s detectors and decoder, through the wrapper in tools/itpp."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...detectors import Observation
from ..timing import Load, Timing, Workload

SPHERE, MAX_LOG = "IT++ sphere", "IT++ max-log"
SISO = ("IT++ SISO, log-MAP", "IT++ SISO, max-log")

# The regulariser over the noise variance, and the first radius over the noise's length.
_SPHERE_SETTINGS = [(1, 1), (1, 1000), (3, 1), (3, 1000), (8, 1000)]
_RADIUS_GROWTH = 1.2


class Itpp:
    def __init__(self, library: Path) -> None:
        self._library = ctypes.CDLL(str(library.resolve()))
        if not hasattr(self._library, "sphere_decode"):
            raise ValueError(f"itpp={library}: must be the libitpp_peer.so that ./run bench builds")

    def sphere(self, load: Workload) -> Timing:
        """At the best of its settings."""

        def run(regulariser: float, radius: float, rows: slice) -> None:
            matrices, chips = _real_system(load, rows)
            regulariser *= load.noise_var
            radius *= (regulariser * load.code.users) ** 0.5
            system = matrices, len(matrices), chips, len(chips), *matrices.shape[1:]
            search = regulariser, radius, _RADIUS_GROWTH
            self._call("sphere_decode", *system, *search, load.decided[rows])

        tries = (load.time(SPHERE, partial(run, *each)) for each in _SPHERE_SETTINGS)
        return min(tries, key=lambda timing: timing.nanoseconds)

    def max_log(self, load: Workload) -> Timing:
        def run(rows: slice) -> None:
            matrices, chips = _real_system(load, rows)
            system = matrices, chips, len(chips), *matrices.shape[1:]
            self._call("max_log", *system, load.noise_var, load.decided[rows])

        return load.time(MAX_LOG, run)

    def siso(self, load: Load) -> Iterator[Timing]:
        def run(max_log: int, rows: slice) -> None:
            llrs, bits = load.given["llrs"][rows].astype(np.float64), load.decided[rows]
            self._call("siso", llrs, *bits.shape, max_log, bits)

        for max_log, method in enumerate(SISO):
            yield load.time(method, partial(run, max_log), whole=True)

    def _call(self, function: str, *arguments: Any) -> None:
        getattr(self._library, function)(*map(_to_c, arguments))


def _real_system(load: Workload, rows: slice) -> list[Any]:
    received = Observation(load.code, load.chips[rows], load.gains_of(rows), None)
    return [np.ascontiguousarray(array, np.float64) for array in received.real_system()]


def _to_c(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return ctypes.c_void_p(value.ctypes.data)
    return ctypes.c_double(value) if isinstance(value, float) else value
