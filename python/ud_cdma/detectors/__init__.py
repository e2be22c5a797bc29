# SPDX-License-Identifier: GPL-3.0-or-later
"""Multiuser detectors: a readable version of each, and the way to the C++ ones."""

from .activity import detect_activity
from .hard import Detector, UnresolvedWarning, detect
from .interface import Decisions, Observation
from .soft import SoftDetector, soft_detect
from .table import DETECTORS, SOFT_DETECTORS, Entry

__all__ = [
    "DETECTORS",
    "SOFT_DETECTORS",
    "Decisions",
    "Detector",
    "Entry",
    "Observation",
    "SoftDetector",
    "UnresolvedWarning",
    "detect",
    "detect_activity",
    "soft_detect",
]
