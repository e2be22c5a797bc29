# SPDX-License-Identifier: GPL-3.0-or-later
"""What the searches for all kinds of preamble share."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _native
from ..formats.layout import Header
from ..signals import MatchedFilter, Samples

SEGMENT = 8192
LOOK_BACK = 1024  # a window of the search for chirps
LOOK_AHEAD = 4416  # half such a window, format 2's preamble and header, and their echoes
FILTERED_FROM = LOOK_BACK // 2  # the searches see from here to LOOK_BACK after the segment


class Acquisition(NamedTuple):
    """A preamble that was found or predicted, and its header."""

    radio: int
    header: Header
    time: float  # of the burst's first chip
    frequency: float
    amplitude: float  # of the preamble's chips
    inverted: bool = False  # whether its spectrum is mirrored
    clock_offset: float | None = None  # that of the radio's last burst, if there was one
    # In the last frame in step: each radio's delay, and its carrier against `frequency`.
    spread: tuple[tuple[int, float, float], ...] = ()
    is_flat: bool = False  # whether the radio's last burst was decoded, and had no echoes

    def later(self, chips: float) -> Acquisition:
        return self._replace(time=self.time + chips)


class Filtered:
    """One antenna's samples around a segment, filtered once for all the searches.

    `halves` has the chips from FILTERED_FROM on, and those half a chip later, each times `scale`.
    """

    def __init__(self, matched: MatchedFilter, samples: Samples) -> None:
        self.matched, self.samples = matched, samples
        count = 2 * LOOK_BACK + SEGMENT - FILTERED_FROM
        self.halves = np.array([matched.read(samples, count, FILTERED_FROM + t) for t in (0, 0.5)])
        self.scale = _native.normalise(self.halves, 0, self.halves)  # for fourth powers


def timing_error(early: NDArray[Any], late: NDArray[Any]) -> NDArray[Any]:
    """How far a correlation's peak lies after the middle of two values one chip apart.

    The factor is the raised cosine's value at half a chip, over its slope there.
    """
    early, late = np.abs(early), np.abs(late)
    return 0.472 * (late - early) / (late + early + 1e-30)
