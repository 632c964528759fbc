"""The plots as a widget: keeps them moving, and takes clicks and the wheel."""

import time

from PySide6.QtCore import Qt
from PySide6.QtGui import QMouseEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from rtsync.display.history import History
from rtsync.display.plots.figure import Figure
from rtsync.display.plots.view import View
from rtsync.display.window.canvas import Canvas

_SLOW_PANELS_EVERY = 0.2  # seconds; they move by about a pixel in that time
_WHEEL_STEP = 120


class PlotArea(QWidget):
    def __init__(self, view: View) -> None:
        super().__init__()
        self.canvas = Canvas(self)
        self._view = view
        self._figure: Figure | None = None
        self._setting: tuple[object, ...] = ()
        self._traces_at = self._panels_at = (0.0, 0)
        self._panels_due = 0.0
        self.setMinimumSize(520, 260)

    def refresh(self, history: History, now: float) -> None:
        """Draw what has changed. `now` is the signal time at the traces' right edge."""
        if self._figure is None or self._figure.history is not history:
            self._figure = Figure(history, self._view)
        view, figure = self._view, self._figure
        setting = (figure, view.cursor, view.span, view.m, self.size(), history.finished)
        changed, self._setting = setting != self._setting, setting
        if changed:
            figure.resize(self.width(), self.height())
        drawings = {}
        state = (history.time, history.revision)
        if changed or (state != self._panels_at and time.monotonic() >= self._panels_due):
            drawings["panels"] = figure.draw_slow_panels()
            self._panels_at, self._panels_due = state, time.monotonic() + _SLOW_PANELS_EVERY
        if drawings or (view.moment(now), history.revision) != self._traces_at:
            self._traces_at = (view.moment(now), history.revision)
            self.canvas.show(traces=figure.draw_traces(now), **drawings)

    def redraw(self) -> None:
        """Have the next refresh draw everything."""
        self._setting = ()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.canvas.resize(self.width(), self.height())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        place = event.position()
        if self._figure and (t := self._figure.time_at(place.x(), place.y())) is not None:
            self._view.look_at(t, self._figure.history.time)

    def wheelEvent(self, event: QWheelEvent) -> None:
        turn = (event.angleDelta().y() or event.angleDelta().x()) / _WHEEL_STEP
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            (self._view.zoom_in if turn > 0 else self._view.zoom_out)()
        elif self._figure:
            self._view.scroll(-turn / 10, self._figure.history.time)
