# SPDX-License-Identifier: GPL-3.0-or-later
"""The over-the-air burst link. docs/burst-format.md specifies what it sends.

`Transmitter` and `Receiver` work on arrays; `ud_cdma.burst_transmitter` and `burst_receiver` are
the blocks on them.
"""

from .formats.format2 import FEC_NAMES, UplinkFormat
from .formats.frames import Packet
from .receiver import ChipReceiver, Receiver
from .report import Burst, OpenSymbols, RadioReport
from .signals import MAX_ANTENNAS
from .transmitter import ChipTransmitter, Transmitter

__all__ = [
    "FEC_NAMES",
    "MAX_ANTENNAS",
    "Burst",
    "ChipReceiver",
    "ChipTransmitter",
    "OpenSymbols",
    "Packet",
    "RadioReport",
    "Receiver",
    "Transmitter",
    "UplinkFormat",
]
