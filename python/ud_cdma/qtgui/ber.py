# SPDX-License-Identifier: GPL-3.0-or-later
"""A live view of the BER Sink's results."""

from __future__ import annotations

import math
from functools import partial
from typing import Any, NamedTuple

import pmt
from PyQt5 import QtCore, QtGui, QtWidgets

from .._native import ber_text
from ..pyblocks.python_block import PythonBlock

_PORT = pmt.intern("ber")
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")  # colour-blind safe
_REPAINT_MS = 200
MARGIN = 12
_CENTRED = int(QtCore.Qt.AlignmentFlag.AlignCenter) | int(QtCore.Qt.TextFlag.TextDontClip)


def require_application(block: str) -> None:
    if QtWidgets.QApplication.instance() is None:  # Qt would abort the process
        raise RuntimeError(f"{block} needs a QApplication: set Generate Options to QT GUI")


class LiveChart(QtWidgets.QWidget):
    """Repaints by a timer: data come from the scheduler's threads, and only Qt's own may paint."""

    def __init__(self, least_width: int, least_height: int) -> None:
        super().__init__()
        self.setMinimumSize(least_width, least_height)
        expanding = QtWidgets.QSizePolicy.Expanding
        self.setSizePolicy(expanding, expanding)
        timer = QtCore.QTimer(self)
        timer.timeout.connect(self.update)
        timer.start(_REPAINT_MS)


class _Result(NamedTuple):
    text: str
    bits: int
    user_ber: list[float]
    user_absence: list[float]
    link: str


class ber_display(PythonBlock):
    """Takes a BER Sink's "ber" messages. Shows each detector's BER, and a bar for each user."""

    def __init__(self) -> None:
        require_application("ber_display")
        super().__init__("ber_display", None, None)
        self._chart = _BerChart()
        self.message_port_register_in(_PORT)
        self.set_msg_handler(_PORT, self._on_ber)

    def widget(self) -> QtWidgets.QWidget:
        return self._chart

    def lines(self) -> list[str]:
        """The text on show, a line for each detector."""
        return ["; ".join(filter(None, [each.text, each.link])) for each in self._chart.results()]

    def _on_ber(self, message: Any) -> None:
        try:
            got = pmt.to_python(message)
            ber = ber_text(got["bits"], got["errors"], (got["ber_low"], got["ber_high"]))
            text = f"{got['label']}: BER {ber}"
            if got.get("frames"):
                interval = got["fer_low"], got["fer_high"]
                text += f", FER {ber_text(got['frames'], got['frame_errors'], interval)}"
            if count := got["unresolved"]:
                text += f", {count:,} symbol{'s' * (count > 1)} unresolved"
            users = list(got["user_ber"]), list(got["user_absence"])
            self._chart.put(got["detector"], _Result(text, got["bits"], *users, _link_text(got)))
        except (LookupError, TypeError, ValueError):
            self.log.warn("ignored a message that is not from a BER Sink's ber port")


def _link_text(got: dict[str, Any]) -> str:
    """What the tags have said: empty in a simulation that has none."""
    parts = [f"Eb/N0 {got['ebn0_db']:.1f} dB"] * (not math.isnan(got["ebn0_db"]))
    parts += [f"{got['theory_name']} {got['theory']:.1e}"] * (not math.isnan(got["theory"]))
    for key, noun in (("lost_frames", "lost frame"), ("restarts", "restart")):
        if count := got[key]:
            parts.append(f"{count:,} {noun}{'s' * (count > 1)}")
    if absent := sum(share > 0 for share in got["user_absence"]):
        parts.append(f"{absent} user{'s' * (absent > 1)} absent at times (grey)")
    return ", ".join(parts)


class _BerChart(LiveChart):
    def __init__(self) -> None:
        super().__init__(520, 280)
        self._results: dict[int, _Result] = {}

    def put(self, detector: int, result: _Result) -> None:
        self._results = {**self._results, detector: result}

    def results(self) -> list[_Result]:
        return [result for _, result in sorted(self._results.items())]

    def paintEvent(self, event: Any) -> None:
        results, line = self.results(), self.fontMetrics().height() + 4
        with QtGui.QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().base())
            bits = results[0].bits if results else 0
            painter.drawText(MARGIN, line, f"{bits:,} bits counted; 95% intervals in brackets")
            baseline = line
            for i, result in enumerate(results):
                baseline += line
                painter.fillRect(MARGIN, baseline - 10, 10, 10, colour(i))
                painter.drawText(MARGIN + 18, baseline, result.text)
                if result.link:
                    baseline += line
                    painter.drawText(MARGIN + 18, baseline, result.link)
            if results:
                left = 2 * MARGIN + self.fontMetrics().horizontalAdvance("1e-10")
                area = self.rect().adjusted(left, baseline + line, -MARGIN, -2 * line)
                self._paint_bars(painter, QtCore.QRectF(area), results, line)

    def _paint_bars(self, painter: Any, area: Any, results: list[_Result], line: int) -> None:
        users = len(results[0].user_ber)
        # One error of a user still gives a bar, of log10(2) = 0.3 decades.
        decades = max(4, math.ceil(math.log10(results[0].bits / users + 1) + 0.3))
        slot = area.width() / users

        def height_of(ber: float) -> float:
            return area.top() - area.height() * math.log10(ber) / decades

        label = partial(draw_centred, painter)
        for decade in range(decades + 1):
            y = height_of(10**-decade)
            painter.fillRect(QtCore.QRectF(area.left(), y, area.width(), 1), self.palette().mid())
            label(area.left() / 2, y, f"1e-{decade}" if decade else "1")
        for user in range(0, users, math.ceil(2 * line / max(slot, 0.01))):
            label(area.left() + (user + 0.5) * slot, area.bottom() + line / 2, str(user))
        label(area.center().x(), area.bottom() + 1.4 * line, "BER of each user (no bar: no error)")
        width = 0.8 * slot / len(results)
        for i, result in enumerate(results):
            for user, ber in enumerate(result.user_ber):
                x = area.left() + (user + 0.1) * slot + i * width
                if absence := result.user_absence[user]:  # it hangs from the top, by its share
                    shade = QtCore.QRectF(x, area.top(), width, absence * area.height())
                    painter.fillRect(shade, self.palette().mid())
                if ber > 0:
                    y = height_of(ber)
                    painter.fillRect(QtCore.QRectF(x, y, width, area.bottom() - y), colour(i))


def draw_centred(painter: Any, x: float, y: float, text: str) -> None:
    painter.drawText(QtCore.QRectF(x, y, 0, 0), _CENTRED, text)


def colour(detector: int) -> Any:
    return QtGui.QColor(_COLOURS[detector % len(_COLOURS)])
