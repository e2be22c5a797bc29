# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that draw in a Qt window. Only importing this package loads Qt."""

from .. import _blocks  # noqa: F401  (first, as it explains a missing GNU Radio)
from .ber import ber_display
from .link import link_display
from .taps import taps_display

__all__ = ["ber_display", "link_display", "taps_display"]
