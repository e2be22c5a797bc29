# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds preambles and reads their headers: one module for each kind of preamble.

Each module's `acquire` takes (antennas, n) samples of LOOK_BACK + SEGMENT + LOOK_AHEAD chips, and
gives the preambles of that segment. Times are in chips from the first sample, and frequencies in
cycles per chip.
"""

from .common import LOOK_AHEAD, LOOK_BACK, SEGMENT, Acquisition

__all__ = ["LOOK_AHEAD", "LOOK_BACK", "SEGMENT", "Acquisition"]
