# SPDX-License-Identifier: GPL-3.0-or-later
"""Ends a stream in good order on Ctrl-C, SIGTERM or a closed terminal."""

from __future__ import annotations

import signal
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP


class Stop:
    """Inside `with`, the first signal ends `until` between two items, so no work is left half
    done. A second one raises KeyboardInterrupt at once."""

    def __init__(self) -> None:
        self.asked = self._waiting = False

    def __enter__(self) -> Stop:
        heeded = [each for each in _SIGNALS if signal.getsignal(each) != signal.SIG_IGN]  # nohup
        self._handlers = {each: signal.signal(each, self._handle) for each in heeded}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def until(self, items: Iterable[_Item]) -> Iterator[_Item]:
        """The wait for an item is broken off, as a pipe may never give another."""
        remaining = iter(items)
        while not self.asked:
            try:
                self._waiting = True
                item = next(remaining)
                self._waiting = False
            except (StopIteration, KeyboardInterrupt):
                return
            finally:
                self._waiting = False
            yield item

    def again(self) -> None:
        """For a last stage, which the next signal is to end in good order too."""
        self.asked = False

    def _handle(self, *_: Any) -> None:
        urgent, self.asked = self.asked or self._waiting, True
        if urgent:
            raise KeyboardInterrupt
