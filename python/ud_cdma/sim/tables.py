# SPDX-License-Identifier: GPL-3.0-or-later
"""A result as a table, in text or HTML."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from html import escape
from typing import Any

from .. import checks
from .cases import Case
from .counts import Curve, Point
from .metrics import METRICS, snr_db
from .sweep import Sweep
from .trials import trial_for


def aligned(rows: Sequence[Sequence[str]], alignment: str) -> str:
    """A table as text. `alignment` has < or > for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(map("{:{}{}}".format, row, alignment, widths)).rstrip() for row in rows
    )


def value_text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def as_text(
    sweep: Sweep, curves: list[Curve], per_user: bool = False, shown: Collection[str] = ()
) -> str:
    """The SNR and the throughput get columns if `shown` has "snr_db" or "throughput"."""
    rows = _rows(sweep, curves, per_user, shown)
    is_text = ("code", "detector", *sweep.vary)
    alignment = "".join("<" if name in is_text or "(" in name else ">" for name in rows[0])
    return "\n\n".join([_title(sweep), aligned(rows, alignment), *_notes(curves)])


def as_html(sweep: Sweep, curves: list[Curve]) -> str:
    def row(cells: list[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>\n"

    headings, *rows = _rows(sweep, curves, False, ())
    return (  # the classes keep Jupyter from reading $...$ in a label as mathematics
        f'<table class="tex2jax_ignore mathjax_ignore"><caption>{escape(_title(sweep))}</caption>\n'
        f"<thead>{row(headings, 'th')}</thead>\n"
        f"<tbody>{''.join(row(cells, 'td') for cells in rows)}</tbody></table>"
    ) + "".join(f"<p>{escape(note)}</p>" for note in _notes(curves))


def case_cells(sweep: Sweep, point: Point) -> dict[str, str]:
    """What tells this point's case from the sweep's others."""
    code = {"code": point.code} if len(sweep.codes) > 1 else {}
    return code | {name: value_text(value) for name, value in point.varied.items()}


def shared_phrases(cases: Iterable[Case]) -> list[str]:
    """For the heading of a table or plot: the channel, frame and options that all cases share."""
    described = [_phrases(case) for case in cases]
    kinds = dict.fromkeys(each.pop("channel") for each in described)
    first, *others = described
    shared = (
        text for name, text in first.items() if all(each.get(name) == text for each in others)
    )
    return [" or ".join(kinds), *shared]


def _phrases(case: Case) -> dict[str, str]:
    trial = trial_for(case)
    phrases = case.channel.phrases(trial.frame_symbols)
    phrases |= {name: checks.describe(name, value) for name, value in case.options.items()}
    if trial.has_frames:
        phrases["frame_symbols"] = f"frames of {trial.frame_symbols:,} symbols"
    return phrases


def _title(sweep: Sweep) -> str:
    parts = [f"Code {label}" for label in sweep.codes if len(sweep.codes) == 1]
    return ", ".join([*parts, *shared_phrases(sweep.cases), f"seed {sweep.seed}"])


def _notes(curves: list[Curve]) -> list[str]:
    points = [point for curve in curves for point in curve.points]
    notes = ["Unresolved: symbols that were rejected, hit a cap, or were not proved ML."] * any(
        point.unresolved for point in points
    )
    if reasons := dict.fromkeys(point.outdated for point in points if point.outdated):
        notes.append(f"Outdated: counted by an earlier version, in which {'; '.join(reasons)}.")
    return notes


def _rows(
    sweep: Sweep, curves: list[Curve], per_user: bool, shown: Collection[str]
) -> list[list[str]]:
    frames = {trial.case: trial.frame_symbols for trial in sweep.trials}
    frames_differ = len(set(frames.values())) > 1 and "frame_symbols" not in sweep.vary
    rows = []
    for case, point in ((curve.case, point) for curve in curves for point in curve.points):
        cells = case_cells(sweep, point)
        if frames_differ:
            cells["frame symbols"] = f"{frames[case]:,}"
        cells |= _point_cells(case, point, shown)
        rows.append(cells | ({"outdated": "yes"} if point.outdated else {}))
        for user, part in enumerate(point.users if per_user else []):
            rows.append(part.columns() | {"detector": f"  user {user}", "unresolved": ""})
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    return [headings, *([row.get(heading, "") for heading in headings] for row in rows)]


def _point_cells(case: Case, point: Point, shown: Collection[str]) -> dict[str, str]:
    cells = {"detector": point.detector, "Eb/N0": f"{point.ebn0_db:g} dB"}
    if "snr_db" in shown:
        cells["SNR"] = f"{snr_db(case, point.ebn0_db):.2f} dB"
    cells |= point.columns()
    if "throughput" in shown and (metric := METRICS["throughput"]).applies_to(case):
        value, low, high = map(metric.text, metric.read(case, point))
        cells[f"throughput, {metric.heading} (95%)"] = f"{value} ({low} to {high})"
    return cells
