# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples as bytes, and what all kinds of recording have in common."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..signals import Samples

_PIECE = 2**16  # samples


class Encoding(NamedTuple):
    """Of I and of Q. Whole numbers are scaled to a full scale of 1."""

    kind: str  # NumPy's f, i or u
    size: int  # in bytes
    order: str = "<"

    def decode(self, data: bytes) -> Samples:
        if self.size == 3:  # which NumPy lacks
            padded = np.pad(np.frombuffer(data, np.uint8).reshape(-1, 3), ((0, 0), (1, 0)))
            return self._replace(size=4).decode(padded.tobytes())
        with np.errstate(over="ignore"):
            parts = np.frombuffer(data, self._dtype).astype(np.float32)
        if self.kind != "f":
            parts -= self._zero
            parts /= self._full_scale
        return parts.view(np.complex64)

    def encode(self, samples: Samples) -> bytes:
        parts = samples.view(np.float32)
        if self.kind != "f":
            limits = np.iinfo(self._dtype)
            parts = np.rint(parts * self._full_scale + self._zero).clip(limits.min, limits.max)
        return parts.astype(self._dtype).tobytes()

    @property
    def _dtype(self) -> str:
        return f"{self.order}{self.kind}{self.size}"

    @property
    def _full_scale(self) -> float:
        return 2.0 ** (8 * self.size - 1)

    @property
    def _zero(self) -> float:
        return self._full_scale - 0.5 if self.kind == "u" else 0


@dataclass
class Recording:
    """Gives its samples in pieces, once. After that, `problems` says what was wrong with it."""

    name: str
    file: io.BufferedIOBase
    encoding: Encoding
    rate: float | None = None  # these three where the recording tells them
    freq: float | None = None
    sps: float | None = None
    retunes: Sequence[tuple[int, float]] = ()  # each later frequency, after its first sample
    spans: Sequence[tuple[int, float]] = ((0, math.inf),)  # bytes to skip, then bytes of samples
    problems: list[str] = field(default_factory=list)
    channels: int = 1  # whose samples take turns

    @property
    def length(self) -> int | None:
        """In samples of each channel, before any is read. That of a pipe is not known."""
        size = sum(size for _, size in self.spans)
        if math.isinf(size):
            if not self.file.seekable():
                return None
            start = self.file.tell()
            size = self.file.seek(0, io.SEEK_END) - start
            self.file.seek(start)
        return int(size) // (2 * self.encoding.size * self.channels)

    def __iter__(self) -> Iterator[Samples]:
        size, rest = 2 * self.encoding.size * self.channels, b""
        for skipped, left in self.spans:
            self._skip(skipped)
            # Whatever a pipe holds is passed on at once, as it may be live.
            while data := self._read(int(min(left, _PIECE * size))):
                left -= len(data)
                data = rest + data
                whole = len(data) - len(data) % size
                rest = data[whole:]
                samples = self.encoding.decode(data[:whole])
                yield samples if self.channels == 1 else samples.reshape(-1, self.channels)
        if rest:
            self.problems.append(f"{self.name} is truncated: it ends inside a sample")

    def _skip(self, size: float) -> None:
        while size and (data := self._read(int(min(size, _PIECE)))):
            size -= len(data)

    def _read(self, size: int) -> bytes:
        return self.file.read1(size)
