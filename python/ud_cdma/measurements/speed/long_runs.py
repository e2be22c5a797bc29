# SPDX-License-Identifier: GPL-3.0-or-later
"""What `--full` adds: a sweep of 1e10 bits, and the tails of the noise."""

from __future__ import annotations

import json
import math
import subprocess
import sys
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ... import _native
from ..timing import Timing

SWEEP, _SWEEP_BITS = "sweep of 1e10 bits, 16x33", 10**10
_TAIL_SAMPLES, _TAIL_SIGMAS = 2**32, (3, 4, 4.5, 5, 5.5)


class Tail(NamedTuple):
    """The samples of noise that lie beyond so many standard deviations."""

    sigmas: float
    counted: int
    theory: float


def sweep_timings(ebn0_db: float) -> Iterator[Timing]:
    rng, noise = np.random.default_rng(1), np.empty((4096, 16), np.float32)
    start = time.process_time()
    for _ in range(1024):
        rng.standard_normal(dtype=np.float32, out=noise)
    yield Timing(SWEEP, "NumPy noise", (time.process_time() - start) / 2**22 * 1e9, 2**22)

    on_this_target = (
        "from gnuradio.ud_cdma import _native, cli;"
        f"_native.set_simd_target({_native.simd_target()!r}); cli.main()"
    )
    command = [sys.executable, "-c", on_this_target, "ber", "--code", "16x33", "--json"]
    command += ["--ebn0", str(ebn0_db), "--errors", "1e9", "--max-bits", str(_SWEEP_BITS)]
    start = time.perf_counter()
    (point,) = json.loads(subprocess.check_output([*command, "--workers", "2"]))["points"]
    seconds, symbols = time.perf_counter() - start, point["bits"] // 33
    yield Timing(
        SWEEP, "ud-cdma ber", seconds / symbols * 1e9, symbols, point["ber"], point["unresolved"]
    )


def noise_tails() -> list[Tail]:
    noise, block = _native.gaussian_noise(1), np.empty(2**16, np.float32)
    counts = np.zeros(len(_TAIL_SIGMAS), int)
    for _ in range(_TAIL_SAMPLES // len(block)):
        block[:] = 0
        noise.add_to(block, 1)
        far = block[np.abs(block, out=block) > _TAIL_SIGMAS[0]]
        counts += (far[:, None] > np.array(_TAIL_SIGMAS)).sum(axis=0)
    return [
        Tail(sigmas, count, math.erfc(sigmas / math.sqrt(2)) * _TAIL_SAMPLES)
        for sigmas, count in zip(_TAIL_SIGMAS, counts.tolist(), strict=True)
    ]
