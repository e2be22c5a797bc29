"""Multiuser detectors: a readable version of each, and the way to the C++ ones."""

from .activity import detect_activity
from .hard import Detector, detect
from .interface import Decisions, Observation, Received
from .soft import SoftDetector, soft_detect
from .table import DETECTORS, SOFT_DETECTORS, Entry, takes

__all__ = [
    "DETECTORS",
    "SOFT_DETECTORS",
    "Decisions",
    "Detector",
    "Entry",
    "Observation",
    "Received",
    "SoftDetector",
    "detect",
    "detect_activity",
    "soft_detect",
    "takes",
]
