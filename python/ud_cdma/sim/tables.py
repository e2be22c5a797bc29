# SPDX-License-Identifier: GPL-3.0-or-later
"""A result as a table, in text or HTML."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import Any

from .. import checks
from .counts import Point
from .sweep import Sweep


def aligned(rows: Sequence[Sequence[str]], alignment: str) -> str:
    """A table as text. `alignment` has < or > for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(map("{:{}{}}".format, row, alignment, widths)).rstrip() for row in rows
    )


def value_text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def as_text(sweep: Sweep, points: list[Point], per_user: bool = False) -> str:
    rows = _rows(sweep, points, per_user)
    is_text = ("code", "detector", *sweep.vary)
    alignment = "".join("<" if name in is_text or "(" in name else ">" for name in rows[0])
    lines = [_title(sweep), "", aligned(rows, alignment)]
    if any(point.unresolved for point in points):
        lines += ["", "Unresolved: symbols that were rejected, hit a cap, or were not proved ML."]
    return "\n".join(lines)


def as_html(sweep: Sweep, points: list[Point]) -> str:
    def row(cells: list[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>\n"

    headings, *rows = _rows(sweep, points, per_user=False)
    return (  # the classes keep Jupyter from reading $...$ in a label as mathematics
        f'<table class="tex2jax_ignore mathjax_ignore"><caption>{escape(_title(sweep))}</caption>\n'
        f"<thead>{row(headings, 'th')}</thead>\n"
        f"<tbody>{''.join(row(cells, 'td') for cells in rows)}</tbody></table>"
    )


def case_cells(sweep: Sweep, point: Point) -> dict[str, str]:
    """What tells this point's case from the sweep's others."""
    code = {"code": point.code} if len(sweep.codes) > 1 else {}
    return code | {name: value_text(value) for name, value in point.varied.items()}


def _title(sweep: Sweep) -> str:
    parts = [f"Code {label}" for label in sweep.codes if len(sweep.codes) == 1]
    parts += [sweep.channel.label] * sweep.vary.keys().isdisjoint(
        ["channel", *sweep.channel.options]
    )
    parts += [checks.describe(*each) for each in sweep.options.items() if each[0] not in sweep.vary]
    return ", ".join([*parts, f"seed {sweep.seed}"])


def _rows(sweep: Sweep, points: list[Point], per_user: bool) -> list[list[str]]:
    rows = []
    for point in points:
        place = {"detector": point.detector, "Eb/N0": f"{point.ebn0_db:g} dB"}
        rows.append(case_cells(sweep, point) | place | point.columns())
        for user, part in enumerate(point.users if per_user else []):
            rows.append(part.columns() | {"detector": f"  user {user}", "unresolved": ""})
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    return [headings, *([row.get(heading, "") for heading in headings] for row in rows)]
