# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulation itself.

A point's trials are cut into numbered *pieces* that fit the cache. A piece's bits, gains and noise
depend on the case, the seed, the Eb/N0 and its number alone, so any worker can make any piece.
Stored results resume at a piece: a change to the sizes or the seeding needs a new revision.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from .cases import Case
from .counts import Counter, Rows
from .detector_lookup import runnable
from .parts import Parts
from .trials import Trial, trial_for

_CHIPS_PER_PIECE = 2**16  # 256 kB of real chips, which a core's own cache holds
_SHORT_PIECES = 5  # the first pieces double up to full size, so a slow detector can stop early


class Pieces:
    """Where the pieces of a point begin, in trials."""

    def __init__(self, trial: Trial, max_bits: int) -> None:
        code, channel = trial.case.code, trial.case.channel
        widest = max(channel.antennas * code.chips, code.users // 4, trial.entries // 8)
        self._full = max(1, _CHIPS_PER_PIECE // (widest * trial.symbols))
        self._short = [max(1, self._full >> halvings) for halvings in range(_SHORT_PIECES, 0, -1)]
        self._most = trial.most(max_bits)
        self.total = self.covering(self._most)

    def start(self, piece: int) -> int:
        trials = sum(self._short[:piece]) + max(0, piece - _SHORT_PIECES) * self._full
        return min(trials, self._most)

    def covering(self, trials: int) -> int:
        """How many pieces it takes to reach `trials`."""
        for piece in range(_SHORT_PIECES):
            if self.start(piece) >= trials:
                return piece
        return _SHORT_PIECES - (sum(self._short) - trials) // self._full


class Job(NamedTuple):
    case: Case
    ebn0_db: float
    seed: int
    pieces: dict[int, int]  # from the number of each to its trials
    errors: int  # of the stop rule
    totals: dict[str, Rows]  # of each detector that is still wanted, as far as they are known


class Outcome(NamedTuple):
    counts: dict[str, Rows]  # for each detector, a row for each piece that it needed
    seconds: float


class Workers(NamedTuple):
    submit: Callable[[Job], Future[Outcome]]
    slots: Callable[[], int]  # how many jobs to keep under way; raises if none can end


def simulate(job: Job, parts: Parts) -> Outcome:
    started, trial = time.perf_counter(), trial_for(job.case, parts)
    counter, noise = Counter(trial), trial.noise_variances(job.ebn0_db)
    running = {
        name: trial.receiver(runnable(name, parts, job.case), noise[1]) for name in job.totals
    }
    rows: dict[str, list[Rows]] = {name: [] for name in running}
    totals = dict(job.totals)
    for piece, trials in job.pieces.items():
        key = np.array([job.seed, np.float64(job.ebn0_db).view(np.uint64), piece], "<u8")
        drawn = trial.draw(np.random.SFC64(key.view("<u4").astype(np.uint32)), trials, noise)
        for name, receive in list(running.items()):
            rows[name].append(counter.count(drawn, trial.decide(drawn, receive), trials))
            totals[name] = totals[name] + rows[name][-1]
            # Earlier pieces that are still under way can only add faults, unless they are weighted.
            if not counter.is_weighted and counter.progress(totals[name], job.errors) >= 1:
                del running[name]
        if not running:
            break
    return Outcome({name: np.array(rows[name]) for name in rows}, time.perf_counter() - started)
