# SPDX-License-Identifier: GPL-3.0-or-later
"""Codecs by the names that the command line, sweeps and Companion take."""

from __future__ import annotations

import os
from fractions import Fraction

from .. import checks, model
from .codec import Codec
from .codecs import CRC, LDPC, Convolutional

NAMES = (
    *("conv", "conv-1/3", "conv-1/2", "conv-2/3", "conv-3/4"),
    *("ldpc", "ldpc-1/2", "ldpc-2/3a", "ldpc-2/3b", "ldpc-3/4a", "ldpc-3/4b", "ldpc-5/6"),
)
_CRC_BITS = 32
_WIMAX_LENGTHS = range(576, 2305, 96)


def named(fec: str | os.PathLike[str], frame_bits: int | None = None) -> Codec:
    """The codec of a name in `NAMES`, or of an alist file. "+crc" after either adds a `CRC`.

    `frame_bits` is its `info_bits`: by default 1,024 for "conv", and the most that it has for
    "ldpc". The rate is 1/2 unless the name says otherwise.
    """
    text = os.fspath(fec).strip() if isinstance(fec, (str, os.PathLike)) else ""
    crc = _CRC_BITS * text.lower().endswith("+crc")
    text = text[: -len("+crc")] if crc else text
    bits = model.checked_or_none("frame_bits", frame_bits)
    kind, _, rate = text.lower().partition("-")
    codec: Codec
    if text.lower() not in NAMES:
        if not (text.lower().endswith(".alist") or os.path.isfile(text)):
            raise ValueError(
                f"{checks.describe('fec', fec)}: must be an .alist file or one of "
                f"{', '.join(NAMES)}, with +crc after it for a CRC"
            )
        codec = LDPC.load(text)
        if bits and bits + crc != codec.info_bits:
            raise ValueError(f"frame_bits={bits}: {fec} has {codec.info_bits - crc}")
    elif kind == "conv":
        most = Convolutional.MAX_INFO_BITS - crc
        codec = Convolutional(
            checks.integer("frame_bits", bits or 1024, 1, most) + crc, rate or 0.5
        )
    else:
        share = Fraction(rate.rstrip("ab") or "1/2")
        lengths = {int(length * share) - crc: length for length in _WIMAX_LENGTHS}
        if bits and bits not in lengths:
            raise ValueError(
                f"frame_bits={bits}: {fec} has from {min(lengths)} to {max(lengths)}, "
                f"in steps of {_WIMAX_LENGTHS.step * share}"
            )
        codec = LDPC.wimax(lengths[bits or max(lengths)], rate or 0.5)
    return CRC(codec) if crc else codec
