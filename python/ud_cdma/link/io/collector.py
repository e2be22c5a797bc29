# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts received files together. Only one that is whole, by its CRC-32, is named user_<k>.bin."""

from __future__ import annotations

import bisect
import math
import os
import zlib
from itertools import count
from pathlib import Path
from typing import Any

from ..feedback.message import MAX_EDGES, MAX_FILES, FileState
from ..formats import PAYLOAD_BYTES
from ..report import Burst
from .files import HEADER_BYTES, FilePacket
from .outputs import claim, refuse_to_overwrite

_PART = ".part"
_NOTHING_HEARD = dict.fromkeys(["file", "length", "packets", "missing", "missing_bytes"])


class _Incoming:
    """One file. It is written as packets come, with zeros where none has."""

    def __init__(self, path: Path, first: FilePacket) -> None:
        self.path = path
        self.complete = False
        self._length, self._crc = first.length, first.crc
        # Any packet but the last tells the data in each. Until one comes, this is a guess.
        usual = PAYLOAD_BYTES - HEADER_BYTES
        self._step = max(len(first.data), first.offset if first.offset % usual else usual)
        self._arrivals = self._repeated = 0
        self._edges: list[int] = []  # where the byte ranges that have arrived start and stop
        self._told = 0  # the first of those for the next feedback

    def add(self, packet: FilePacket) -> None:
        start, stop = packet.offset, packet.offset + len(packet.data)
        self._arrivals += 1
        if start < stop < self._length:
            self._step = len(packet.data)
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

    def state(self, user: int, edges: int) -> FileState:
        """For feedback. If the ranges have more `edges`, they take turns."""
        first = self._told if self._told < len(self._edges) else 0
        self._told, some = first + edges, self._edges[first : first + edges]
        return FileState(user, self._length, self._crc, self._arrivals, self.complete, some)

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


class _UserFiles:
    """A radio's queue may still hold bursts of an earlier file, so a user can have several. The
    one heard last counts, and the others are kept under numbered names that were free.

    `force` lets it replace the file at `path`, and a partial one that was there at the start.
    """

    def __init__(self, path: Path, force: bool) -> None:
        self.files: dict[tuple[int, int], _Incoming] = {}
        self.latest: _Incoming | None = None
        self.bad = 0
        self.path, self._part, self._force = path, Path(f"{path}{_PART}"), force
        for each in self.path, self._part:
            if each.exists() and not each.is_file():
                raise OSError(f"{each} is not an ordinary file")
            refuse_to_overwrite(each, force)
        self._has_old_part = os.path.lexists(self._part)
        self._numbers = {"": count(1), _PART: count(1)}

    def add(self, packet: FilePacket) -> None:
        key = packet.length, packet.crc
        if key not in self.files:
            self.files[key] = _Incoming(self._new_part(), packet)
        file = self.latest = self.files[key]
        file.add(packet)
        if file.complete and file.path != self.path:
            if other := self._holder():
                other.move(self._numbered(""))
            if self._force or claim(self.path):
                file.move(self.path)
            elif file.path.suffix == _PART:
                file.move(self._numbered(""))

    @property
    def delivered(self) -> bool:
        return self.latest is not None and self.latest.path == self.path

    @property
    def is_foreign(self) -> bool:
        """Whether a file that was not received has this user's name, and could pass for it."""
        return not self._holder() and os.path.lexists(self.path)

    def as_dict(self) -> dict[str, Any]:
        unheard = _NOTHING_HEARD | {"complete": False, "good": 0, "repeated": 0}
        return (self.latest.as_dict() if self.latest else unheard) | {"bad": self.bad}

    def _holder(self) -> _Incoming | None:
        return next((file for file in self.files.values() if file.path == self.path), None)

    def _new_part(self) -> Path:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        if self._has_old_part:
            self._part.unlink(missing_ok=True)
            self._has_old_part = False
        return self._part if claim(self._part) else self._numbered(_PART)

    def _numbered(self, suffix: str) -> Path:
        names = (Path(f"{self.path}.{number}{suffix}") for number in self._numbers[suffix])
        return next(filter(claim, names))


class FileCollector:
    """Writes `folder`/user_<k>.bin, and user_<k>.bin.part until that is whole."""

    def __init__(self, folder: Path, users: int, *, force: bool = False) -> None:
        if folder.exists() and not folder.is_dir():
            raise NotADirectoryError(f"{folder} is not a directory")
        self._users = [_UserFiles(folder / f"user_{user}.bin", force) for user in range(users)]
        self._refusals: dict[str, None] = {}

    def add(self, burst: Burst) -> None:
        for user in burst.bad_users:
            self._users[user].bad += 1
        for user, _, data in burst.packets:
            try:
                self._users[user].add(FilePacket.read(data))
            except ValueError as error:
                self._refusals[str(error)] = None

    @property
    def complete(self) -> bool:
        return all(user.latest and user.latest.complete for user in self._users)

    def states(self) -> list[FileState]:
        """For feedback, of the users that were heard."""
        edges = min(MAX_EDGES, 2 * max(1, MAX_FILES // len(self._users)))
        users = enumerate(self._users)
        return [user.latest.state(number, edges) for number, user in users if user.latest]

    @property
    def displaced(self) -> list[Path]:
        """The whole files that have another name than their user's, as that was taken."""
        latest = (user.latest for user in self._users if not user.delivered)
        return [file.path for file in latest if file and file.complete]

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
        foreign = [str(user.path) for user in self._users if user.is_foreign]
        lists = {
            "some users sent a second file, and the last counts; also kept": others,
            "not from this reception, and left alone": foreign,
        }
        notes = (f"{text}: {', '.join(names)}" for text, names in lists.items() if names)
        return [*self._refusals, *notes]
