# SPDX-License-Identifier: GPL-3.0-or-later
"""A live view of the link."""

from __future__ import annotations

from typing import Any

import numpy as np
import pmt
from PyQt5 import QtCore, QtGui, QtWidgets

from .. import checks
from ..codes import AnyCode, check_code
from ..link.io.sampling import CHIP_RATE
from ..link.report import RESPONSE_LAGS
from ..pyblocks.python_block import PythonBlock
from .ber import MARGIN, LiveChart, colour, draw_centred, require_application
from .link_state import LinkState, UserState

_HEADINGS = ["Radio", "State", "Level", "Eb/N0", "Offset", "Clock", "Timing", "Spread"]
_HEADINGS += ["Packets", "Lost"]
_FLOOR_DB = -30
_RESPONSE_LINES = 5  # of text: the height of its plot
_GREY = "#9a9a9a"
_GOOD, _BAD = "#1b7f3b", "#c62828"
_STATES = {"packets": _GOOD, "chips": _GOOD, "idle": "#5b7186", "errors": _BAD, "silent": _GREY}
_ROW_COLOURS = {"gone": _GREY, "out of step": _BAD}
_SOFT_RANGE = 2.2  # of the plot: clean bits lie at +1 and -1, and noisy ones spread as far again
_WIDEST_TILE_TEXT = "packets"


class link_display(PythonBlock):
    """Takes a Burst or Chip Receiver's "reports". Shows each radio's figures and response, each
    user's state, and any soft bits after cancellation. Any message on "reset" clears it."""

    def __init__(self, code: AnyCode, *, chip_rate: float = CHIP_RATE) -> None:
        require_application("link_display")
        self._users = check_code(code).users
        self._chart = _LinkChart(checks.number("chip_rate", chip_rate, 0))
        super().__init__("link_display", None, None)
        self.reset()
        for port, handler in ("reports", self._on_report), ("reset", self.reset):
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)

    def widget(self) -> QtWidgets.QWidget:
        return self._chart

    def reset(self, _: Any = None) -> None:
        self._chart.state = LinkState((UserState(),) * self._users)

    def rows(self) -> list[dict[str, str]]:
        """The table on show: each radio's cells, by their heading."""
        return [dict(zip(_HEADINGS, row, strict=True)) for row in self._chart.rows()]

    def user_states(self) -> list[str]:
        """For each user: "packets" or "chips", "idle", "errors" or "silent"."""
        state = self._chart.state
        return list(map(state.status_of, state.users))

    def problems(self) -> list[str]:
        return self._chart.state.problems

    def _on_report(self, message: Any) -> None:
        try:
            self._chart.state = self._chart.state.after(pmt.to_python(message))
        except (LookupError, TypeError, ValueError):
            self.log.warn("ignored a message that is not a receiver's report on this code")


