# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver that finds its own channel: estimate, equalise, detect, decode, and round again."""

from .equaliser import Equalised, Equaliser
from .estimate import Estimate, Told
from .estimator import Estimator
from .fitting import Fit, fit
from .frame import Frame, Received
from .layout import Layout, least_pilots
from .misfit import LongChannelWarning
from .symbols import Alphabet, SoftSymbols

__all__ = [
    "Alphabet",
    "Equalised",
    "Equaliser",
    "Estimate",
    "Estimator",
    "Fit",
    "Frame",
    "Layout",
    "LongChannelWarning",
    "Received",
    "SoftSymbols",
    "Told",
    "fit",
    "least_pilots",
]
