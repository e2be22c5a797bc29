# SPDX-License-Identifier: GPL-3.0-or-later
"""Picks out the messages that a transmitter may act on, and counts the rest."""

from __future__ import annotations

from collections import Counter

from ..transmitter import Radio
from .message import Message

_REPLACED_SECONDS = 1.0  # of silence from one receiver, before another is followed
_FORGOTTEN_SECONDS = 10.0  # after which any number is new, so one wrong number does not block all


class Listener:
    """Follows one receiver at a time. `ignored` counts the messages that were "malformed", "stale"
    or "foreign", and `complaint` says what was wrong with the last of them."""

    def __init__(self, transmitter: Radio) -> None:
        self._transmitter = transmitter
        self.ignored: Counter[str] = Counter()
        self.complaint = ""
        self.latest: Message | None = None
        self.heard_at = 0.0

    def accept(self, fields: object, now: float) -> Message | None:
        """`now` is in seconds of the transmitter's samples."""
        own = self._transmitter
        try:
            message = Message.read(fields, own.radio, own.users)
        except ValueError as error:
            fault: tuple[str, str] | None = "malformed", str(error)
        else:
            fault = self._fault(message, now - self.heard_at)
        if fault:
            self.ignored[fault[0]] += 1
            self.complaint = fault[1]
            return None
        self.latest, self.heard_at = message, now
        return message

    def summary(self) -> str:
        """Of the ignored messages; empty if there were none."""
        counts = ", ".join(f"{count} {kind}" for kind, count in sorted(self.ignored.items()))
        return counts and f"feedback was ignored: {counts} (the last: {self.complaint})"

    def _fault(self, message: Message, silence: float) -> tuple[str, str] | None:
        code, latest = self._transmitter.format.code, self.latest
        if (message.chips, message.users) != (code.chips, code.users):
            return "foreign", f"its receiver has a code of {message.chips}x{message.users}"
        if latest is None or silence > _FORGOTTEN_SECONDS:
            return None
        if message.receiver != latest.receiver:
            is_replaced = silence > _REPLACED_SECONDS
            return None if is_replaced else ("foreign", "it is from another receiver")
        if message.number <= latest.number:
            return "stale", f"number {message.number} came after {latest.number}"
        return None
