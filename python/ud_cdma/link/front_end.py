# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's first stage: a stream of samples, less its DC and other people's signals."""

from __future__ import annotations

import math
import statistics
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .signals import HUGE_SAMPLE, Samples

BLOCK_CHIPS = 16384
_REMEMBERED = 1024  # blocks with interference, which is more than the longest bursts wait
_TINY_SAMPLE = 1e-30  # a filter would make denormals of less, which are slow


class FrontEnd:
    """Takes and gives (antennas, n), in blocks that do not depend on how the stream is cut.

    Samples keep their numbers, which start at `first`. Each antenna is cleaned by itself.
    """

    def __init__(self, sps: int, antennas: int = 1, *, first: int = 0) -> None:
        from . import interference  # here, as the blocks must import without SciPy

        self._excise = interference.clean
        self._sps, self._first = sps, first
        self._size, self._margin = BLOCK_CHIPS * sps, interference.MARGIN * sps
        self._buffer: Samples = np.zeros((antennas, self._size + 2 * self._margin), np.complex64)
        self._row = np.zeros_like(self._buffer[0])  # in which an antenna is cleaned
        self._start = self._filled = self._margin  # the buffer's part that holds samples
        self._removed: deque[tuple[int, dict[str, float]]] = deque(maxlen=_REMEMBERED)

    def push(self, samples: NDArray[Any]) -> Samples:
        """The blocks that these complete. What is not finite, or is huge, counts as zero."""
        blocks = []
        while count := min(samples.shape[1], self._buffer.shape[1] - self._filled):
            for row, room in zip(samples, self._buffer[:, self._filled :], strict=True):
                _native.copy_within(
                    _as_samples(row[:count]), _TINY_SAMPLE, HUGE_SAMPLE, room[:count]
                )
            samples, self._filled = samples[:, count:], self._filled + count
            if self._filled == self._buffer.shape[1]:
                blocks.append(self._next_block())
        return self._joined(blocks)

    def flush(self) -> Samples:
        """The rest of the stream."""
        blocks = []
        while self._filled > self._margin:
            blocks.append(self._next_block())
        return self._joined(blocks)

    def removed(self, first: int, end: int) -> dict[str, float]:
        """What was taken from these samples: "chirp", "carrier", "neighbour" or "pulses", each
        with its power in dB over that of the rest."""
        found = [kinds for start, kinds in self._removed if first - self._size < start < end]
        return {
            kind: 10 * math.log10(statistics.median_low(k[kind] for k in found if kind in k))
            for kind in sorted(set().union(*found))
        }

    def _joined(self, blocks: list[Samples]) -> Samples:
        if len(blocks) > 1:
            return np.hstack(blocks)
        return blocks[0] if blocks else self._buffer[:, :0]

    def _next_block(self) -> Samples:
        count = min(self._size, self._filled - self._margin)
        block = np.empty((len(self._buffer), count), np.complex64)
        for raw, out in zip(self._buffer, block, strict=True):
            self._clean(raw[self._start : self._filled], out)
        self._buffer[:, : 2 * self._margin] = self._buffer[:, self._size :]
        self._start, self._filled = 0, self._filled - self._size
        self._first += self._size
        return block

    def _clean(self, raw: Samples, out: Samples) -> None:
        row = self._row
        row[: self._start] = row[self._filled :] = 0
        # Scaled, so that no power overflows.
        scale = _native.normalise(raw, _native.dc_offset(raw), row[self._start : self._filled])
        if removed := self._excise(row, self._sps):
            self._removed.append((self._first, removed))
        parts = row[self._margin :][: len(out)].view(np.float32)
        np.multiply(parts, np.float32(1 / scale), out=out.view(np.float32))


def _as_samples(values: NDArray[Any]) -> Samples:
    if values.dtype == np.complex64:
        return values
    with np.errstate(over="ignore"):
        return values.astype(np.complex64)
