# SPDX-License-Identifier: GPL-3.0-or-later
"""The over-the-air burst link. docs/burst-format.md specifies what it sends.

`Transmitter` and `Receiver` work on arrays; `ud_cdma.burst_transmitter` and `burst_receiver` are
the blocks on them.
"""

from .phy.frames import Packet
from .phy.layout import BurstFormat
from .phy.receiver import Receiver
from .phy.report import Burst, RadioReport
from .phy.transmitter import Transmitter
from .phy.uplink.layout import FEC_NAMES, UplinkFormat

__all__ = [
    "FEC_NAMES",
    "Burst",
    "BurstFormat",
    "Packet",
    "RadioReport",
    "Receiver",
    "Transmitter",
    "UplinkFormat",
]
