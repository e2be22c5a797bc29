# SPDX-License-Identifier: GPL-3.0-or-later
"""Bit error rate sweeps: simulation, statistics, result files and plots."""

from .channel import Channel
from .engine import run
from .results import Point, Result
from .sweep import Sweep, parse_ebn0

__all__ = ["Channel", "Point", "Result", "Sweep", "parse_ebn0", "run"]
