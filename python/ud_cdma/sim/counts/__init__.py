# SPDX-License-Identifier: GPL-3.0-or-later
"""The end of a trial's chain: what is counted, and the statistics that follow."""

from .bits import Curve, Point
from .counter import Counter, Rows

__all__ = ["Counter", "Curve", "Point", "Rows"]
