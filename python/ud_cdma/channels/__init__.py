# SPDX-License-Identifier: GPL-3.0-or-later
"""Noise, fading, multipath and precoding, on arrays."""

from .awgn import add_noise, noise_variance
from .channel import Channel
from .fading import Fading, superpose
from .frames import convolve, on_subcarriers, subcarrier_gains
from .multipath import precode, propagate, through_multipath
from .profiles import PROFILES
from .taps import Taps

__all__ = [
    "PROFILES",
    "Channel",
    "Fading",
    "Taps",
    "add_noise",
    "convolve",
    "noise_variance",
    "on_subcarriers",
    "precode",
    "propagate",
    "subcarrier_gains",
    "superpose",
    "through_multipath",
]
