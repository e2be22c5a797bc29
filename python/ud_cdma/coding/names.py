# SPDX-License-Identifier: GPL-3.0-or-later
"""Codecs by the names that the command line, sweeps and Companion take."""

from __future__ import annotations

import os
from fractions import Fraction

from .. import checks, model
from . import accumulate
from .codec import Codec
from .codecs import CRC, LDPC, Convolutional

NAMES = (
    *("conv", "conv-1/3", "conv-1/2", "conv-2/3", "conv-3/4"),
    *("ldpc", "ldpc-1/2", "ldpc-2/3a", "ldpc-2/3b", "ldpc-3/4a", "ldpc-3/4b", "ldpc-5/6"),
    "ira",
)
_FULL_NAMES = {"ldpc-2/3": "ldpc-2/3a", "ldpc-3/4": "ldpc-3/4a"}  # as the link calls them
_CRC_BITS = 32
_WIMAX_LENGTHS = range(576, 2305, 96)


def split_name(fec: object) -> tuple[str, bool]:
    """A name in `NAMES` or that of a file, and whether "+crc" follows it."""
    text = os.fsdecode(fec).strip() if isinstance(fec, (str, os.PathLike)) else ""
    has_crc = text.lower().endswith("+crc")
    text = text[: -len("+crc")] if has_crc else text
    name = _FULL_NAMES.get(text.lower(), text.lower())
    return name if name in NAMES else text, has_crc


def load(fec: object) -> LDPC:
    """The code in the file that `fec` names."""
    path, _ = split_name(fec)
    if not os.path.isfile(os.path.expanduser(path)):
        raise ValueError(
            f"{checks.describe('fec', fec)}: must be an alist file that exists, or one of "
            f"{', '.join(NAMES)}; with +crc after it for a CRC"
        )
    return LDPC.load(path)


def named(
    fec: str | os.PathLike[str], frame_bits: int | None = None, *, loaded: LDPC | None = None
) -> Codec:
    """The codec of a name in `NAMES`, or of an alist file. "+crc" after either adds a `CRC`.

    `frame_bits` is its `info_bits`: by default 1,024 for "conv", 8,192 for "ira", and the most that
    it has for "ldpc". The rate is 1/2 unless the name says otherwise. `loaded` stands for the file.
    """
    name, has_crc = split_name(fec)
    crc, bits = _CRC_BITS * has_crc, model.checked_or_none("frame_bits", frame_bits)
    kind, _, rate = name.partition("-")
    codec: Codec
    if name not in NAMES:
        codec = loaded or load(fec)
        if bits and bits + crc != codec.info_bits:
            raise ValueError(f"frame_bits={bits}: {fec} has {codec.info_bits - crc}")
    elif kind == "conv":
        bits = checks.integer("frame_bits", bits or 1024, 1, Convolutional.MAX_INFO_BITS - crc)
        codec = Convolutional(bits + crc, rate or "1/2")
    elif kind == "ira":
        limits = accumulate.MIN_INFO_BITS - crc, accumulate.MAX_INFO_BITS - crc
        codec = LDPC.ira(checks.integer("frame_bits", bits or 8192, *limits) + crc)
    else:
        share = Fraction(rate.rstrip("ab") or "1/2")
        lengths = {int(length * share) - crc: length for length in _WIMAX_LENGTHS}
        if bits and bits not in lengths:
            raise ValueError(
                f"frame_bits={bits}: {fec} has from {min(lengths)} to {max(lengths)}, "
                f"in steps of {_WIMAX_LENGTHS.step * share}"
            )
        codec = LDPC.wimax(lengths[bits or max(lengths)], rate or "1/2")
    return CRC(codec) if crc else codec
