# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends files until the receiver's feedback says that it has them all."""

from __future__ import annotations

import math
import zlib
from collections.abc import Iterator

import numpy as np

from ..feedback import FileState, Message
from .files import HEADER_BYTES, FileSender, file_packet


class _Outgoing:
    """One file, whose packets take turns until each is confirmed. So each is sent once before any
    is sent again, and nothing needs to know how long the radio's queue is."""

    def __init__(self, data: bytes, payload_bytes: int) -> None:
        self._data, self._crc, self._step = data, zlib.crc32(data), payload_bytes - HEADER_BYTES
        self.missing = np.ones(max(1, math.ceil(len(data) / self._step)), bool)
        self.complete, self.arrivals, self._next = False, 0, 0

    def forget(self) -> None:
        self.missing[:], self.complete, self.arrivals = True, False, 0

    def confirm(self, state: FileState) -> None:
        if (state.length, state.crc) != (len(self._data), self._crc):
            self.forget()  # the receiver keeps the file that it heard last
            return
        self.complete, self.arrivals = state.complete, state.packets
        for start, stop in zip(state.edges[::2], state.edges[1::2], strict=True):
            last = len(self.missing) if stop == state.length else stop // self._step
            self.missing[math.ceil(start / self._step) : last] = False

    def next_packet(self) -> bytes:
        rest = self.missing[self._next :]
        if len(rest) and rest[ahead := int(rest.argmax())]:
            index = self._next + ahead
        elif not self.missing[index := int(self.missing.argmax())]:
            self.missing[:] = True  # it had every byte, but the file's CRC failed
        self._next = index + 1
        return file_packet(self._data, self._crc, index * self._step, self._step)


class Resender:
    """Each burst's packets, by user. A sender that repeats for ever sends everything."""

    def __init__(self, sender: FileSender) -> None:
        self._sender, self._receiver = sender, -1
        pairs = zip(sender.users, sender.files, strict=True)
        self._files = {user: _Outgoing(data, sender.payload_bytes) for user, data in pairs}
        self._is_repeating = not sender.repeats

    @property
    def unfinished(self) -> list[int]:
        """The users whose files the receiver does not have whole."""
        return [user for user, file in self._files.items() if not file.complete]

    @property
    def done(self) -> bool:
        return not (self._is_repeating or self.unfinished)

    def confirm(self, message: Message) -> bool:
        """Tells whether any packet has arrived since the last message."""
        if message.receiver != self._receiver:
            self._receiver = message.receiver
            for file in self._files.values():
                file.forget()
        before = [file.arrivals for file in self._files.values()]
        for state in message.files:
            self._files[state.user].confirm(state)
        return any(f.arrivals > n for f, n in zip(self._files.values(), before, strict=True))

    def __iter__(self) -> Iterator[dict[int, bytes]]:
        if self._is_repeating:
            yield from self._sender
        while users := self.unfinished:
            yield {user: self._files[user].next_packet() for user in users}
