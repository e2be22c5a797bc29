# SPDX-License-Identifier: GPL-3.0-or-later
"""What the decoders and the iterative loop cost in white noise."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ... import coding
from ...channels import add_noise, noise_variance
from ...codes import Code
from ...link.signals import SPS
from .. import worker
from ..timing import Effort, Job, Load, Timing
from . import receiver
from .peers import Bench

WORDS, BCJR = "words of 1,024 bits, 3 dB", "BCJR"
LDPC_WORDS, LDPC = "words of 2,304 coded bits, 2 dB", "LDPC"
FRAMES, LOOP, LONG_LOOP = "16x33, coded, 5.5 dB", "loop", "loop, frames 10 times as long"

_WEAK_WORDS = "words of 2,304 coded bits, 1.25 dB"
_BCJR_ROW_BYTES = 2**18  # so that 64 MB stand for 256 words, which IT++ decodes in seconds


def bcjr(bench: Bench) -> Iterator[Timing]:
    load = _words(WORDS, "conv", 3, bench.effort.rows(_BCJR_ROW_BYTES), bench.effort)
    yield from bench.time(load, BCJR, Job(worker.decode_words, {"codec": "conv"}), whole=True)
    if bench.itpp:
        yield from bench.itpp.siso(load)


def ldpc(bench: Bench) -> Iterator[Timing]:
    """At 2 dB hardly a word is lost, so a second row has errors to compare."""
    words, job = bench.effort.rows(2 * 4 * 2304), Job(worker.decode_words, {"codec": "ldpc"})
    for work, ebn0_db, count in (LDPC_WORDS, 2, words), (_WEAK_WORDS, 1.25, -(-words // 4)):
        load = _words(work, "ldpc", ebn0_db, count, bench.effort)
        yield from bench.time(load, LDPC, job, whole=True)


def timings(bench: Bench) -> Iterator[Timing]:
    code, effort = Code.standard(16), bench.effort
    for method, info_bits in (LOOP, 1024), (LONG_LOOP, 10240):
        codec, rng = coding.Convolutional(info_bits), np.random.default_rng(1)
        frames = max(1, round(effort.seconds * 2**15 / info_bits))  # of about 30 ms or 300
        info = rng.integers(0, 2, (frames, code.users, info_bits), np.uint8)
        noise_var = float(noise_variance(code, 5.5, rate=codec.rate))
        chips = add_noise(coding.encode(code, codec, info), noise_var, rng)
        chips = chips.reshape(frames, -1, code.chips)
        load = Load(FRAMES, {"chips": chips}, info, effort, "chip", chips[0].size)
        job = Job(worker.decode_frames, {"code": code.name, "noise_var": noise_var})
        yield from bench.time(load, method, job)
    stock = receiver.filter_timing(effort, FRAMES)
    yield stock._replace(nanoseconds=stock.nanoseconds * SPS, timed=stock.timed // SPS, unit="chip")


def _words(work: str, name: str, ebn0_db: float, count: int, effort: Effort) -> Load:
    """The LLRs of one user's BPSK."""
    codec, rng = coding.named(name), np.random.default_rng(1)
    info = rng.integers(0, 2, (count, codec.info_bits), np.uint8)
    noise_var = noise_variance(Code([[1]]), ebn0_db, rate=codec.rate)
    heard = add_noise(codec.encode(info) * np.float32(2) - 1, noise_var, rng)
    llrs = heard * np.float32(2 / noise_var)
    return Load(work, {"llrs": llrs}, info, effort, "bit", codec.info_bits)
