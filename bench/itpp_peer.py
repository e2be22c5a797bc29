# SPDX-License-Identifier: GPL-3.0-or-later
"""Times IT++'s detectors, through itpp_peer.cc."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio.ud_cdma import detectors
from gnuradio.ud_cdma.benchmark import loop
from gnuradio.ud_cdma.benchmark.timing import Timing, Workload

SISO = ("IT++ SISO, log-MAP", "IT++ SISO, max-log")

_LIBRARY = Path(__file__).parents[1] / "build" / "bench" / "libitpp_peer.so"
# The regulariser over the noise variance, and the first radius over the noise's length.
_SPHERE_SETTINGS = [(1, 1), (1, 1000), (3, 1), (3, 1000), (8, 1000)]
_RADIUS_GROWTH = 1.2


def timings(load: Workload) -> Iterator[Timing]:
    if load.gains is not None or load.code.chips == 16:
        tries = [
            load.time("IT++ sphere", partial(_sphere, load, *each)) for each in _SPHERE_SETTINGS
        ]
        yield min(tries, key=lambda timing: timing.nanoseconds)
    elif load.code.chips == 8:
        yield load.time("IT++ max-log", partial(_max_log, load))


def siso_timings() -> Iterator[Timing]:
    for max_log, contender in enumerate(SISO):
        yield loop.word_timing(contender, partial(_siso, max_log))


def _siso(max_log: int, llrs: Any) -> Any:
    bits = np.empty((len(llrs), 1024), np.uint8)
    _call("siso", llrs.astype(np.float64), *bits.shape, max_log, bits)
    return bits


def _sphere(load: Workload, regulariser: float, radius: float, rows: slice) -> None:
    matrices, chips = _real_system(load, rows)
    regulariser *= load.noise_var
    radius *= (regulariser * load.code.users) ** 0.5
    sizes = len(chips), *matrices.shape[1:]
    _call(
        "sphere_decode",
        matrices,
        len(matrices),
        chips,
        *sizes,
        regulariser,
        radius,
        _RADIUS_GROWTH,
        load.decided[rows],
    )


def _max_log(load: Workload, rows: slice) -> None:
    matrices, chips = _real_system(load, rows)
    _call(
        "max_log",
        matrices,
        chips,
        len(chips),
        *matrices.shape[1:],
        load.noise_var,
        load.decided[rows],
    )


def _real_system(load: Workload, rows: slice) -> list[Any]:
    received = detectors.Observation(load.code, load.chips[rows], load.gains_of(rows), None)
    return [np.ascontiguousarray(array, np.float64) for array in received.real_system()]


def _call(function: str, *arguments: Any) -> None:
    def to_c(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return ctypes.c_void_p(value.ctypes.data)
        return ctypes.c_double(value) if isinstance(value, float) else value

    getattr(ctypes.CDLL(str(_LIBRARY)), function)(*map(to_c, arguments))
