# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's buffer."""

from __future__ import annotations

import numpy as np

from ..signals import Samples


class Residual:
    """A stretch of the stream, less every burst as best it is known: (antennas, n).

    Samples keep their numbers. Those after `end` are zero until they come, and may be changed.
    """

    def __init__(self, antennas: int, first: int, end: int) -> None:
        self.first, self.end = first, end
        self._store: Samples = np.zeros((antennas, end - first), np.complex64)
        self._origin = first  # the number of the store's first sample
        self._used = end  # from this sample on, the store holds nothing

    def append(self, samples: Samples) -> None:
        count = samples.shape[1]
        if not count:
            return
        begun = min(count, self._used - self.end)  # from which bursts may have been taken already
        room = self._stretch(self.end, self.end + count)
        room[:, :begun] += samples[:, :begun]
        room[:, begun:] = samples[:, begun:]
        self.end += count

    def view(self, first: int, end: int) -> Samples:
        """To write to, until the next view: the samples move when the store's end is reached."""
        if end > self._used:
            self._stretch(self._used, end)[:] = 0
        return self._stretch(first, end)

    def drop_before(self, first: int) -> None:
        self.first = max(self.first, first)

    def _stretch(self, first: int, end: int) -> Samples:
        if end - self._origin > self._store.shape[1]:
            self._make_room(end - self.first)
        self._used = max(self._used, end)
        return self._store[:, first - self._origin : end - self._origin]

    def _make_room(self, length: int) -> None:
        """The store is used again if it fits, as new memory costs more than the samples' copy."""
        kept = self._store[:, self.first - self._origin : self._used - self._origin]
        if not 1.5 * length <= self._store.shape[1] <= 4 * length:
            self._store = np.empty((len(kept), 2 * length), np.complex64)
        for row, samples in zip(self._store, kept, strict=True):
            row[: len(samples)] = samples
        self._origin = self.first
