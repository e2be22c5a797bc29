# SPDX-License-Identifier: GPL-3.0-or-later
"""Overloaded synchronous CDMA with uniquely decodable codes.

A symbol is one bit from each of K users on L chips: y = C diag(h) x + n, bit 1 being x = +1.
"""

try:
    from ._native import simd_target
except ImportError as error:
    raise ImportError(
        f"the compiled part of gnuradio.ud_cdma does not load: {error}\n"
        "Run `ud-cdma doctor` to find the cause."
    ) from error

from . import channels, coding, link, pyblocks, testing
from .blocks import (
    activity_detector,
    awgn_channel,
    ber_sink,
    burst_receiver,
    burst_transmitter,
    channel_taps,
    despreader,
    iterative_despreader,
    multipath_channel,
    multiuser_encoder,
    precoder,
    radio_sink,
    radio_source,
    rayleigh_channel,
    soft_despreader,
    spreader,
)
from .channels import noise_variance
from .codes import Code, Codebook, spread
from .detectors import DETECTORS, Detector, SoftDetector, detect, detect_activity, soft_detect

__version__ = "0.1.0"

__all__ = [
    "DETECTORS",
    "Code",
    "Codebook",
    "Detector",
    "SoftDetector",
    "activity_detector",
    "awgn_channel",
    "ber_sink",
    "burst_receiver",
    "burst_transmitter",
    "channel_taps",
    "channels",
    "coding",
    "despreader",
    "detect",
    "detect_activity",
    "iterative_despreader",
    "link",
    "multipath_channel",
    "multiuser_encoder",
    "noise_variance",
    "precoder",
    "pyblocks",
    "radio_sink",
    "radio_source",
    "rayleigh_channel",
    "simd_target",
    "soft_despreader",
    "soft_detect",
    "spread",
    "spreader",
    "testing",
]
