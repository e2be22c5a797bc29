# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulation itself.

A point's trials are cut into numbered *pieces* that fit the cache. A piece's bits, gains and noise
depend on the seed, the Eb/N0 and its number alone, so any worker can make any piece. Stored results
resume at a piece: changing the sizes or the seeding here needs a new result format.
"""

from __future__ import annotations

import math
import time
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _native
from ..channels import noise_variance
from ..codes import Code
from . import contenders
from .counts import FAULTY_TRIALS, Counts, count
from .sweep import Sweep

_CHIPS_PER_PIECE = 2**16
_SHORT_PIECES = 5  # the first pieces double up to full size, so a slow detector can stop early


class Pieces:
    """Where the pieces of a sweep begin, in trials."""

    def __init__(self, sweep: Sweep) -> None:
        code = sweep.code
        widest = max(code.chips, code.users // 4)
        if sweep.channel.name == "multipath":  # which keeps each user's chips apart
            widest = max(widest, code.chips * code.users // 8)
        self._full = max(1, _CHIPS_PER_PIECE // (widest * sweep.channel.block_symbols))
        self._short = [max(1, self._full >> halvings) for halvings in range(_SHORT_PIECES, 0, -1)]
        self.total = self.covering(sweep.max_trials)

    def start(self, piece: int) -> int:
        return sum(self._short[:piece]) + max(0, piece - _SHORT_PIECES) * self._full

    def covering(self, trials: int) -> int:
        """How many pieces it takes to reach `trials`."""
        for piece in range(_SHORT_PIECES):
            if self.start(piece) >= trials:
                return piece
        return _SHORT_PIECES - (self.start(_SHORT_PIECES) - trials) // self._full


class Job(NamedTuple):
    sweep: Sweep
    ebn0_db: float
    pieces: range
    wanted: dict[str, int]  # for each detector, the most faulty trials that it can still need


class Outcome(NamedTuple):
    counts: dict[str, Counts]  # for each detector, a row for each piece that it needed
    seconds: float


def simulate(job: Job) -> Outcome:
    sweep, started = job.sweep, time.perf_counter()
    code, pieces = _shared(sweep.code), Pieces(sweep)
    noise_var = noise_variance(code, job.ebn0_db)
    running = {
        name: contenders.prepare(name, code, noise_var, sweep.max_tries) for name in job.wanted
    }
    rows: dict[str, list[Counts]] = {name: [] for name in running}
    wanted = dict(job.wanted)
    for piece in job.pieces:
        trials = min(pieces.start(piece + 1), sweep.max_trials) - pieces.start(piece)
        bits, chips, gains = _draw(sweep, job.ebn0_db, piece, trials, noise_var)
        for name, decide in list(running.items()):
            rows[name].append(count(bits, decide(chips, gains), sweep.channel.block_symbols))
            wanted[name] -= rows[name][-1][FAULTY_TRIALS]
            if wanted[name] <= 0:
                del running[name]
        if not running:
            break
    return Outcome({name: np.array(rows[name]) for name in rows}, time.perf_counter() - started)


def _draw(
    sweep: Sweep, ebn0_db: float, piece: int, trials: int, noise_var: float
) -> tuple[NDArray[np.uint8], NDArray[Any], NDArray[Any] | None]:
    """The bits sent, the chips received, and the gains."""
    code, size = _shared(sweep.code), trials * sweep.trial_bits
    key = np.array([sweep.seed, np.float64(ebn0_db).view(np.uint64), piece], "<u8")
    words = np.random.SFC64(key.view("<u4").astype(np.uint32)).random_raw(2 + -(-size // 64))
    noise_seed, channel_seed = words[:2].tolist()
    packed = words[2:].astype("<u8", copy=False).view(np.uint8)
    bits = np.unpackbits(packed, count=size).reshape(-1, code.users)
    chips, gains = sweep.channel.transmit(code, bits, channel_seed)
    _native.gaussian_noise(noise_seed).add_to(chips.view(np.float32), math.sqrt(noise_var))
    return bits, chips, gains


@lru_cache(maxsize=8)
def _shared(code: Code) -> Code:
    """Each job brings its own copy of the code. The first keeps the structure found for it."""
    return code
