# SPDX-License-Identifier: GPL-3.0-or-later
"""All that is a GNU Radio block, or describes one to Companion.

The names here make the blocks whose work is done in C++; `pyblocks` has the same ones in Python.
"""

from ..pyblocks import activity_detector, channel_estimator, frame_receiver, pilot_inserter
from ..pyblocks.burst import burst_receiver, burst_transmitter
from ..pyblocks.chips import chip_receiver, chip_transmitter
from ..pyblocks.pilots import stream_symbols
from . import companion
from .coding_factories import iterative_despreader, multiuser_encoder
from .factories import (
    awgn_channel,
    ber_sink,
    channel_taps,
    despreader,
    known_bits,
    multipath_channel,
    precoder,
    rayleigh_channel,
    soft_despreader,
    spreader,
)
from .radio import radio_sink, radio_source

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
    "companion",
    "despreader",
    "frame_receiver",
    "iterative_despreader",
    "known_bits",
    "multipath_channel",
    "multiuser_encoder",
    "pilot_inserter",
    "precoder",
    "radio_sink",
    "radio_source",
    "rayleigh_channel",
    "soft_despreader",
    "spreader",
    "stream_symbols",
]
