# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds preambles and reads their headers: one module for each kind of preamble.

Each module's `acquire` takes samples of LOOK_BACK + SEGMENT + LOOK_AHEAD chips, `Filtered`, and
gives the preambles of that segment. Times are in chips from the first sample, and frequencies in
cycles per chip.
"""

from .common import LOOK_AHEAD, LOOK_BACK, SEGMENT, Acquisition, Filtered

__all__ = ["LOOK_AHEAD", "LOOK_BACK", "SEGMENT", "Acquisition", "Filtered"]
