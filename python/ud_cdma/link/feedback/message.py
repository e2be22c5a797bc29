# SPDX-License-Identifier: GPL-3.0-or-later
"""The feedback message, as docs/burst-format.md specifies it. Times are in the receiver's chips."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from ... import checks
from ..formats.in_step import FRAME_NUMBERS
from ..formats.layout import MAX_RADIOS_IN_STEP

VERSION = 1
MAX_MEASUREMENTS = 16  # of one radio
MAX_FILES = 4096
MAX_EDGES = 64  # of one file
MAX_NUMBER = 2**53  # which JSON, a PMT and a float all hold
MAX_LEVEL_DB = 400


class Measurement(NamedTuple):
    """How one burst of a radio arrived."""

    radio: int
    probe: bool
    frame: int  # the radio's own number for it
    time: float  # of its middle
    carrier: float  # in cycles per chip, by the radio's own sense of I and Q
    level: float  # in dB

    @classmethod
    def read(cls, fields: Mapping[str, Any]) -> Measurement:
        return cls(
            checks.integer("radio", fields["radio"], 0, MAX_RADIOS_IN_STEP - 1),
            checks.flag("probe", fields["probe"]),
            checks.integer("frame", fields["frame"], 0, FRAME_NUMBERS - 1),
            checks.number("time", fields["time"], -MAX_NUMBER, MAX_NUMBER),
            checks.number("carrier", fields["carrier"], -1, 1),
            checks.number("level", fields["level"], -MAX_LEVEL_DB, MAX_LEVEL_DB),
        )


class FileState(NamedTuple):
    """What has arrived of the file that a user was last heard to send."""

    user: int
    length: int
    crc: int
    packets: int  # that came, repeats included
    complete: bool
    edges: Sequence[int]  # where ranges of bytes that have arrived start and stop; maybe not all

    @classmethod
    def read(cls, fields: Mapping[str, Any]) -> FileState:
        names = "user", "length", "crc", "packets"
        user, length, crc, packets = (checks.integer(n, fields[n], 0, MAX_NUMBER) for n in names)
        edges = [checks.integer("edges", e, 0, length) for e in _list(fields, "edges", MAX_EDGES)]
        if len(edges) % 2 or edges != sorted(edges):
            raise ValueError(f"{checks.describe('edges', edges)}: must be pairs, in order")
        return cls(user, length, crc, packets, checks.flag("complete", fields["complete"]), edges)


class Message(NamedTuple):
    receiver: int  # drawn when it starts
    number: int  # counts its messages
    chips: int  # this and `users` are its code's
    users: int
    time: float  # up to which it has had samples
    level: float  # in dB, at which all radios are to arrive
    measurements: Sequence[Measurement]
    files: Sequence[FileState]

    def as_dict(self) -> dict[str, Any]:
        lists = {
            "measurements": [each._asdict() for each in self.measurements],
            "files": [each._asdict() for each in self.files],
        }
        return {"version": VERSION} | self._asdict() | lists

    @classmethod
    def read(cls, fields: Any, radio: int, users: Collection[int]) -> Message:
        """The part for one radio and its users. Raises a ValueError if it is malformed."""
        try:
            if not isinstance(fields, Mapping):
                raise TypeError(f"{checks.describe('message', fields)}: must be a dict")
            if checks.integer("version", fields["version"], 0) != VERSION:
                raise ValueError(f"version={fields['version']}: this release reads {VERSION}")
            measurements = _list(fields, "measurements", MAX_MEASUREMENTS * MAX_RADIOS_IN_STEP)
            files = _list(fields, "files", MAX_FILES)
            return cls(
                checks.integer("receiver", fields["receiver"], 0, MAX_NUMBER),
                checks.integer("number", fields["number"], 0, MAX_NUMBER),
                checks.integer("chips", fields["chips"], 1),
                checks.integer("users", fields["users"], 1),
                checks.number("time", fields["time"], 0, MAX_NUMBER),
                checks.number("level", fields["level"], -MAX_LEVEL_DB, MAX_LEVEL_DB),
                [Measurement.read(each) for each in measurements if each["radio"] == radio],
                [FileState.read(each) for each in files if each["user"] in users],
            )
        except KeyError as error:
            raise ValueError(f"it has no {error}") from None
        except (TypeError, IndexError, OverflowError) as error:
            raise ValueError(str(error)) from None


def _list(fields: Mapping[str, Any], name: str, most: int) -> Sequence[Any]:
    items = fields[name]
    if not isinstance(items, list | tuple) or len(items) > most:
        raise ValueError(f"{checks.describe(name, items)}: must be a list of at most {most}")
    return items
