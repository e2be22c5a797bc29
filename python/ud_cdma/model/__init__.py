# SPDX-License-Identifier: GPL-3.0-or-later
"""What every layer shares: the modulations, and each parameter's name, range and help."""

from .modulations import MODULATIONS, Modulation, modulation
from .parameters import PARAMETERS, SWITCHES, Parameter, checked, checked_or_none

__all__ = [
    "MODULATIONS",
    "PARAMETERS",
    "SWITCHES",
    "Modulation",
    "Parameter",
    "checked",
    "checked_or_none",
    "modulation",
]
