# SPDX-License-Identifier: GPL-3.0-or-later
"""Live data: user k's UDP datagrams go in, and come out whole, at a first port plus k."""

from __future__ import annotations

import selectors
import socket
import struct
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ... import checks
from ..phy.layout import MAX_PAYLOAD_BYTES
from ..phy.report import Burst
from ..phy.transmitter import Transmitter

MAX_WAITING = 4096  # packets for each user: two minutes of 8x13

_MARK, _VERSION = b"D", 1
_FIELDS = struct.Struct(">cBHHHI")  # mark, version, the datagram's number, offset, length, CRC-32
_NUMBERS = 2**16
_LONGEST = 2**16 - 1
_BATCH = 256  # datagrams read from a port for each burst, so that a flood cannot stop the bursts


class Ports(NamedTuple):
    first: int
    host: str = "127.0.0.1"

    def resolve(self, users: int) -> tuple[socket.AddressFamily, list[tuple[Any, ...]]]:
        """The address family, and each user's address."""
        checks.integer("udp port", self.first, 1, 2**16 - users)
        try:
            family, *_, address = socket.getaddrinfo(self.host, None, type=socket.SOCK_DGRAM)[0]
        except (OSError, UnicodeError) as error:
            raise ValueError(f"udp host={self.host!r}: {error}") from None
        return family, [(address[0], self.first + user, *address[2:]) for user in range(users)]


def fragments(datagram: bytes, number: int, payload_bytes: int) -> list[bytes]:
    step, crc = payload_bytes - _FIELDS.size, zlib.crc32(datagram)
    return [
        _FIELDS.pack(_MARK, _VERSION, number % _NUMBERS, offset, len(datagram), crc)
        + datagram[offset : offset + step]
        for offset in range(0, max(1, len(datagram)), step)
    ]


class DatagramSender:
    """Each burst's packets, by user, for ever: none, if nothing comes within `wait` seconds.

    `taken` counts the datagrams, and `dropped` those that found their user's queue full.
    """

    def __init__(
        self, transmitter: Transmitter, ports: Ports, sockets: ExitStack, wait: float
    ) -> None:
        self._size = checks.integer(
            "payload_bytes", transmitter.format.payload_bytes, _FIELDS.size + 1, MAX_PAYLOAD_BYTES
        )
        self._wait = wait
        self._waiting: dict[int, deque[bytes]] = {user: deque() for user in transmitter.users}
        self._numbers = dict.fromkeys(transmitter.users, 0)
        self.dropped = 0
        self._selector = sockets.enter_context(selectors.DefaultSelector())
        family, addresses = ports.resolve(transmitter.format.code.users)
        for user in transmitter.users:
            port = sockets.enter_context(socket.socket(family, socket.SOCK_DGRAM))
            try:
                port.bind(addresses[user])
            except OSError as error:
                place = f"{ports.host}:{ports.first + user}"
                raise OSError(f"cannot listen on {place}, for user {user}: {error}") from None
            self._selector.register(port, selectors.EVENT_READ, (user, port))

    @property
    def taken(self) -> int:
        return sum(self._numbers.values())

    @property
    def unsent(self) -> int:
        """The datagrams of which some part still waits."""
        queues = self._waiting.values()
        return sum(len({_FIELDS.unpack_from(packet)[2] for packet in queue}) for queue in queues)

    def __iter__(self) -> Iterator[dict[int, bytes]]:
        while True:
            self._selector.select(0 if any(self._waiting.values()) else self._wait)
            for _ in range(_BATCH):
                if not (ready := self._selector.select(0)):
                    break
                for key, _ in ready:
                    user, port = key.data
                    self._queue(user, port.recv(_LONGEST))
            yield {user: queue.popleft() for user, queue in self._waiting.items() if queue}

    def _queue(self, user: int, datagram: bytes) -> None:
        if len(self._waiting[user]) < MAX_WAITING:
            self._waiting[user] += fragments(datagram, self._numbers[user], self._size)
        else:
            self.dropped += 1
        self._numbers[user] += 1  # the receiver then counts a dropped one as lost


@dataclass
class _User:
    datagrams: int = 0
    size: int = 0  # of those, in bytes
    begun: int = 0  # as their numbers tell, heard or not
    bad: int = 0
    label: tuple[int, ...] = ()  # of the latest: its number, length and CRC
    parts: bytearray = field(default_factory=bytearray)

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
            ahead = (number - self.label[0]) % _NUMBERS if self.label else 1
            self.begun += ahead if 0 < ahead < _NUMBERS // 2 else 1  # else the sender started anew
            self.label, self.parts = (number, length, crc), bytearray()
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
        self._users = [_User() for _ in range(users)]
        self._refusals: dict[str, None] = {}

    def add(self, burst: Burst) -> None:
        for user in burst.bad_users:
            self._users[user].bad += 1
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
        return 0 < sum(user.begun for user in users) == sum(user.datagrams for user in users)

    @property
    def users(self) -> list[dict[str, Any]]:
        return [
            {"user": number, "port": address[1], "datagrams": user.datagrams, "bytes": user.size}
            | {"lost": user.begun - user.datagrams, "bad": user.bad}
            | {"complete": user.begun == user.datagrams}
            for number, (user, address) in enumerate(zip(self._users, self._addresses, strict=True))
        ]

    @property
    def problems(self) -> list[str]:
        return list(self._refusals)
