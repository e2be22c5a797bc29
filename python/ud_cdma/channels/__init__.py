"""Noise, fading, multipath and precoding, on arrays."""

from .awgn import add_noise, noise_variance
from .fading import Fading, superpose
from .multipath import Taps, precode, propagate, through_multipath

__all__ = [
    "Fading",
    "Taps",
    "add_noise",
    "noise_variance",
    "precode",
    "propagate",
    "superpose",
    "through_multipath",
]
