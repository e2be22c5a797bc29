# SPDX-License-Identifier: GPL-3.0-or-later
"""What a staggered stream costs, beside one pass of its decoders."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ... import coding
from ...channels import add_noise, noise_variance
from ...codes import Code
from ..timing import Effort, Timing, cpu_timed

WORK, WINDOW, ONE_PASS = "plus-64x193, stagger 8, 5.5 dB", "sliding window", "one BCJR pass"


def timings(effort: Effort) -> Iterator[Timing]:
    code, codec, rng = (
        Code.named("plus-64x193"),
        coding.Convolutional(1024),
        np.random.default_rng(1),
    )
    frames = max(1, round(effort.seconds * 32))  # of about 0.3 s
    info = rng.integers(0, 2, (frames, code.users, codec.info_bits), np.uint8)
    noise_var = noise_variance(code, 5.5, rate=codec.rate)
    chips = add_noise(coding.encode(code, codec, info, stagger=8), noise_var, rng)
    llrs = add_noise(codec.encode(info) * np.float32(2) - 1, 0.5, rng) * 4
    decoder = coding.FrameDecoder(code, codec, stagger=8, threads=1)
    for method, (seconds, got) in (
        (WINDOW, cpu_timed(decoder.decode, chips, noise_var)),
        (ONE_PASS, cpu_timed(codec.decode, llrs)),
    ):
        ber = float(np.mean(got.bits != info))
        yield Timing(WORK, method, seconds / info.size * 1e9, info.size, ber, unit="bit")
