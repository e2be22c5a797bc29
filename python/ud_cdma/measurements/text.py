# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables, lists and numbers for the reports."""

from __future__ import annotations

from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """In Markdown."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def listed(items: Iterable[object]) -> str:
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def two_digits(value: float) -> str:
    """Rounded to two significant digits, as 0.95 or 2,900."""
    return f"{float(f'{value:.2g}'):,g}"
