# SPDX-License-Identifier: GPL-3.0-or-later
"""Files as packets. Each packet says where it belongs, so any that arrive can be kept."""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from itertools import chain, repeat, zip_longest
from pathlib import Path
from typing import NamedTuple

from ... import checks
from ...codes.storage import read_limited
from ..formats import MAX_PAYLOAD_BYTES
from ..transmitter import Transmitter

MAX_FILE_BYTES = 2**28

_MARK, _VERSION = b"F", 1
_FIELDS = struct.Struct(">cBIII")  # mark, version, offset, the file's length and its CRC-32
HEADER_BYTES = _FIELDS.size


class FilePacket(NamedTuple):
    offset: int
    length: int  # this and the CRC are the whole file's
    crc: int
    data: bytes

    @classmethod
    def read(cls, packet: bytes) -> FilePacket:
        if len(packet) < HEADER_BYTES or packet[:1] != _MARK:
            raise ValueError("some packets hold no file: if they are datagrams, give --udp")
        _, version, offset, length, crc = _FIELDS.unpack_from(packet)
        data = packet[HEADER_BYTES:]
        if version != _VERSION:
            raise ValueError(
                f"some file packets have version {version}, and this receiver reads version "
                f"{_VERSION}: update gr-ud_cdma"
            )
        if not offset + len(data) <= length <= MAX_FILE_BYTES:
            raise ValueError("some file packets lie outside their file")
        return cls(offset, length, crc, data)


def file_packet(data: bytes, crc: int, offset: int, size: int) -> bytes:
    return _FIELDS.pack(_MARK, _VERSION, offset, len(data), crc) + data[offset : offset + size]


def file_packets(data: bytes, payload_bytes: int) -> Iterator[bytes]:
    """At least one, so that an empty file arrives too."""
    step, crc = payload_bytes - HEADER_BYTES, zlib.crc32(data)
    for offset in range(0, max(1, len(data)), step):
        yield file_packet(data, crc, offset, step)


class FileSender:
    """Each burst's packets, by user, for one file a user sent `repeats` times (0: for ever)."""

    def __init__(self, transmitter: Transmitter, paths: Sequence[Path], repeats: int = 1) -> None:
        self.users, self.repeats = transmitter.users, checks.integer("repeat", repeats, 0)
        self.payload_bytes = checks.integer(
            "payload_bytes", transmitter.format.payload_bytes, HEADER_BYTES + 1, MAX_PAYLOAD_BYTES
        )
        if len(paths) != len(self.users):
            raise ValueError(
                f"{len(paths)} file(s) given, but radio {transmitter.radio} of "
                f"{transmitter.format.radios} carries {len(self.users)} users of code "
                f"{transmitter.format.code.name}: give one file for each, which may be empty"
            )
        self.files = [read_limited(path, MAX_FILE_BYTES) for path in paths]
        longest = max(1, *map(len, self.files))
        self.bursts = math.ceil(longest / (self.payload_bytes - HEADER_BYTES)) * repeats

    def __iter__(self) -> Iterator[dict[int, bytes]]:
        for packets in zip_longest(*map(self._packets, self.files)):
            yield {user: data for user, data in zip(self.users, packets, strict=True) if data}

    def _packets(self, data: bytes) -> Iterator[bytes]:
        copies = repeat(data, self.repeats) if self.repeats else repeat(data)
        return chain.from_iterable(file_packets(copy, self.payload_bytes) for copy in copies)
