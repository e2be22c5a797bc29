# SPDX-License-Identifier: GPL-3.0-or-later
"""What is on the air, as docs/burst-format.md gives it. Nothing here receives."""

from .layout import MAX_PAYLOAD_BYTES, PAYLOAD_BYTES

__all__ = ["MAX_PAYLOAD_BYTES", "PAYLOAD_BYTES"]
