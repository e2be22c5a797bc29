# SPDX-License-Identifier: GPL-3.0-or-later
"""How plots look: curves that can be told apart in grey, and the sizes of screen and print."""

from __future__ import annotations

import textwrap
from typing import Any, NamedTuple

from .. import checks

WIDTHS = {"column": 3.5, "page": 7.16}  # in inches, of an IEEE journal

# Dark enough to print. There are 10, 13 and 11 of them, so the three do not repeat together.
_COLOURS = "C0 C3 C2 black C4 C1 C5 teal navy darkmagenta".split()  # noqa: SIM905
_MARKERS = "os^xDv+p<*>h1"
_DASHES = (
    (),
    (4, 1.5),
    (1, 1.2),
    (6, 1.5, 1, 1.5),
    (10, 2),
    (4, 1.2, 1, 1.2, 1, 1.2),
    (2, 3),
    (8, 1.5, 3, 1.5),
    (1, 1, 1, 4),
    (3, 1, 3, 1, 1, 1),
    (8, 1, 1, 1, 1, 1, 1, 1),
)
_LETTERS_PER_INCH = 14  # of a legend in print, beside its sample of the line
_LEGEND_LINE_INCHES = 0.16


def curve_style(number: int) -> dict[str, Any]:
    """The markers are hollow, so that curves that coincide, as fda-plus and ml do, both show."""
    dashes = _DASHES[number % len(_DASHES)]
    return {
        "color": _COLOURS[number % len(_COLOURS)],
        "marker": _MARKERS[number % len(_MARKERS)],
        "linestyle": (0, dashes) if dashes else "-",
        "markerfacecolor": "none",
        "linewidth": 1.1,
    }


def limit_style(number: int) -> dict[str, Any]:
    """The dashes and marker of the curve that it bounds, but thin, grey and filled."""
    grey = {"color": "0.5", "markerfacecolor": "0.5", "linewidth": 0.7, "markersize": 4}
    return curve_style(number) | grey


class Layout(NamedTuple):
    """On a screen the legend is beside the axes. In print it is below, and there is no title."""

    print_inches: float | None  # the width

    @classmethod
    def of_width(cls, width: str | float | None) -> Layout:
        if width is None:
            return cls(None)
        try:
            inches = WIDTHS.get(str(width).strip().lower()) or float(width)
        except (TypeError, ValueError):
            raise ValueError(
                f"{checks.describe('width', width)}: must be {', '.join(WIDTHS)}, or inches"
            ) from None
        return cls(checks.number("width", inches, 2, 20))

    @property
    def settings(self) -> dict[str, Any]:
        """For Matplotlib. Journals ask for type of 8 points."""
        return {"font.size": 8, "lines.markersize": 4.5} if self.print_inches else {}

    @property
    def dpi(self) -> int:
        return 600 if self.print_inches else 110

    def add_legend(self, axes: Any, handles: list[Any], owns_figure: bool) -> None:
        """A figure of our own grows to hold it."""
        labels = [handle.get_label() for handle in handles]
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": "small"}
        if width := self.print_inches:
            columns = max(1, int(width // WIDTHS["column"]))
            labels = [_wrapped(each, int(width / columns * _LETTERS_PER_INCH)) for each in labels]
            place = {"loc": "upper center", "bbox_to_anchor": (0.45, 0), "borderaxespad": 3.6}
            place |= {"ncol": columns, "frameon": False, "labelspacing": 0.3}
        axes.legend(handles, labels, handlelength=4, **place)
        if owns_figure:
            inches = sum(label.count("\n") + 1 for label in labels) * _LEGEND_LINE_INCHES
            if width:
                axes.figure.set_size_inches(width, min(0.75 * width, 4) + inches / columns)
            else:
                axes.figure.set_size_inches(9.5, max(5.5, 1.2 * inches + 1.2))


def _wrapped(label: str, letters: int) -> str:
    lines = label.split("\n")
    return "\n".join(textwrap.fill(line, letters, break_long_words=False) for line in lines)
