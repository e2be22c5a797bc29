"""The over-the-air burst link. docs/burst-format.md specifies what it sends.

`Transmitter` and `Receiver` work on arrays; `burst_transmitter` and `burst_receiver` are blocks.
"""

from .blocks import burst_receiver, burst_transmitter
from .frames import Packet
from .layout import BurstFormat
from .receiver import Receiver
from .report import Burst, RadioReport
from .transmitter import Transmitter

__all__ = [
    "Burst",
    "BurstFormat",
    "Packet",
    "RadioReport",
    "Receiver",
    "Transmitter",
    "burst_receiver",
    "burst_transmitter",
]
