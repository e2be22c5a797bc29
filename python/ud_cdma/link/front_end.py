# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's first stage: a stream of samples, less its DC and other people's signals."""

from __future__ import annotations

import math
import statistics
from collections import deque

import numpy as np

from .signals import Samples

BLOCK_CHIPS = 16384
_REMEMBERED = 1024  # blocks with interference, which is more than the longest bursts wait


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
        self._start = self._filled = self._margin  # the buffer's part that holds samples
        self._removed: deque[tuple[int, dict[str, float]]] = deque(maxlen=_REMEMBERED)

    def push(self, samples: Samples) -> Samples:
        """The blocks that these complete. The samples must be finite."""
        blocks = [self._buffer[:, :0]]
        while samples.shape[1]:
            room = self._buffer[:, self._filled :][:, : samples.shape[1]]
            room[:], samples = samples[:, : room.shape[1]], samples[:, room.shape[1] :]
            self._filled += room.shape[1]
            if self._filled == self._buffer.shape[1]:
                blocks.append(self._next_block())
        return np.hstack(blocks)

    def flush(self) -> Samples:
        """The rest of the stream."""
        blocks = [self._buffer[:, :0]]
        while self._filled > self._margin:
            blocks.append(self._next_block())
        return np.hstack(blocks)

    def removed(self, first: int, end: int) -> dict[str, float]:
        """What was taken from these samples: "chirp", "carrier", "neighbour" or "pulses", each
        with its power in dB over that of the rest."""
        found = [kinds for start, kinds in self._removed if first - self._size < start < end]
        return {
            kind: 10 * math.log10(statistics.median_low(k[kind] for k in found if kind in k))
            for kind in sorted(set().union(*found))
        }

    def _next_block(self) -> Samples:
        cleaned = np.zeros_like(self._buffer)
        for raw, row in zip(self._buffer, cleaned, strict=True):
            self._clean(raw[self._start : self._filled], row)
        block = cleaned[:, self._margin : self._filled][:, : self._size]
        self._buffer[:, : 2 * self._margin] = self._buffer[:, self._size :]
        self._start, self._filled = 0, self._filled - self._size
        self._first += self._size
        return block

    def _clean(self, raw: Samples, row: Samples) -> None:
        parts = raw.view(np.float32)
        peak = max(parts.max(), -parts.min())
        if peak < np.finfo(np.float32).tiny:
            return
        scale = np.float32(2.0 ** -math.frexp(peak)[1])  # so that no power overflows
        np.subtract(raw, _dc(raw), out=row[self._start : self._filled])
        row.view(np.float32)[:] *= scale
        if removed := self._excise(row, self._sps):
            self._removed.append((self._first, removed))
        row.view(np.float32)[:] /= scale


def _dc(samples: Samples) -> np.complex64:
    """A median of means, or one wild sample would shift the whole block."""
    parts = min(len(samples), 9)
    means = samples[: len(samples) // parts * parts].reshape(parts, -1).mean(axis=1)
    return np.complex64(np.sort(means.real)[parts // 2] + 1j * np.sort(means.imag)[parts // 2])
