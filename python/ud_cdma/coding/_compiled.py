# SPDX-License-Identifier: GPL-3.0-or-later
"""The compiled part of this package. The stub beside this file has its types."""

from .._native.coding import *  # noqa: F403
