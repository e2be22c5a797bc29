# SPDX-License-Identifier: GPL-3.0-or-later
"""Error-correcting codes with soft output, and the loop that joins them to a detector."""

from .codec import Codec, Decoded
from .codecs import CRC, LDPC, Convolutional
from .framing import interleaver

__all__ = ["CRC", "LDPC", "Codec", "Convolutional", "Decoded", "interleaver"]