class _LinkChart(LiveChart):
    state: LinkState

    def __init__(self, chip_rate: float) -> None:
        super().__init__(900, 500)
        self._chip_rate = chip_rate

    def rows(self) -> list[list[str]]:
        state = self.state
        return [
            [
                str(number),
                radio.status if state.is_heard(number) else "gone",
                f"{radio.estimates['gain_db']:.1f} dB",
                f"{radio.estimates['ebn0_db']:.1f} dB",
                f"{round(radio.estimates['carrier_offset'] * self._chip_rate):+,} Hz",
                f"{round(radio.estimates['clock_ppm']):+} ppm",
                "\u2013" if radio.timing is None else f"{radio.timing:+.2f} chip",
                f"{radio.estimates['delay_spread']:.1f} chip",
                f"{radio.packets:,}",
                f"{radio.lost:,}",
            ]
            for number, radio in sorted(state.radios.items())
        ]

    def paintEvent(self, event: Any) -> None:
        state, line = self.state, self.fontMetrics().height() + 6
        with QtGui.QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().base())
            area = QtCore.QRectF(self.rect()).adjusted(MARGIN, MARGIN / 2, -MARGIN, -MARGIN / 2)
            area.setTop(self._paint_table(painter, area, line) + line / 2)
            self._paint_problems(painter, state, area, line)
            area.adjust(3 * line, 0, 0, -2 * line)
            tiles = self._paint_tiles(painter, state, area, line)
            area.setBottom(tiles - 4)
            if any(user.soft.size for user in state.users):
                below = area.adjusted(0, _RESPONSE_LINES * line, 0, 0)
                self._paint_soft_bits(painter, state, below, line)
                area.setBottom(below.top())
            self._paint_responses(painter, state, area, line)

    def _paint_table(self, painter: Any, area: Any, line: int) -> float:
        """Returns where it ends."""
        rows, width = self.rows(), area.width() / len(_HEADINGS)
        for place, row in enumerate([_HEADINGS, *rows]):
            band = QtCore.QRectF(area.left(), area.top() + place * line, area.width(), line)
            if place:
                swatch = QtCore.QRectF(band.left() + 8, band.center().y() - 6, 12, 12)
                painter.fillRect(swatch, colour(int(row[0])))
            else:
                painter.fillRect(band, self.palette().window())
            painter.setPen(QtGui.QColor(_ROW_COLOURS.get(row[1], self._ink)))
            for column, text in enumerate(row):
                draw_centred(painter, band.left() + (column + 0.5) * width, band.center().y(), text)
        if not rows:
            draw_centred(painter, area.center().x(), band.bottom() + line / 2, "No radio heard yet")
        return float(area.top() + (1 + max(1, len(rows))) * line)

    def _paint_problems(self, painter: Any, state: LinkState, area: Any, line: int) -> None:
        painter.setPen(QtGui.QColor(_BAD))
        box = QtCore.QRectF(area.left(), area.bottom() - 2 * line, area.width(), 2 * line)
        flags = int(QtCore.Qt.TextFlag.TextWordWrap) | int(QtCore.Qt.AlignmentFlag.AlignVCenter)
        painter.drawText(box, flags, "\n".join(state.problems[:2]))

    def _paint_responses(self, painter: Any, state: LinkState, area: Any, line: int) -> None:
        """A bar for each chip of delay, with the radios side by side."""
        plot = area.adjusted(0, line, 0, -line)
        width = plot.width() / len(RESPONSE_LAGS)
        painter.setPen(self._ink)
        title = "Each radio's response: its paths, by their delay in chips"
        draw_centred(painter, area.center().x(), area.top() + line / 2, title)
        for y, text in (plot.top(), "0 dB"), (plot.bottom(), f"\u2212{-_FLOOR_DB} dB"):
            painter.fillRect(QtCore.QRectF(plot.left(), y, plot.width(), 1), self.palette().mid())
            draw_centred(painter, plot.left() - 1.5 * line, y, text)
        for delay in RESPONSE_LAGS[::4]:
            x = plot.left() + (RESPONSE_LAGS.index(delay) + 0.5) * width
            draw_centred(painter, x, plot.bottom() + line / 2, str(delay).replace("-", "\u2212"))
        heard = [number for number in sorted(state.radios) if state.is_heard(number)]
        for place, number in enumerate(heard):
            bar = 0.8 * width / len(heard)
            for tap, db in enumerate(state.radios[number].estimates["response"]):
                left = plot.left() + (tap + 0.1) * width + place * bar
                height = plot.height() * max(0, 1 - db / _FLOOR_DB)
                painter.fillRect(QtCore.QRectF(left, plot.bottom(), bar, -height), colour(number))

    def _paint_tiles(self, painter: Any, state: LinkState, area: Any, line: int) -> float:
        """One for each user's state, along the bottom. Returns where they start."""
        width, metrics = area.width() / len(state.users), self.fontMetrics()
        has_room = width > metrics.horizontalAdvance(_WIDEST_TILE_TEXT) + 2
        height = (2 if has_room else 1) * line
        painter.setPen(QtGui.QColor("white"))
        for number, status in enumerate(map(state.status_of, state.users)):
            left = area.left() + number * width + 1
            tile = QtCore.QRectF(left, area.bottom() - height, width - 2, height)
            painter.fillRect(tile, QtGui.QColor(_STATES[status]))
            if width > metrics.horizontalAdvance(str(len(state.users))):
                draw_centred(painter, tile.center().x(), tile.top() + line / 2, str(number))
            if has_room:
                draw_centred(painter, tile.center().x(), tile.bottom() - line / 2, status)
        return float(area.bottom() - height)

    def _paint_soft_bits(self, painter: Any, state: LinkState, area: Any, line: int) -> None:
        """A column for each user, in time order."""
        width, plot = area.width() / len(state.users), area.adjusted(0, line, 0, 0)
        painter.setPen(self._ink)
        title = "Each user's soft bits, with all the others cancelled"
        draw_centred(painter, area.center().x(), area.top() + line / 2, title)
        for value, text in (1, "+1"), (0, "0"), (-1, "\u22121"):
            y = plot.center().y() - value * plot.height() / (2 * _SOFT_RANGE)
            painter.fillRect(QtCore.QRectF(plot.left(), y, plot.width(), 1), self.palette().mid())
            draw_centred(painter, plot.left() - line, y, text)
        for number, user in enumerate(state.users):
            if state.status_of(user) != "silent" and user.radio is not None:
                xs = plot.left() + width * (number + np.linspace(0.15, 0.85, len(user.soft)))
                ys = plot.center().y() - (user.soft / _SOFT_RANGE).clip(-1, 1) * plot.height() / 2
                painter.setPen(QtGui.QPen(colour(user.radio), 2))
                painter.drawPoints(QtGui.QPolygonF(list(map(QtCore.QPointF, xs, ys))))

    @property
    def _ink(self) -> QtGui.QColor:
        return self.palette().text().color()
