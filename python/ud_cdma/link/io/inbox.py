# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the users' UDP ports all the time, in a thread, and counts every datagram that is lost."""

from __future__ import annotations

import selectors
import socket
import struct
import threading
from collections import deque
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ... import checks

MAX_WAITING = 4096  # datagrams for each user
MAX_WAITING_BYTES = 2**28  # for all users together: 4,096 of the longest
NUMBERS = 2**16  # after which the datagrams' numbers wrap

_LONGEST = 2**16 - 1
_KERNEL_QUEUE = 2**23  # bytes asked for each port; Linux grants up to net.core.rmem_max
# Linux's socket option, and SK_MEMINFO_DROPS, the ninth of its counts. Python names neither.
_SO_MEMINFO, _DROPS = 55, struct.Struct("32xI")
_POLL_SECONDS = 0.05  # how soon the thread sees that it is to end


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


@dataclass
class _Port:
    socket: socket.socket
    waiting: deque[tuple[int, bytes]] = field(default_factory=deque)  # each with its number
    read: int = 0
    dropped: int = 0  # for want of room in `waiting`
    overflowed: int = 0  # dropped by the kernel
    last_kept: int = -1  # its number
    skipped: int = 0  # lost since that one

    @property
    def last_number(self) -> int:
        """Lost datagrams have numbers too, so that the receiver counts them. It would take a leap
        of half the numbers for a new start."""
        return self.last_kept + min(self.skipped, NUMBERS // 2 - 2)

    def count_overflows(self) -> None:
        (total,) = _DROPS.unpack(
            self.socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _DROPS.size)
        )
        self.skipped += total - self.overflowed
        self.overflowed = total


class Inbox:
    """The datagrams of `users`, of all the `user_count` that the ports are for."""

    def __init__(
        self, ports: Ports, users: Sequence[int], user_count: int, sockets: ExitStack
    ) -> None:
        self.ports: dict[int, _Port] = {}
        self._bytes_in = self._bytes_out = 0  # each is written by one thread
        self._selector = sockets.enter_context(selectors.DefaultSelector())
        family, addresses = ports.resolve(user_count)
        for user in users:
            port = sockets.enter_context(socket.socket(family, socket.SOCK_DGRAM))
            port.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _KERNEL_QUEUE)
            port.setblocking(False)
            try:
                port.bind(addresses[user])
            except OSError as error:
                place = f"{ports.host}:{ports.first + user}"
                raise OSError(f"cannot listen on {place}, for user {user}: {error}") from None
            self.ports[user] = _Port(port)
            self._selector.register(port, selectors.EVENT_READ, self.ports[user])
        self._came, self._closed = threading.Event(), threading.Event()
        self._reading = sockets.enter_context(ThreadPoolExecutor(1)).submit(self._read_ports)
        sockets.callback(self.close)

    def wait(self, seconds: float) -> None:
        """Until a datagram waits, or the time is up."""
        if self._reading.done():
            self._reading.result()
        self._came.clear()
        if not any(port.waiting for port in self.ports.values()):
            self._came.wait(seconds)

    def take(self, user: int) -> tuple[int, bytes] | None:
        """The user's oldest datagram, after its number."""
        if not self.ports[user].waiting:
            return None
        number, datagram = self.ports[user].waiting.popleft()
        self._bytes_out += len(datagram)
        return number, datagram

    def close(self) -> None:
        """Takes no more, but for those that the kernel holds already. The counts are then final."""
        self._closed.set()
        self._reading.result()

    def _read_ports(self) -> None:
        while not self._closed.is_set():
            for key, _ in self._selector.select(_POLL_SECONDS):
                self._read(key.data, 64)  # a flood on one port leaves the others their turn
        for port in self.ports.values():
            # A connected socket takes nothing new from any other, so its queue can be emptied.
            port.socket.connect(port.socket.getsockname())
            self._read(port, _KERNEL_QUEUE)

    def _read(self, port: _Port, most: int) -> None:
        with suppress(BlockingIOError):
            for _ in range(most):
                datagram = port.socket.recv(_LONGEST)
                port.read += 1
                room = MAX_WAITING_BYTES - (self._bytes_in - self._bytes_out)
                if len(port.waiting) < MAX_WAITING and len(datagram) <= room:
                    port.last_kept, port.skipped = port.last_number + 1, 0
                    port.waiting.append((port.last_kept, datagram))
                    self._bytes_in += len(datagram)
                else:
                    port.dropped, port.skipped = port.dropped + 1, port.skipped + 1
        port.count_overflows()
        self._came.set()
