# SPDX-License-Identifier: GPL-3.0-or-later
"""Feedback as JSON over ZeroMQ. The receiver only publishes, and a transmitter only connects."""

from __future__ import annotations

import json
import socket
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

from ... import checks
from .inbox import Ports

_LONGEST = 2**20  # bytes: twice the longest message
_WAITING = 256  # messages that ZeroMQ keeps for each peer, and that are read at a time
_LINGER_MS = 500  # for the last messages to leave


def _opened(kind: str, address: Ports, stack: ExitStack) -> tuple[Any, str]:
    """A socket and the endpoint for it. The name is resolved here, as ZeroMQ would try for ever."""
    import zmq

    port = checks.integer("feedback port", address.first, 1, 2**16 - 1)
    try:
        found = socket.getaddrinfo(address.host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise ValueError(f"feedback host={address.host!r}: {error}") from None
    family, *_, (host, *_) = min(found)  # IPv4 first, so that localhost is the default's address
    own = stack.enter_context(stack.enter_context(zmq.Context()).socket(getattr(zmq, kind)))
    own.ipv6, own.maxmsgsize, own.hwm = family == socket.AF_INET6, _LONGEST, _WAITING
    own.linger = _LINGER_MS if kind == "PUB" else 0
    return own, f"tcp://[{host}]:{port}" if own.ipv6 else f"tcp://{host}:{port}"


class Publisher:
    def __init__(self, address: Ports, stack: ExitStack) -> None:
        import zmq

        self._socket, endpoint = _opened("PUB", address, stack)
        try:
            self._socket.bind(endpoint)
        except zmq.ZMQError as error:
            place = f"{address.host}:{address.first}"
            raise OSError(f"cannot publish feedback on {place}: {error}") from None

    def send(self, message: dict[str, Any]) -> None:
        """Never waits: a subscriber that is too slow loses messages."""
        self._socket.send_json(message)


class Subscriber:
    """The receiver may start, and start again, at any time."""

    def __init__(self, address: Ports, stack: ExitStack) -> None:
        self.name = f"{address.host}:{address.first}"
        self._socket, endpoint = _opened("SUB", address, stack)
        self._socket.subscribe(b"")
        self._socket.connect(endpoint)

    def messages(self, seconds: float = 0) -> Iterator[object]:
        """Those that have come, after waiting so long for the first. One that is not JSON is given
        as its bytes."""
        for _ in range(_WAITING):
            if not self._socket.poll(round(1000 * seconds)):
                return
            text, seconds = self._socket.recv(), 0
            try:
                message = json.loads(text)
            except (ValueError, RecursionError):
                message = text
            yield message
