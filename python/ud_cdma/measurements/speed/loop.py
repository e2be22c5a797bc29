# SPDX-License-Identifier: GPL-3.0-or-later
"""What the decoders and the iterative loop cost."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from ... import coding
from ...channels import add_noise, noise_variance
from ...codes import Code
from ...link.signals import SPS
from ..timing import Effort, Timing, cpu_timed
from . import receiver

WORDS, BCJR = "words of 1,024 bits, 3 dB", "BCJR"
FRAMES, LOOP, LONG_LOOP = "16x33, coded, 5.5 dB", "loop", "loop, frames 10 times as long"

Decode = Callable[[NDArray[np.float32]], NDArray[np.uint8]]


def word_timing(method: str, decode: Decode) -> Timing:
    """`decode` takes rate-1/2 LLRs of shape (256, 2060). Every method gets the same."""
    codec, rng = coding.Convolutional(1024), np.random.default_rng(1)
    info = rng.integers(0, 2, (256, codec.info_bits), np.uint8)
    noise_var = noise_variance(Code([[1]]), 3, rate=codec.rate)
    llrs = add_noise(codec.encode(info) * np.float32(2) - 1, noise_var, rng) * (2 / noise_var)
    seconds, bits = cpu_timed(decode, llrs)
    ber = float(np.mean(bits != info))
    return Timing(WORDS, method, seconds / info.size * 1e9, info.size, ber, unit="bit")


def timings(effort: Effort) -> Iterator[Timing]:
    short, code = coding.Convolutional(1024), Code.standard(16)
    yield word_timing(BCJR, lambda llrs: short.decode(llrs).bits)
    for method, codec in (LOOP, short), (LONG_LOOP, coding.Convolutional(10240)):
        rng = np.random.default_rng(1)
        frames = max(1, round(effort.seconds * 2**15 / codec.info_bits))  # of about 30 ms or 300
        info = rng.integers(0, 2, (frames, code.users, codec.info_bits), np.uint8)
        noise_var = noise_variance(code, 5.5, rate=codec.rate)
        chips = add_noise(coding.encode(code, codec, info), noise_var, rng)
        seconds, got = cpu_timed(coding.FrameDecoder(code, codec).decode, chips, noise_var)
        ber = float(np.mean(got.bits != info))
        yield Timing(FRAMES, method, seconds / chips.size * 1e9, chips.size, ber, unit="chip")
    stock = receiver.filter_timing(effort, FRAMES)
    yield stock._replace(nanoseconds=stock.nanoseconds * SPS, timed=stock.timed // SPS, unit="chip")
