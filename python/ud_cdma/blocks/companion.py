# SPDX-License-Identifier: GPL-3.0-or-later
"""What the flowgraphs that Companion generates call, besides the blocks."""

from __future__ import annotations

from typing import Any

from gnuradio import gr


def fixed(block: Any, label: str, value: Any) -> None:
    """Says that a slider has moved a parameter that cannot change."""
    gr.logger(block.alias()).warn(
        f"{label} cannot change while the flowgraph runs: start it again for {value!r} to count"
    )
