# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks in Python, with the names and arguments of the C++ ones: to read and to change."""

from .. import _blocks  # noqa: F401  (first, as it explains a missing GNU Radio)
from .activity import activity_detector
from .burst import burst_receiver, burst_transmitter
from .channels import awgn_channel, rayleigh_channel
from .chips import chip_receiver, chip_transmitter
from .coding import iterative_despreader, multiuser_encoder
from .counting import ber_sink
from .despreading import despreader, soft_despreader
from .known import known_bits
from .multipath import channel_taps, multipath_channel, precoder
from .pilots import pilot_inserter
from .receiving import channel_estimator, frame_receiver
from .spreading import spreader

__all__ = [
    "activity_detector",
    "awgn_channel",
    "ber_sink",
    "burst_receiver",
    "burst_transmitter",
    "channel_estimator",
    "channel_taps",
    "chip_receiver",
    "chip_transmitter",
    "despreader",
    "frame_receiver",
    "iterative_despreader",
    "known_bits",
    "multipath_channel",
    "multiuser_encoder",
    "pilot_inserter",
    "precoder",
    "rayleigh_channel",
    "soft_despreader",
    "spreader",
]
