# SPDX-License-Identifier: GPL-3.0-or-later
"""A live view of a channel's true and estimated taps."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray
from PyQt5 import QtCore, QtGui, QtWidgets

from .. import checks
from ..model import checked
from ..pyblocks.pilots import stream_symbols
from ..pyblocks.python_block import PythonBlock
from ..pyblocks.receiving import TAPS
from ..receiver import Frame
from .ber import MARGIN, LiveChart, colour, draw_centred, require_application

Taps = dict[str, NDArray[Any]]  # (antennas, users, paths) from each source
_TRUE = "true"
_REACH = 1.5  # of the axes: few taps of a total mean power of 1 go beyond it
_FRAMES_KEPT = 4096  # while their estimates are on the way: more than the buffers hold


class taps_display(PythonBlock):
    """Shows the estimates that come on the port "taps", frame by frame, at the first antenna.

    Args:
        frame, antennas: the receiver's.
        true_taps: adds an input for Channel Taps, with `frame.paths` taps, to compare them with.
        user: whose taps to show by their delay. It has a setter.
    """

    def __init__(
        self, frame: Frame, *, antennas: int = 1, true_taps: bool = True, user: int = 0
    ) -> None:
        require_application("taps_display")
        self._units = stream_symbols(frame)
        self._shape = checked("antennas", antennas), frame.code.users, frame.paths
        has_input = checks.flag("true_taps", true_taps)
        super().__init__("taps_display", [(np.complex64, (frame.paths,))] * has_input, None)
        self._chart, self._lock = _TapsChart(), threading.Lock()
        self._frames: dict[int, Taps] = {}
        self._sources = {_TRUE} if has_input else set()
        self._sum = np.zeros(self._shape, complex)
        self.set_user(user)
        self.message_port_register_in(TAPS)
        self.set_msg_handler(TAPS, self._on_taps)

    def widget(self) -> QtWidgets.QWidget:
        return self._chart

    def set_user(self, user: int) -> None:
        self._chart.user = checks.integer("user", user, 0, self._shape[1] - 1)

    def lines(self) -> list[str]:
        """The text on show, a line for each source of estimates."""
        return [_caption(source, self._chart.taps) for source in _estimates(self._chart.taps)]

    def forecast(self, room: int, ninputs: int) -> list[int]:
        return [self._shape[0] * self._shape[1]] * ninputs

    def step(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        """The truth of a frame is the mean of its symbols' taps."""
        items = self._shape[0] * self._shape[1]
        number, done = divmod(self.nitems_read(0) // items, self._units)
        symbols = min(len(inputs[0]) // items, self._units - done)
        taps = inputs[0][: symbols * items].reshape(symbols, *self._shape)
        self._sum = taps.sum(axis=0) + (self._sum if done else 0)
        if done + symbols == self._units:
            self._put(number, _TRUE, self._sum / self._units)
        self.consume(0, symbols * items)
        return symbols * items

    def _on_taps(self, message: Any) -> None:
        try:
            labels, taps = pmt.to_python(pmt.car(message)), pmt.to_python(pmt.cdr(message))
            self._put(int(labels["frame"]), str(labels["source"]), np.reshape(taps, self._shape))
        except (LookupError, TypeError, ValueError):
            self.log.warn(f"ignored a message that has no estimate of shape {self._shape}")

    def _put(self, number: int, source: str, taps: NDArray[Any]) -> None:
        """A frame goes on show once every source has given it."""
        with self._lock:
            self._sources.add(source)
            known = self._frames.setdefault(number, {})
            known[source] = taps
            if known.keys() == self._sources and _estimates(known):
                self._chart.taps = dict(known)
                self._frames = {n: each for n, each in self._frames.items() if n >= number}
            if len(self._frames) > _FRAMES_KEPT:
                del self._frames[min(self._frames)]


def _estimates(taps: Taps) -> list[str]:
    return sorted(taps.keys() - {_TRUE}, reverse=True)  # "pilots only" first


def _caption(source: str, taps: Taps) -> str:
    """The error leaves out silent users, whose taps cannot be heard."""
    heard = np.abs(taps[source]).max(axis=(0, 2)) > 0
    if _TRUE not in taps or not taps[_TRUE][:, heard].any():
        return source
    true, found = taps[_TRUE][:, heard], taps[source][:, heard]
    error = np.sum(np.abs(found - true) ** 2) / np.sum(np.abs(true) ** 2)
    return f"{source}: an error of {10 * np.log10(max(error, 1e-30)):.1f} dB"


class _TapsChart(LiveChart):
    def __init__(self) -> None:
        super().__init__(520, 360)
        self.taps: Taps = {}
        self.user = 0

    def paintEvent(self, event: Any) -> None:
        taps, line = self.taps, self.fontMetrics().height() + 4
        sources = _estimates(taps)
        with QtGui.QPainter(self) as painter:
            painter.setRenderHint(QtGui.QPainter.Antialiasing)
            painter.fillRect(self.rect(), self.palette().base())
            title = "The last frame's taps" + "; the true ones are outlines" * (_TRUE in taps)
            painter.drawText(MARGIN, line, title if taps else "No estimate yet")
            for i, source in enumerate(sources):
                painter.fillRect(MARGIN, (i + 2) * line - 10, 10, 10, colour(i))
                painter.drawText(MARGIN + 18, (i + 2) * line, _caption(source, taps))
            if taps:
                top = (len(sources) + 2) * line
                area = QtCore.QRectF(self.rect().adjusted(MARGIN, top, -MARGIN, -2 * line))
                side = min(area.height(), area.width() / 2)
                reach = max(_REACH, *(np.abs(each[0]).max() for each in taps.values()))
                square = QtCore.QRectF(area.left(), area.top(), side, side)
                self._paint_plane(painter, square, taps, reach, line)
                self._paint_delays(
                    painter, area.adjusted(side + 3 * line, 0, 0, 0), taps, reach, line
                )

    def _paint_plane(self, painter: Any, area: Any, taps: Taps, reach: float, line: int) -> None:
        centre, scale, grid = area.center(), area.width() / 2 / reach, self.palette().mid()
        painter.fillRect(QtCore.QRectF(area.left(), centre.y(), area.width(), 1), grid)
        painter.fillRect(QtCore.QRectF(centre.x(), area.top(), 1, area.height()), grid)
        draw_centred(painter, centre.x(), area.bottom() + 1.4 * line, "All users' taps, I and Q")
        painter.save()
        for i, source in enumerate([*taps.keys() & {_TRUE}, *_estimates(taps)], -(_TRUE in taps)):
            if source != _TRUE:
                painter.setPen(QtCore.Qt.PenStyle.NoPen)
                painter.setBrush(colour(i))
            radius = 5 if source == _TRUE else 2.5
            for tap in taps[source][0].ravel():
                point = centre + scale * QtCore.QPointF(tap.real, -tap.imag)
                painter.drawEllipse(point, radius, radius)
        painter.restore()

    def _paint_delays(self, painter: Any, area: Any, taps: Taps, reach: float, line: int) -> None:
        sizes = {source: np.abs(each[0, self.user]) for source, each in taps.items()}
        sources = _estimates(taps)
        paths, scale = len(sizes[sources[0]]), area.height() / reach
        slot = area.width() / paths
        for level in np.linspace(0, _REACH, 4):
            y = area.bottom() - level * scale
            painter.fillRect(QtCore.QRectF(area.left(), y, area.width(), 1), self.palette().mid())
            draw_centred(painter, area.left() - line, y, f"{level:g}")

        def bar(left: float, width: float, size: float) -> Any:
            return QtCore.QRectF(
                area.left() + left * slot, area.bottom(), width * slot, -size * scale
            )

        for delay in range(paths):
            width = 0.6 / len(sources)
            for i, source in enumerate(sources):
                painter.fillRect(
                    bar(delay + 0.2 + i * width, width, sizes[source][delay]), colour(i)
                )
            if _TRUE in sizes:
                painter.drawRect(bar(delay + 0.15, 0.7, sizes[_TRUE][delay]))
            if delay % int(1 + 1.5 * line / max(slot, 0.01)) == 0:
                x = area.left() + (delay + 0.5) * slot
                draw_centred(painter, x, area.bottom() + line / 2, str(delay))
        caption = f"The size of user {self.user}'s taps, by delay in chips"
        draw_centred(painter, area.center().x(), area.bottom() + 1.4 * line, caption)
