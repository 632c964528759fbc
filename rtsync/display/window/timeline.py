"""The whole run in one strip. A click looks back; in a replay, a click ahead seeks."""

from itertools import pairwise

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt, Signal
from PySide6.QtGui import QBrush, QColor, QMouseEvent, QPainter, QPen

from rtsync.analysis.spans import is_paced, labelled_spans
from rtsync.arrays import Floats
from rtsync.display import palette, words
from rtsync.display.history import History
from rtsync.display.overview import BELIEVED
from rtsync.display.plots.axes import Axes, clock_ticks
from rtsync.display.plots.drawing import Box
from rtsync.display.plots.marks import Marks
from rtsync.display.plots.view import View
from rtsync.display.qt import paint

_SHORTEST = 600
# Shares of the strip's height, from the top.
_SPANS, _PACED = (0.0, 0.27), (0.27, 0.32)
_LEAD, _OTHERS = (0.33, 0.85), (0.86, 1.0)


class Timeline(paint.Painted):
    sought = Signal(float)

    def __init__(self, view: View) -> None:
        super().__init__()
        self._view = view
        self._history: History | None = None
        self._marks = Marks()
        self._look: tuple[object, ...] = ()
        self.setFixedHeight(68)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setToolTip(
            "The whole run: the index as a line, episodes in grey or, beyond chance, in colour,\n"
            "and bad signal in orange.\n"
            "Click or drag to look back. In a replay, click ahead or double-click to seek."
        )

    def refresh(self, history: History, marks: Marks) -> None:
        self._history, self._marks = history, marks
        view, axes = self._view, self.axes(history)
        look = (
            history,
            history.revision,
            round(axes.x(history.time)),
            axes.end,
            view.cursor,
            view.span,
            view.details,
            marks,
        )
        if look != self._look:
            self._look = look
            self.update()

    def axes(self, history: History) -> Axes:
        # A live run's strip grows in steps, so that it does not creep under the pointer.
        shortest = _SHORTEST / history.scale
        steps = np.ceil(np.log(max(history.time, shortest) / shortest) / np.log(1.25))
        end = history.subject.feed.duration or (0 if history.finished else shortest * 1.25**steps)
        return Axes(Box(58, 5, self.width() - 12, self.height() - 18), 0, max(end, history.time, 1))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)
        if self._view.cursor is None:
            self.mouseDoubleClickEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if history := self._history:
            self._view.look_at(self.axes(history).time_at(event.position().x()), history.time)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if history := self._history:
            self.sought.emit(self.axes(history).time_at(event.position().x()))

    def paint(self, painter: QPainter, box: QRectF) -> None:
        paint.card(painter, box)
        if (history := self._history) is None:
            return
        axes = self.axes(history)
        for text, top in (("Whole", 12), ("run", 28)):
            paint.write(painter, QRectF(8, top, 48, 16), text, 12, palette.DIM)
        painter.fillRect(_rect(axes.box), QColor(palette.RAISED))
        painter.fillRect(_rect(axes.stretch(0, history.time)), QColor(palette.GROUND))
        _paint_overview(painter, axes, history, self._view.details)
        _paint_marks(painter, axes, self._marks, history.reached)
        for t in clock_ticks(0, axes.end, axes.box.width / 90):
            place = QRectF(min(axes.x(t), box.right() - 28) - 40, axes.box.bottom + 2, 80, 15)
            paint.write(painter, place, words.clock(t), 11, palette.DIM, align=paint.CENTRE)
        start, end = self._view.interval(history.time)
        painter.setPen(QPen(QColor(palette.TEXT), 1.5))
        painter.drawRoundedRect(
            _rect(axes.stretch(start, min(end, history.time))).adjusted(0, -2, 0, 1), 2, 2
        )


def _rect(box: Box, top: float = 0, bottom: float = 1) -> QRectF:
    return paint.band(QRectF(box.left, box.top, max(box.width, 1.5), box.height), top, bottom)


def _runs(axes: Axes, flags: Floats, width: float) -> list[Box]:
    edges = np.flatnonzero(np.diff(flags > 0, prepend=False, append=False)) * width
    return [axes.stretch(start, end) for start, end in edges.reshape(-1, 2).tolist()]


def _paint_overview(painter: QPainter, axes: Axes, history: History, details: bool) -> None:
    width, rows = history.overview.read()
    for box in _runs(axes, rows["bad"], width):
        painter.fillRect(_rect(box), QColor(palette.FAULT).darker(260))
        painter.fillRect(_rect(box, 0.88, 1), QColor(palette.FAULT))
    running = [each for each in history.open.values() if each.stage == "confirmed"]
    others = [each for each in history.methods if each is not history.lead and details]
    edges = np.linspace(*_OTHERS, len(others) + 1).tolist()
    lanes = dict(zip(others, pairwise(edges), strict=True))
    for method, lane in (lanes | ({history.lead: _LEAD} if history.lead else {})).items():
        own = [each for each in running if each.method == method.name]
        faint = (
            QColor(palette.RULE) if method is history.lead else QColor(method.colour).darker(250)
        )
        for believed, colour in ((False, faint), (True, QColor(method.colour).darker(125))):
            boxes = _runs(axes, rows[method.name + BELIEVED * believed], width)
            boxes += [axes.stretch(e.start, history.time) for e in own if e.believed == believed]
            for box in boxes:
                painter.fillRect(_rect(box, *lane), colour)
    _paint_index(painter, axes, width, rows)


def _paint_index(painter: QPainter, axes: Axes, width: float, rows: dict[str, Floats]) -> None:
    group = max(1, round(4 * axes.end / axes.box.width / width))  # bins in four pixels
    firsts = np.arange(0, min(len(rows["index_sum"]), axes.end / width), group).astype(int)
    sums, counts = (np.add.reduceat(rows[name], firsts) for name in ("index_sum", "index_count"))
    means = np.clip(sums / np.where(counts > 0, counts, np.nan), 0, 1)
    x = np.minimum(axes.x((firsts + group / 2) * width), axes.box.right)
    top, bottom = _LEAD
    y = axes.y(1 - bottom + 0.92 * (bottom - top) * means)
    segments = np.column_stack([x[:-1], y[:-1], x[1:], y[1:]])
    painter.setPen(QPen(QColor(palette.TEXT), 1))
    painter.drawLines(
        [QLineF(*ends) for ends in segments[np.isfinite(segments).all(axis=1)].tolist()]
    )


def _paint_marks(painter: QPainter, axes: Axes, marks: Marks, end: float) -> None:
    markers, hatch = marks.markers, QBrush(QColor(palette.DIM), Qt.BrushStyle.BDiagPattern)
    for stretch in marks.bad:
        painter.fillRect(_rect(axes.stretch(*stretch)), hatch)
    for name, parts in labelled_spans(markers, end).items():
        for box in (axes.stretch(start, end) for start, end in parts):
            if is_paced(name):
                painter.fillRect(_rect(box, *_PACED), QColor(palette.SIGNALS["resp"]))
            else:
                _paint_span(painter, _rect(box, *_SPANS), name)
    for x in {round(axes.x(max(0, marker.t))) for marker in markers}:
        tick = Box(x, axes.box.top, x, axes.box.bottom)
        painter.fillRect(_rect(tick, *_SPANS), QColor(palette.TEXT))


def _paint_span(painter: QPainter, box: QRectF, name: str) -> None:
    painter.fillRect(box, QColor(palette.RULE))
    if box.width() > 30:
        paint.write(painter, box.adjusted(5, -1, 0, 0), name, 11, palette.TEXT)
