# SPDX-License-Identifier: GPL-3.0-or-later
"""Codecs by the names that the command line, sweeps and Companion take."""

from __future__ import annotations

import os
from fractions import Fraction

from .. import checks, model
from . import accumulate
from .codec import Codec
from .codecs import CRC, LDPC, Convolutional

#: Each codec's short name, and its full one. A burst's header numbers the first eight by their
#: places here, so new ones go last.
FULL_NAMES = {
    "conv": "conv-1/2",
    "conv-1/3": "conv-1/3",
    "conv-2/3": "conv-2/3",
    "conv-3/4": "conv-3/4",
    "ldpc": "ldpc-1/2",
    "ldpc-2/3": "ldpc-2/3a",
    "ldpc-3/4": "ldpc-3/4a",
    "ldpc-5/6": "ldpc-5/6",
    "ldpc-2/3b": "ldpc-2/3b",
    "ldpc-3/4b": "ldpc-3/4b",
    "ira": "ira",
}
#: As results store them: in full, or with no rate for 1/2.
NAMES = tuple(sorted({*FULL_NAMES.values(), *(name for name in FULL_NAMES if name.isalpha())}))

_CRC_BITS = 32
_WIMAX_LENGTHS = range(576, 2305, 96)  # those that IEEE 802.16e defines


def split_name(fec: object) -> tuple[str, bool]:
    """A name in `NAMES` or that of a file, and whether "+crc" follows it."""
    text = os.fsdecode(fec).strip() if isinstance(fec, (str, os.PathLike)) else ""
    has_crc = text.lower().endswith("+crc")
    text = text[: -len("+crc")] if has_crc else text
    name = text.lower()
    return name if name in NAMES else FULL_NAMES.get(name, text), has_crc


def load(fec: object) -> LDPC:
    """The code in the file that `fec` names."""
    path, _ = split_name(fec)
    if not os.path.isfile(os.path.expanduser(path)):
        raise ValueError(
            f"{checks.describe('fec', fec)}: must be an alist file that exists, or one of "
            f"{', '.join(NAMES)}; with +crc after it for a CRC"
        )
    return LDPC.load(path)


def wimax_lengths(fec: str) -> dict[int, int]:
    """For one of the names with "ldpc": from each `frame_bits` that it has to its coded bits."""
    name, has_crc = split_name(fec)
    rate = Fraction(name.partition("-")[2].rstrip("ab") or "1/2")
    return {int(length * rate) - _CRC_BITS * has_crc: length for length in _WIMAX_LENGTHS}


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
        lengths = wimax_lengths(str(fec))
        if bits and bits not in lengths:
            first, second, *_, last = lengths
            raise ValueError(
                f"frame_bits={bits}: {fec} has from {first} to {last}, in steps of {second - first}"
            )
        codec = LDPC.wimax(lengths[bits or max(lengths)], rate or "1/2")
    return CRC(codec) if crc else codec
