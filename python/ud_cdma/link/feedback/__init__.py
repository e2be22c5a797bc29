# SPDX-License-Identifier: GPL-3.0-or-later
"""Feedback from the receiver, which keeps radios in step and tells what has arrived.

A `Reporter` makes messages of plain data, which any transport may carry to a `SteeredTransmitter`.
Nothing here reads a clock: time is counted in samples.
"""

from .listener import Listener
from .message import FileState, Message
from .reporter import Reporter
from .steering import GIVE_UP_SECONDS
from .transmitter import SteeredTransmitter

__all__ = ["GIVE_UP_SECONDS", "FileState", "Listener", "Message", "Reporter", "SteeredTransmitter"]
