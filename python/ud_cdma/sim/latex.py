# SPDX-License-Identifier: GPL-3.0-or-later
"""A chart as LaTeX tables, which need no package."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from .chart import Chart, Series, is_number
from .tables import value_text

_ESCAPES: dict[str, str | int | None] = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    **{letter: f"{{{letter}}}" for letter in "[*"},  # which the \\ of the row before would take
}


def escaped(text: str) -> str:
    """Text that prints as it is."""
    text = " ".join(text.split()).translate(str.maketrans(_ESCAPES))
    return re.sub(r"([-',])(?=\1)", r"\1{}", text)  # a pair would become a dash or a quote


def tables(chart: Chart) -> str:
    """The points of every series; then the Eb/N0 at the target, if a series reaches it."""
    heading = ["", chart.x_label, escaped(chart.metric.heading), r"95\% interval"]
    text = f"% {escaped(chart.title)}\n"
    text += _tabular(heading, [list(_point_rows(chart, each)) for each in chart.series])
    if needed := list(_target_rows(chart)):
        heading = ["", f"$E_b/N_0$ (dB) for {chart.target}", r"95\% interval"]
        text += "\n\\medskip\n" + _tabular(heading, [needed])
    return text


def _tabular(heading: list[str], groups: list[list[list[str]]]) -> str:
    lines = [rf"\begin{{tabular}}{{l{'r' * (len(heading) - 1)}}}", r"\hline"]
    for rows in filter(None, [[heading], *groups]):
        lines += [*(" & ".join(row) + r" \\" for row in rows), r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def _point_rows(chart: Chart, series: Series) -> Iterator[list[str]]:
    for row, (place, estimate) in enumerate(series.estimates.items()):
        at = f"{place:.2f}" if chart.x == "snr_db" else value_text(place)
        value, low, high = (_math(chart.metric.text(each)) for each in estimate)
        has_none = chart.metric.is_error_rate and not estimate.value
        yield [
            "" if row else escaped(series.label),
            _math(at) if is_number(place) else escaped(at),
            *(["no errors", f"below {high}"] if has_none else [value, f"{low} to {high}"]),
        ]


def _target_rows(chart: Chart) -> Iterator[list[str]]:
    for label, found in chart.needed().items():
        if found and not chart.counts_users:
            value, low, high = (_math(f"{end:.2f}") if math.isfinite(end) else "?" for end in found)
            yield [escaped(label), value, f"{low} to {high}"]


def _math(number: str) -> str:
    digits, _, power = number.partition("e")
    return f"${digits} \\times 10^{{{int(power)}}}$" if power else f"${digits}$"
