"""Files as packets. Each packet says where it belongs, so any that arrive can be kept."""

from __future__ import annotations

import bisect
import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from itertools import chain, repeat, zip_longest
from pathlib import Path
from typing import Any

from ... import checks
from ..phy.layout import MAX_PAYLOAD_BYTES
from ..phy.report import Burst
from ..phy.signals import Samples
from ..phy.transmitter import Transmitter

MAX_FILE_BYTES = 2**28

_MARK, _VERSION = b"F", 1
_FIELDS = struct.Struct(">cBIII")  # mark, version, offset, the file's length and its CRC-32


def file_packets(data: bytes, payload_bytes: int) -> Iterator[bytes]:
    """At least one, so that an empty file arrives too."""
    step, crc = payload_bytes - _FIELDS.size, zlib.crc32(data)
    for offset in range(0, max(1, len(data)), step):
        yield _FIELDS.pack(_MARK, _VERSION, offset, len(data), crc) + data[offset : offset + step]


class FileSender:
    """The bursts that carry one file for each user of a radio, `repeats` times (0: for ever)."""

    def __init__(self, transmitter: Transmitter, paths: Sequence[Path], repeats: int = 1) -> None:
        self._transmitter, self._repeats = transmitter, checks.integer("repeat", repeats, 0)
        self._size = checks.integer(
            "payload_bytes", transmitter.format.payload_bytes, _FIELDS.size + 1, MAX_PAYLOAD_BYTES
        )
        if len(paths) != len(transmitter.users):
            raise ValueError(
                f"{len(paths)} file(s) given, but radio {transmitter.radio} of "
                f"{transmitter.format.radios} carries {len(transmitter.users)} users of code "
                f"{transmitter.format.code.name}: give one file for each, which may be empty"
            )
        self._files = [_read(path) for path in paths]
        longest = max(1, *map(len, self._files))
        self.bursts = math.ceil(longest / (self._size - _FIELDS.size)) * repeats

    def __iter__(self) -> Iterator[Samples]:
        for packets in zip_longest(*map(self._packets, self._files)):
            payloads = zip(self._transmitter.users, packets, strict=True)
            yield self._transmitter.burst({user: data for user, data in payloads if data})

    def _packets(self, data: bytes) -> Iterator[bytes]:
        copies = repeat(data, self._repeats) if self._repeats else repeat(data)
        return chain.from_iterable(file_packets(copy, self._size) for copy in copies)


def _read(path: Path) -> bytes:
    with path.open("rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise ValueError(f"{path} is too long: a file may have {MAX_FILE_BYTES} bytes")
    return data


class IncomingFile:
    """One user's file. It is written as packets come, with zeros where none has."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.length: int | None = None  # until a packet tells
        self.good = self.bad = 0
        self._crc = self._step = 0
        self._edges: list[int] = []  # where the stretches that have arrived start and stop

    def add(self, packet: bytes, payload_bytes: int) -> None:
        if len(packet) < _FIELDS.size or packet[:1] != _MARK:
            raise ValueError("some packets hold no file: they did not come from `ud-cdma tx`")
        _, version, offset, length, crc = _FIELDS.unpack_from(packet)
        data = packet[_FIELDS.size :]
        if version != _VERSION:
            raise ValueError(
                f"some file packets have version {version}, and this receiver reads version "
                f"{_VERSION}: update gr-ud_cdma"
            )
        if not offset + len(data) <= length <= MAX_FILE_BYTES:
            raise ValueError("some file packets lie outside their file")
        if self.length is None:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("wb") as file:
                file.truncate(length)
            self.length, self._crc = length, crc
            self._step = max(1, payload_bytes - _FIELDS.size)
        if (length, crc) != (self.length, self._crc):
            raise ValueError("some packets belong to a second file of their user: kept the first")
        with self.path.open("r+b") as file:
            file.seek(offset)
            file.write(data)
        self.good += 1
        stop = offset + len(data)
        low, high = bisect.bisect_left(self._edges, offset), bisect.bisect_right(self._edges, stop)
        self._edges[low:high] = [offset] * (low % 2 == 0) + [stop] * (high % 2 == 0)

    @property
    def gaps(self) -> list[tuple[int, int]]:
        """The bytes that are missing, each stretch from its first to its last."""
        edges = [0, *self._edges, self.length or 0]
        pairs = zip(edges[::2], edges[1::2], strict=True)
        return [(start, stop - 1) for start, stop in pairs if start < stop]

    @property
    def complete(self) -> bool:
        return self._edges == [0, self.length]

    def as_dict(self) -> dict[str, Any]:
        heard = self.length is not None
        missing = sum((last - first) // self._step + 1 for first, last in self.gaps)
        return {
            "file": str(self.path) if heard else None,
            "length": self.length,
            "complete": self.complete,
            "good": self.good,
            "bad": self.bad,
            "missing": missing if heard else None,
            "missing_bytes": self.gaps if heard else None,
        }


class FileCollector:
    """Writes `folder`/user_<k>.bin. `problems` says why any packets were left out."""

    def __init__(self, folder: Path, users: int, *, force: bool = False) -> None:
        self.files = [IncomingFile(folder / f"user_{user}.bin") for user in range(users)]
        self.problems: set[str] = set()
        if folder.exists() and not folder.is_dir():
            raise NotADirectoryError(f"{folder} is not a directory")
        for file in self.files:
            refuse_to_overwrite(file.path, force)

    def add(self, burst: Burst) -> None:
        for user in burst.bad_users:
            self.files[user].bad += 1
        for user, _, data in burst.packets:
            try:
                self.files[user].add(data, burst.payload_bytes)
            except ValueError as error:
                self.problems.add(str(error))

    @property
    def complete(self) -> bool:
        return all(file.complete for file in self.files)

    def finish(self) -> None:
        """Once any file is new, an old one among them would pass for received: remove it."""
        unheard = [file for file in self.files if file.length is None]
        if len(unheard) < len(self.files):
            for file in unheard:
                file.path.unlink(missing_ok=True)


def refuse_to_overwrite(path: Path, force: bool) -> None:
    if path.exists() and not force:
        raise FileExistsError(f"{path} exists: give --force to overwrite it")
