# SPDX-License-Identifier: GPL-3.0-or-later
"""Codecs by the names that the command line, sweeps and Companion take."""

from __future__ import annotations

import math
import os
import re
from fractions import Fraction

from .. import checks, model
from . import accumulate, nr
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
    "nr": "nr-1/2",
    "nr-1/5": "nr-1/5",
    "nr-1/3": "nr-1/3",
    "nr-2/3": "nr-2/3",
    "nr-3/4": "nr-3/4",
}
#: As results store them: in full, or with no rate for 1/2. NR takes other rates too.
NAMES = tuple(sorted({*FULL_NAMES.values(), *(name for name in FULL_NAMES if name.isalpha())}))

_WITH_CRC = re.compile(r"(.*)\+crc(\d{0,9})", re.IGNORECASE)
_NR = re.compile(r"nr-[1-9]\d{0,3}/[1-9]\d{0,3}")
_WIMAX_LENGTHS = range(576, 2305, 96)  # those that IEEE 802.16e defines


def is_built_in(name: str) -> bool:
    """Whether a name from `split_name` is not that of a file."""
    return name in NAMES or bool(_NR.fullmatch(name))


def split_name(fec: object) -> tuple[str, int]:
    """A built-in name or that of a file, and the bits of the CRC that follows it, or 0."""
    text = os.fsdecode(fec).strip() if isinstance(fec, (str, os.PathLike)) else ""
    crc = 0
    if found := _WITH_CRC.fullmatch(text):
        text, crc = found[1], int(found[2] or 32)
        if crc not in CRC.SIZES:
            raise ValueError(f"{checks.describe('fec', fec)}: a CRC has 11, 16, 24 or 32 bits")
    name = text.lower()
    return name if is_built_in(name) else FULL_NAMES.get(name, text), crc


def load(fec: object) -> LDPC:
    """The code in the file that `fec` names."""
    path, _ = split_name(fec)
    if not os.path.isfile(os.path.expanduser(path)):
        raise ValueError(
            f"{checks.describe('fec', fec)}: must be an alist file that exists, or one of "
            f"{', '.join(NAMES)}; with +crc, +crc11, +crc16 or +crc24 after it for a CRC. "
            "A .qc file will do too, and nr takes any fraction"
        )
    return LDPC.load(path)


def wimax_lengths(fec: str) -> dict[int, int]:
    """For one of the names with "ldpc": from each `frame_bits` that it has to its coded bits."""
    name, crc = split_name(fec)
    rate = Fraction(name.partition("-")[2].rstrip("ab") or "1/2")
    return {int(length * rate) - crc: length for length in _WIMAX_LENGTHS}


def named(
    fec: str | os.PathLike[str], frame_bits: int | None = None, *, loaded: LDPC | None = None
) -> Codec:
    """The codec of a name in `NAMES`, of "nr-" and any fraction, or of a file for `LDPC.load`.

    "+crc" after it adds a `CRC` of 32 bits, and "+crc11", "+crc16" or "+crc24" a shorter one.
    `frame_bits` is its `info_bits`: by default 1,024 for "conv" and "nr", 8,192 for "ira", and the
    most that it has for "ldpc". The rate is 1/2 unless the name says otherwise, and counts the CRC
    as information. `loaded` stands for the file.
    """
    name, crc = split_name(fec)
    bits = model.checked_or_none("frame_bits", frame_bits)
    kind, _, rate = name.partition("-")
    codec: Codec
    if not is_built_in(name):
        codec = loaded or load(fec)
        if bits and bits + crc != codec.info_bits:
            raise ValueError(f"frame_bits={bits}: {fec} has {codec.info_bits - crc}")
    elif kind == "conv":
        bits = checks.integer("frame_bits", bits or 1024, 1, Convolutional.MAX_INFO_BITS - crc)
        codec = Convolutional(bits + crc, rate or "1/2")
    elif kind == "ira":
        limits = accumulate.MIN_INFO_BITS - crc, accumulate.MAX_INFO_BITS - crc
        codec = LDPC.ira(checks.integer("frame_bits", bits or 8192, *limits) + crc)
    elif kind == "nr":
        limits = nr.MIN_INFO_BITS - crc, nr.MAX_INFO_BITS - crc
        bits = checks.integer("frame_bits", bits or 1024, *limits) + crc
        with checks.errors_of(checks.describe("fec", fec)):
            codec = LDPC.nr(bits, math.ceil(bits / Fraction(rate or "1/2")), name=name)
    else:
        lengths = wimax_lengths(str(fec))
        if bits and bits not in lengths:
            first, second, *_, last = lengths
            raise ValueError(
                f"frame_bits={bits}: {fec} has from {first} to {last}, in steps of {second - first}"
            )
        codec = LDPC.wimax(lengths[bits or max(lengths)], rate or "1/2")
    return CRC(codec, bits=crc) if crc else codec
