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
        self._used = end  # the store has only zeros from this sample on

    def append(self, samples: Samples) -> None:
        self.view(self.end, self.end + samples.shape[1])[:] += samples
        self.end += samples.shape[1]

    def view(self, first: int, end: int) -> Samples:
        """To write to, until the next view: the samples move when the store's end is reached."""
        if end - self._origin > self._store.shape[1]:
            kept = self._store[:, self.first - self._origin : self._used - self._origin]
            self._store = np.zeros((len(kept), 2 * (end - self.first)), np.complex64)
            self._store[:, : kept.shape[1]], self._origin = kept, self.first
        self._used = max(self._used, end)
        return self._store[:, first - self._origin : end - self._origin]

    def drop_before(self, first: int) -> None:
        self.first = max(self.first, first)
