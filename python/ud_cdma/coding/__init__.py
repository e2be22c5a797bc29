# SPDX-License-Identifier: GPL-3.0-or-later
"""Error-correcting codes with soft output, and the loop that joins them to a detector."""

from .codec import Codec, Decoded
from .codecs import CRC, LDPC, Convolutional
from .evolution import Prediction, predict, threshold_db
from .extrinsic import LoopDetector
from .framing import coded_bits, encode, interleaver
from .limit import limit_db
from .loop import DEFAULT_ROUNDS, DETECTORS, FrameDecoder, Frames, decode
from .names import NAMES, named

__all__ = [
    "CRC",
    "DEFAULT_ROUNDS",
    "DETECTORS",
    "LDPC",
    "NAMES",
    "Codec",
    "Convolutional",
    "Decoded",
    "FrameDecoder",
    "Frames",
    "LoopDetector",
    "Prediction",
    "coded_bits",
    "decode",
    "encode",
    "interleaver",
    "limit_db",
    "named",
    "predict",
    "threshold_db",
]
