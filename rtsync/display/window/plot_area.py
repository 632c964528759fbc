"""The plots as a widget: keeps them moving, and takes clicks, drags and the wheel."""

import time
from dataclasses import astuple, dataclass, replace

from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QApplication, QWidget

from rtsync.display.history import History
from rtsync.display.plots.figure import Figure
from rtsync.display.plots.marks import Marks
from rtsync.display.plots.view import View
from rtsync.display.window.canvas import Canvas
from rtsync.outputs.contract import Stretch

_SLOW_PANELS_EVERY = 0.2  # seconds; they move by about a pixel in that time
_WHEEL_STEP = 120


@dataclass
class _Press:
    place: QPointF
    t: float
    stretch: Stretch | None = None  # once it has become a drag


class PlotArea(QWidget):
    dragged = Signal(float, float)
    right_clicked = Signal(float)

    def __init__(self, view: View) -> None:
        super().__init__()
        self.canvas = Canvas(self)
        self.marks = Marks()
        self._view = view
        self.figure: Figure | None = None
        self._press: _Press | None = None
        self._layout: tuple[object, ...] = ()
        self._setting: tuple[object, ...] = ()
        self._traces_at = self._panels_at = (0.0, 0)
        self._panels_due = 0.0
        self.setMinimumSize(520, 260)

    def refresh(self, history: History, now: float) -> None:
        """Draw what has changed. `now` is the signal time at the traces' right edge."""
        view, marks = self._view, self.marks
        layout = (history, history.signals, history.lead, view.details)
        if self.figure is None or layout != self._layout:
            self.figure, self._layout, self._press = Figure(history, view), layout, None
        if self._press and self._press.stretch:
            marks = replace(marks, bad=(*marks.bad, self._press.stretch))
        figure = self.figure
        setting = (figure, astuple(view), self.size(), history.finished, marks)
        changed, self._setting = setting != self._setting, setting
        if changed:
            figure.resize(self.width(), self.height())
        drawings = {}
        state = (history.time, history.revision)
        if changed or (state != self._panels_at and time.monotonic() >= self._panels_due):
            drawings["panels"] = figure.draw_slow_panels(marks)
            self._panels_at = state
            self._panels_due = time.monotonic() + _SLOW_PANELS_EVERY / min(history.scale, 2)
        if drawings or (view.moment(now), history.revision) != self._traces_at:
            self._traces_at = (view.moment(now), history.revision)
            self.canvas.show(traces=figure.draw_traces(now, marks), **drawings)

    def redraw(self) -> None:
        """Have the next refresh draw everything."""
        self._setting = ()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.canvas.resize(self.width(), self.height())

    def _time_at(self, x: float, panel: QPointF) -> float | None:
        """The time at `x` in the panel under a point, kept within that panel and the run."""
        if self.figure is None or not (axes := self.figure.axes_at(panel.x(), panel.y())):
            return None
        return max(0.0, axes.start, min(axes.time_at(x), axes.end, self.figure.history.time))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        place, self._press = event.position(), None
        if (t := self._time_at(place.x(), place)) is None:
            return
        if event.button() == Qt.MouseButton.RightButton:
            self.right_clicked.emit(t)
        elif event.button() == Qt.MouseButton.LeftButton:
            self._press = _Press(place, t)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        x = event.position().x()
        if (press := self._press) and (t := self._time_at(x, press.place)) is not None:
            far = abs(x - press.place.x()) >= QApplication.startDragDistance() and t != press.t
            press.stretch = (min(t, press.t), max(t, press.t)) if far else None

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)
        press, self._press = self._press, None
        if press and press.stretch:
            self.dragged.emit(*press.stretch)
        elif press and self.figure:
            self._view.look_at(press.t, self.figure.history.time)

    def wheelEvent(self, event: QWheelEvent) -> None:
        turn = (event.angleDelta().y() or event.angleDelta().x()) / _WHEEL_STEP
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            (self._view.zoom_in if turn > 0 else self._view.zoom_out)()
        elif self.figure:
            self._view.scroll(-turn / 10, self.figure.history.time)
