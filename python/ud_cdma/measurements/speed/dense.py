# SPDX-License-Identifier: GPL-3.0-or-later
"""QPSK with a Rayleigh gain for each chip, where each symbol has a dense matrix of its own."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ... import coding
from ...channels import add_noise, noise_variance, superpose
from ...codes import Code
from .. import worker
from ..timing import Job, Load, Timing, Workload, rayleigh_gains
from .peers import Bench
from .sionna_search import Search

MMSE_PIC, ROUND = "soft mmse-pic", "a round of the loop"
FRAMES = "16x33, qpsk, a gain for each chip, coded"


class Case(NamedTuple):
    work: str
    chips: int
    antennas: int
    ebn0_db: float
    share: float  # of the usual megabytes: enough for some 100 bit errors, in Sionna's time
    aim: float  # Sionna's time over ours
    k: int | None = None  # where none of Sionna's has a like BER, the K-best that is timed

    def load(self, bench: Bench, *, signal: bool = True) -> Workload:
        effort = bench.effort._replace(megabytes=bench.effort.megabytes * self.share)
        code, ebn0_db = Code.standard(self.chips), self.ebn0_db if signal else None
        return Workload(code, ebn0_db, effort, antennas=self.antennas, modulation="qpsk")


CASES = [
    Case("8x13, qpsk, a gain for each chip, 10 dB", 8, 1, 10, 0.08, 100),
    Case("16x33, qpsk, a gain for each chip, 2 antennas, 5 dB", 16, 2, 5, 0.5, 25),
    Case("16x33, qpsk, a gain for each chip, 12 dB", 16, 1, 12, 0.1, 10, k=256),
]
TWO_ANTENNAS, OVERLOADED = CASES[1:]

# The factors on noise as strong as a signal, and on the noise_var that the detector is told.
_BAD_INPUT = {
    "pure noise": (1, 1),
    "pure noise, 20 dB weaker": (0.1, 0.01),
    "pure noise, 20 dB understated": (1, 0.01),
    "NaN": (np.nan, 1),
    "huge chips": (1e30, 1),
}
BAD_WORK = {f"16x33, qpsk, a gain for each chip, {name}": how for name, how in _BAD_INPUT.items()}


def searches(bench: Bench, case: Case) -> Iterator[Timing]:
    """On the whole input, as a few hard symbols take much of the time."""
    load = case.load(bench)
    timings = bench.search(load, whole=True)
    yield from timings
    if bench.sionna and case.k:
        yield Search(bench.sionna, load).at({"kind": "K-best", "k": case.k})
    elif bench.sionna:
        yield from Search(bench.sionna, load).quickest_like(timings[0].ber or 0)


def mmse_pic(bench: Bench) -> list[Timing]:
    load = TWO_ANTENNAS.load(bench)
    return bench.time(load, MMSE_PIC, load.job(worker.soft_detect, method="mmse-pic"))


def loop_round(bench: Bench) -> list[Timing]:
    """For each symbol, in the noise of the overloaded case. The BER is the detector's."""
    code, codec, rng = Code.standard(16), coding.named("conv"), np.random.default_rng(1)
    symbols = codec.coded_bits // 2
    frames = bench.effort.rows(8 * symbols * code.matrix.size)
    info = rng.integers(0, 2, (frames, code.users, codec.info_bits), np.uint8)
    sent = coding.coded_bits(code, codec, info, modulation="qpsk")
    gains = rayleigh_gains(code, len(sent), antennas=1)
    noise_var = float(noise_variance(code, OVERLOADED.ebn0_db, modulation="qpsk"))
    chips = add_noise(superpose(code, sent, gains, modulation="qpsk"), noise_var, rng)
    given = {
        "chips": chips.reshape(frames, symbols, *chips.shape[1:]),
        "gains": gains.reshape(frames, symbols, *gains.shape[1:]),
    }
    units = symbols * worker.LOOP_ROUNDS
    load = Load(FRAMES, given, sent.reshape(frames, symbols, -1), bench.effort, "symbol", units)
    options = {"code": code.name, "noise_var": noise_var, "modulation": "qpsk"}
    return bench.time(load, ROUND, Job(worker.loop_rounds, options))


def bad_input(bench: Bench) -> Iterator[Timing]:
    """On a fixed input, as the cost varies much from symbol to symbol, but a short one."""
    short = OVERLOADED._replace(share=OVERLOADED.share / 8)
    for work, (chips_by, noise_var_by) in BAD_WORK.items():
        load = short.load(bench, signal=False)
        load.chips *= np.float32(chips_by)
        job = load.job(worker.detect, noise_var=load.noise_var * noise_var_by)
        for timing in bench.time(load, "fda-plus", job, whole=True):
            yield timing._replace(work=work, ber=None)
