"""Multiuser detectors: a readable version of each, and the way to the C++ ones."""

from .hard import Detector, detect
from .interface import Decisions, Received
from .soft import SoftDetector, soft_detect
from .table import DETECTORS, Entry

__all__ = [
    "DETECTORS",
    "Decisions",
    "Detector",
    "Entry",
    "Received",
    "SoftDetector",
    "detect",
    "soft_detect",
]
