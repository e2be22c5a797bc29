# SPDX-License-Identifier: GPL-3.0-or-later
"""What it costs to find three paths for each user, beside being told flat gains."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ... import coding
from ...channels import add_noise, convolve, noise_variance, superpose
from ...channels.awgn import complex_normal
from ...codes import Code
from ...receiver import Frame
from ..timing import Effort, Timing, cpu_timed

FRAMES = "plus-16x33, coded, Rayleigh, 10 dB"
TOLD, FOUND, LONG = "flat, told", "3 paths, found", "3 paths, found, frames 10 times as long"
_BITS, _PILOT_CHIPS, _PATHS = 256, 256, 3
_FRAME_SECONDS = 0.01  # about, if told


def timings(effort: Effort) -> Iterator[Timing]:
    frames = max(1, round(effort.seconds / _FRAME_SECONDS))
    yield _timing(TOLD, frames, 1)
    yield _timing(FOUND, frames, 1)
    yield _timing(LONG, max(1, frames // 10), 10)


def _timing(method: str, frames: int, longer: int) -> Timing:
    code, codec = Code.named("plus-16x33"), coding.Convolutional(_BITS * longer)
    rng, noise_var = np.random.default_rng(1), noise_variance(code, 10, rate=codec.rate)
    info = rng.integers(0, 2, (frames, code.users, codec.info_bits), np.uint8)
    if method == TOLD:
        gains = complex_normal((frames, code.users), rng).repeat(codec.coded_bits, 0) / 2**0.5
        chips = superpose(code, coding.coded_bits(code, codec, info), gains)
        decode = coding.FrameDecoder(code, codec).decode
        seconds, got = cpu_timed(decode, add_noise(chips, noise_var, rng), noise_var, gains)
    else:
        frame = Frame(code, codec, pilot_chips=_PILOT_CHIPS * longer, paths=_PATHS)
        taps = complex_normal((frames, 1, code.users, _PATHS), rng) / (2 * _PATHS) ** 0.5
        heard = add_noise(convolve(frame.chips(info), taps), noise_var, rng)
        seconds, got = cpu_timed(frame.receive, heard)
    ber = float(np.mean(got.bits != info))
    return Timing(FRAMES, method, seconds / info.size * 1e9, info.size, ber, unit="bit")
