# SPDX-License-Identifier: GPL-3.0-or-later
"""What is known of each packet: as labels, as lines of JSON, and as counts."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from ..report import Burst, Tally
from .outputs import names_stream, refuse_to_overwrite

_VERSION = 1


def labelled(burst: Burst, rate: float) -> Iterator[tuple[dict[str, Any], bytes]]:
    """Each packet's labels and bytes, for a receiver that takes `rate` samples a second."""
    radios = {radio.radio: radio for radio in burst.radios}
    for user, sequence, data in burst.packets:
        radio = radios[user % burst.radio_count]
        labels = {
            "time": round(max(0, burst.sample) / rate, 6),
            "radio": radio.radio,
            "user": user,
            "sequence": sequence,
            "level": round(float(radio.gain_db), 2),
            "ebn0_db": round(float(radio.ebn0_db), 2),
        }
        yield labels, data


class PacketLog:
    """A line for each packet, flushed with its burst. With `force`, the first replaces an old
    file. Lines of a `live` source also tell the time of day."""

    def __init__(self, path: Path, rate: float, live: bool, *, force: bool = False) -> None:
        self._path, self._rate, self._live = path, rate, live
        self.is_printed = names_stream(path, sys.stdout)
        is_stream = self.is_printed or path.is_fifo() or path.is_char_device()
        if not is_stream:
            refuse_to_overwrite(path, force)
        self._is_old = path.exists() and not is_stream
        try:
            mode = "a" if is_stream or force else "x"
            self._file = sys.stdout if self.is_printed else path.open(mode)
        except OSError as error:
            raise self._failure(error) from None

    def add(self, burst: Burst) -> None:
        now = datetime.now(timezone.utc).isoformat(timespec="milliseconds")
        common = {"format": _VERSION} | ({"utc": now} if self._live else {})
        lines = [
            json.dumps(common | labels | {"bytes": data.hex()}) + "\n"
            for labels, data in labelled(burst, self._rate)
        ]
        try:
            if lines and self._is_old:
                self._file.truncate(0)
                self._is_old = False
            self._file.write("".join(lines))
            self._file.flush()
        except OSError as error:
            raise self._failure(error) from None

    def close(self) -> None:
        if not self.is_printed:
            with suppress(OSError):  # `add` has raised it
                self._file.close()

    def _failure(self, error: OSError) -> OSError:
        return OSError(f"cannot write the log {self._path}: {error.strerror}")


class PacketCounter:
    """Stands in for a collector, when the packets are only logged."""

    problems: tuple[str, ...] = ()

    def __init__(self, users: int) -> None:
        self._tally, self._bytes = Tally(users), [0] * users

    def add(self, burst: Burst) -> None:
        self._tally.add(burst)
        for user, _, data in burst.packets:
            self._bytes[user] += len(data)

    @property
    def complete(self) -> bool:
        """Whether any packet came, and none is known to be lost."""
        return any(self._tally.good) and all(user["complete"] for user in self.users)

    @property
    def users(self) -> list[dict[str, Any]]:
        rows = zip(self._tally.good, self._tally.bad, self._tally.missing, self._bytes, strict=True)
        return [
            {"user": user, "good": good, "bad": bad, "missing": missing, "bytes": size}
            | {"complete": not (bad or missing)}
            for user, (good, bad, missing, size) in enumerate(rows)
        ]
