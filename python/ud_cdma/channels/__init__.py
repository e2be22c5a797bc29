# SPDX-License-Identifier: GPL-3.0-or-later
"""Noise, fading, multipath and precoding, on arrays."""

from .awgn import add_noise, noise_variance
from .channel import Channel
from .fading import Fading, superpose
from .multipath import Taps, precode, propagate, through_multipath

__all__ = [
    "Channel",
    "Fading",
    "Taps",
    "add_noise",
    "noise_variance",
    "precode",
    "propagate",
    "superpose",
    "through_multipath",
]
