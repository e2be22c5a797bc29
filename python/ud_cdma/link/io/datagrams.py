# SPDX-License-Identifier: GPL-3.0-or-later
"""Live data: user k's UDP datagrams go in, and come out whole, at a first port plus k."""

from __future__ import annotations

import math
import socket
import struct
import zlib
from collections import deque
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

from ... import checks
from ..formats import MAX_PAYLOAD_BYTES, PAYLOAD_BYTES
from ..report import Burst
from ..transmitter import Transmitter
from .inbox import NUMBERS, Inbox, Ports

_MARK, _VERSION = b"D", 1
_FIELDS = struct.Struct(">cBHHHI")  # mark, version, the datagram's number, offset, length, CRC-32
_CLOSING = 2**16 - 1  # an offset past any datagram: the packet only names the sender's last one


def fragments(datagram: bytes, number: int, payload_bytes: int) -> list[bytes]:
    step, crc = payload_bytes - _FIELDS.size, zlib.crc32(datagram)
    return [
        _FIELDS.pack(_MARK, _VERSION, number % NUMBERS, offset, len(datagram), crc)
        + datagram[offset : offset + step]
        for offset in range(0, max(1, len(datagram)), step)
    ]


class DatagramSender:
    """Cuts the datagrams that come to the ports into each burst's packets. `sent` counts those
    whose last packet has been given."""

    def __init__(self, transmitter: Transmitter, ports: Ports, sockets: ExitStack) -> None:
        self._size = checks.integer(
            "payload_bytes", transmitter.format.payload_bytes, _FIELDS.size + 1, MAX_PAYLOAD_BYTES
        )
        self.inbox = Inbox(ports, transmitter.users, transmitter.format.code.users, sockets)
        self._parts: dict[int, deque[bytes]] = {user: deque() for user in transmitter.users}
        self._latest: dict[int, bytes] = {}  # packet
        self.sent = 0

    @property
    def dropped(self) -> int:
        """The datagrams that found no room: in the kernel's queue, or in ours."""
        return sum(port.dropped + port.overflowed for port in self.inbox.ports.values())

    @property
    def unsent(self) -> int:
        """The datagrams of which some part still waits."""
        ports = self.inbox.ports.items()
        return sum(len(port.waiting) + bool(self._parts[user]) for user, port in ports)

    def packets(self, wait: float = 0) -> dict[int, bytes]:
        """The next burst's, by user: none, if nothing comes within `wait` seconds."""
        self.inbox.wait(0 if any(self._parts.values()) else wait)
        packets = {}
        for user, parts in self._parts.items():
            if not parts and (taken := self.inbox.take(user)):
                parts += fragments(taken[1], taken[0], self._size)
            if parts:
                packets[user] = parts.popleft()
                self.sent += not parts
        self._latest |= packets
        return packets

    def closing_packets(self) -> dict[int, bytes]:
        """They give each user's last number, so the receiver counts the losses up to the end."""
        packets = {}
        for user, port in self.inbox.ports.items():
            if port.last_number >= 0:
                *_, length, crc = _FIELDS.unpack_from(self._latest.get(user, bytes(_FIELDS.size)))
                number = port.last_number % NUMBERS
                packets[user] = _FIELDS.pack(_MARK, _VERSION, number, _CLOSING, length, crc)
        return packets


@dataclass
class _UserDatagrams:
    datagrams: int = 0
    size: int = 0  # of those, in bytes
    begun: int = 0  # as their numbers tell, heard or not
    bad: int = 0
    last_bad: int = 0  # of those, since the latest packet
    label: tuple[int, ...] = ()  # of the latest: its number, length and CRC
    parts: bytearray = field(default_factory=bytearray)
    step: int = PAYLOAD_BYTES - _FIELDS.size  # the data in each packet but a datagram's last
    packets: int = 1  # that the latest takes
    packets_due: int = 0  # of those

    @property
    def lost(self) -> int:
        return self.begun + self._last_lost - self.datagrams

    @property
    def _last_lost(self) -> int:
        """No number tells of the last bad frames. They count as datagrams like the latest."""
        return math.ceil(max(0, self.last_bad - self.packets_due) / self.packets)

    def add(self, packet: bytes) -> bytes | None:
        """The datagram that this fragment completes."""
        if len(packet) < _FIELDS.size or packet[:1] != _MARK:
            raise ValueError("some packets hold no datagram: if they are files, give --to")
        _, version, number, offset, length, crc = _FIELDS.unpack_from(packet)
        if version != _VERSION:
            raise ValueError(
                f"some datagram packets have version {version}, and this receiver reads version "
                f"{_VERSION}: update gr-ud_cdma"
            )
        if (number, length, crc) != self.label or not offset:
            ahead = (number - self.label[0]) % NUMBERS if self.label else 0
            is_anew = not 0 < ahead < NUMBERS // 2  # a sender starts at 0
            self.begun += max(number, self._last_lost * bool(self.label)) + 1 if is_anew else ahead
            self.label, self.parts = (number, length, crc), bytearray()
        size = len(packet) - _FIELDS.size
        self.step = size if size and offset + size < length else max(size, self.step)
        self.last_bad, self.packets = 0, max(1, math.ceil(length / self.step))
        self.packets_due = max(0, self.packets - offset // self.step - 1)
        if offset != len(self.parts):
            return None
        self.parts += packet[_FIELDS.size :]
        if (len(self.parts), zlib.crc32(self.parts)) != (length, crc):
            return None
        self.datagrams, self.size = self.datagrams + 1, self.size + length
        return bytes(self.parts)


class DatagramCollector:
    """Sends on each datagram that arrives whole, and counts the others as lost."""

    def __init__(self, ports: Ports, users: int, sockets: ExitStack) -> None:
        family, self._addresses = ports.resolve(users)
        self._socket = sockets.enter_context(socket.socket(family, socket.SOCK_DGRAM))
        self._users = [_UserDatagrams() for _ in range(users)]
        self._refusals: dict[str, None] = {}

    def add(self, burst: Burst) -> None:
        for user in burst.bad_users:
            self._users[user].bad += 1
            self._users[user].last_bad += 1
        for user, _, data in burst.packets:
            try:
                if (datagram := self._users[user].add(data)) is not None:
                    self._socket.sendto(datagram, self._addresses[user])
            except ValueError as error:
                self._refusals[str(error)] = None

    @property
    def complete(self) -> bool:
        """Whether any datagram came, and none is known to be lost."""
        users = self._users
        return any(user.datagrams for user in users) and not any(user.lost for user in users)

    @property
    def users(self) -> list[dict[str, Any]]:
        return [
            {"user": number, "port": address[1], "datagrams": user.datagrams, "bytes": user.size}
            | {"lost": user.lost, "bad": user.bad, "complete": not user.lost}
            for number, (user, address) in enumerate(zip(self._users, self._addresses, strict=True))
        ]

    @property
    def problems(self) -> list[str]:
        return list(self._refusals)
