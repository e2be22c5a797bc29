# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts received files together. Only one that is whole, by its CRC-32, is named user_<k>.bin."""

from __future__ import annotations

import bisect
import math
import re
import zlib
from pathlib import Path
from typing import Any

from ..phy.report import Burst
from .files import HEADER_BYTES, FilePacket, refuse_to_overwrite

_OUR_NAMES = re.compile(r"user_(\d+)\.bin(\.\d+)?(\.part)?")
_NOTHING_HEARD = dict.fromkeys(["file", "length", "packets", "missing", "missing_bytes"])


class _Incoming:
    """One file. It is written as packets come, with zeros where none has."""

    def __init__(self, path: Path, first: FilePacket, payload_bytes: int) -> None:
        self.path = Path(f"{path}.part")
        self.complete = False
        self._length, self._crc = first.length, first.crc
        self._step = max(1, payload_bytes - HEADER_BYTES)
        self._repeated = 0
        self._edges: list[int] = []  # where the stretches that have arrived start and stop
        self.path.write_bytes(b"")

    def add(self, packet: FilePacket) -> None:
        start, stop = packet.offset, packet.offset + len(packet.data)
        low, high = bisect.bisect_left(self._edges, start), bisect.bisect_right(self._edges, stop)
        edges = [start] * (low % 2 == 0) + [stop] * (high % 2 == 0)
        if self._edges[low:high] == edges:
            self._repeated += 1
            return
        with self.path.open("r+b") as file:
            file.seek(start)
            file.write(packet.data)
        self._edges[low:high] = edges
        if self._edges == [0, self._length]:
            self.complete = zlib.crc32(self.path.read_bytes()) == self._crc
            if not self.complete:
                self._edges = []  # any byte may be the wrong one, and a repeat may mend it
                raise ValueError(f"{self.path} had all its bytes, but failed the file's CRC-32")

    def move(self, path: Path) -> None:
        self.path = self.path.replace(path)

    def as_dict(self) -> dict[str, Any]:
        edges = [0, *self._edges, self._length]
        pairs = zip(edges[::2], edges[1::2], strict=True)
        gaps = [(start, stop - 1) for start, stop in pairs if start < stop]
        packets = max(1, math.ceil(self._length / self._step))
        missing = min(packets, sum((last - first) // self._step + 1 for first, last in gaps))
        return {
            "file": str(self.path),
            "length": self._length,
            "complete": self.complete,
            "packets": packets,
            "good": packets - missing,
            "repeated": self._repeated,
            "missing": missing,
            "missing_bytes": gaps,
        }


class _User:
    """A radio's queue may still hold bursts of an earlier file, so a user can have several. The
    one heard last counts, and the others are kept under numbered names."""

    def __init__(self, path: Path) -> None:
        self.files: dict[tuple[int, int], _Incoming] = {}
        self.latest: _Incoming | None = None
        self.bad = 0
        self._path = path

    def add(self, packet: FilePacket, payload_bytes: int) -> None:
        key = packet.length, packet.crc
        if key not in self.files:
            name = Path(f"{self._path}.{len(self.files) + 1}") if self.files else self._path
            self.files[key] = _Incoming(name, packet, payload_bytes)
        file = self.latest = self.files[key]
        file.add(packet)
        if file.complete and file.path != self._path:
            for number, other in enumerate(self.files.values(), 1):
                if other.path == self._path:
                    other.move(Path(f"{self._path}.{number}"))
            file.move(self._path)

    def as_dict(self) -> dict[str, Any]:
        unheard = _NOTHING_HEARD | {"complete": False, "good": 0, "repeated": 0}
        return (self.latest.as_dict() if self.latest else unheard) | {"bad": self.bad}


class FileCollector:
    """Writes `folder`/user_<k>.bin, and user_<k>.bin.part until that is whole."""

    def __init__(self, folder: Path, users: int, *, force: bool = False) -> None:
        if folder.exists() and not folder.is_dir():
            raise NotADirectoryError(f"{folder} is not a directory")
        self._folder = folder
        self._users = [_User(folder / f"user_{user}.bin") for user in range(users)]
        self._refusals: dict[str, None] = {}
        self._old = [
            path
            for path in sorted(folder.glob("user_*"))
            if (ours := _OUR_NAMES.fullmatch(path.name)) and int(ours[1]) < users
        ]
        for path in self._old:
            refuse_to_overwrite(path, force)

    def add(self, burst: Burst) -> None:
        for user in burst.bad_users:
            self._users[user].bad += 1
        for user, _, data in burst.packets:
            try:
                packet = FilePacket.read(data)
                self._make_room()
                self._users[user].add(packet, burst.payload_bytes)
            except ValueError as error:
                self._refusals[str(error)] = None

    @property
    def complete(self) -> bool:
        return all(user.latest and user.latest.complete for user in self._users)

    @property
    def users(self) -> list[dict[str, Any]]:
        """The report on each. Its good and missing packets add up to its file's."""
        return [{"user": number} | user.as_dict() for number, user in enumerate(self._users)]

    @property
    def problems(self) -> list[str]:
        others = [
            f"{file.path} ({'whole' if file.complete else 'incomplete'})"
            for user in self._users
            for file in user.files.values()
            if file is not user.latest
        ]
        kept = f"some users sent a second file, and the last counts; also kept: {', '.join(others)}"
        return [*self._refusals, *([kept] if others else [])]

    def _make_room(self) -> None:
        """Once any file is new, an old one beside it would pass for received."""
        self._folder.mkdir(parents=True, exist_ok=True)
        while self._old:
            self._old.pop().unlink(missing_ok=True)
