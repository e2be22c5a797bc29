# SPDX-License-Identifier: GPL-3.0-or-later
"""The compiled blocks. What needs GNU Radio imports this first, as it explains their absence."""

try:
    from ._native_blocks import *  # noqa: F403
except ImportError as error:
    from ud_cdma_launcher.blocks import why_no_blocks

    raise ImportError(why_no_blocks(str(error)), name=__name__) from None
