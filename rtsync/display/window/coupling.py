"""The coupling function of each direction, in a band of two standard errors."""

from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QColor, QPainter, QPen

from rtsync.arrays import Floats
from rtsync.coupling.words import COLOUR, TITLES, outcome
from rtsync.display import palette, words
from rtsync.display.history import History
from rtsync.display.qt import paint
from rtsync.outputs.contract import Message

_POINTS = 64
_TICKS = 30  # pixels for the scale


class _Direction(NamedTuple):
    key: str
    across: tuple[str, str]  # the ends of the cycle, and its middle
    unit: str
    factor: float  # from the event's unit to that one
    least: float  # the scale reaches at least so far, so that noise looks small
    floor: float = -np.inf  # the fitted waves can dip below what is possible


_DIRECTIONS = (
    _Direction("breath_to_heart", ("peak", "trough"), "ms", 1000, 5),
    _Direction("heart_to_breath", ("beat", ""), "%", 100, 100, -100),
)


class CouplingPanel(paint.Painted):
    def __init__(self) -> None:
        super().__init__()
        self._event: Message = {}
        self._period, self._scale = "", 1.0
        self.setToolTip(
            "Left: how much longer or shorter the beat interval is along the breathing signal.\n"
            "Right: how much more or less often a breath turns at each point between two beats.\n"
            "The band is two standard errors. A grey curve has not been shown to be beyond chance."
        )

    def refresh(self, history: History, cursor: float | None) -> None:
        if (event := history.coupling_at(cursor)) is not self._event:
            self._event, self._scale = event, history.scale
            self._period = words.period(event, history.time) if event else ""
            self.update()
        found = (_findings(each, self._event.get(each.key)) for each in _DIRECTIONS)
        self.describe("\n".join([self._period, *map(", ".join, found)]))

    def paint(self, painter: QPainter, box: QRectF) -> None:
        paint.card(painter, box)
        line = QRectF(10, 4, box.width() - 20, 19)
        paint.write(painter, line, "Coupling", 13, palette.TEXT, bold=True)
        if self._event:
            text = f"{self._period.removeprefix('the ')}; band: ±2 SE"
            paint.write(painter, line.adjusted(72, 0, 0, 0), text, 12, palette.DIM)
        width = (box.width() - 24) / 2
        for place, direction in enumerate(_DIRECTIONS):
            column = QRectF(8 + place * (width + 8), 25, width, box.height() - 30)
            self._paint_direction(painter, column, direction)

    def _paint_direction(self, painter: QPainter, box: QRectF, direction: _Direction) -> None:
        found = self._event.get(direction.key)
        title, *lines = _findings(direction, found)
        line = QRectF(box.left(), box.top(), box.width(), 16)
        paint.write(painter, line, title, 12, palette.TEXT, align=paint.CENTRE)
        for row, text in enumerate(lines):
            line.moveTop(box.bottom() - 32 + 16 * row)
            ink = palette.DIM if row else palette.TEXT
            paint.write(painter, line, text, 12, ink, align=paint.CENTRE)
        plot = box.adjusted(_TICKS, 19, 0, -48)
        painter.fillRect(plot, QColor(palette.GROUND))
        under = QRectF(plot.left(), plot.bottom(), plot.width(), 14)
        ends, middle = direction.across
        for text, align in ((ends, paint.LEFT), (middle, paint.CENTRE), (ends, paint.RIGHT)):
            paint.write(painter, under, text, 11, palette.FAINT, align=align)
        if found and found["curve"]:
            least = direction.least / (self._scale if direction.unit == "ms" else 1)
            _paint_curve(painter, plot, direction, found, least)


def _findings(direction: _Direction, found: Message | None) -> list[str]:
    if not found or found["p"] is None:
        return [TITLES[direction.key], "no result"]
    size = found["strength"]
    strength = words.milliseconds(size) if direction.unit == "ms" else f"{size:.2f}"
    if outcome(found) == "cannot tell":
        return [TITLES[direction.key], "cannot tell", strength]
    result = "beyond chance" if outcome(found) == "coupled" else "could be chance"
    return [TITLES[direction.key], result, f"{strength}, {words.p_value(found['p'])}"]


def _paint_curve(
    painter: QPainter, box: QRectF, direction: _Direction, found: Message, least: float
) -> None:
    # The curve is a sum of a few harmonics, so its spectrum gives the points between.
    given = direction.factor * np.array(found["curve"])
    curve = np.fft.irfft(np.fft.rfft(given), _POINTS) * _POINTS / len(given)
    curve, band = np.append(curve, curve[0]), 2 * direction.factor * found["curve_error"]
    reach = _round_up(max(least, np.abs(curve).max() + band))

    def points(values: Floats) -> list[QPointF]:
        x = np.linspace(box.left(), box.right(), len(values))
        y = box.center().y() - np.maximum(values, direction.floor) / reach * box.height() / 2
        return [QPointF(*point) for point in zip(x.tolist(), y.tolist(), strict=True)]

    colour = QColor(COLOUR if outcome(found) == "coupled" else palette.DIM)
    painter.setPen(QPen(QColor(palette.FAINT), 1))
    painter.drawLine(QLineF(box.left(), box.center().y(), box.right(), box.center().y()))
    painter.setPen(QColor(0, 0, 0, 0))
    painter.setBrush(QColor(colour.red(), colour.green(), colour.blue(), 70))
    painter.drawPolygon(points(curve + band) + points(curve - band)[::-1])
    painter.setPen(QPen(colour, 1.8))
    painter.drawPolyline(points(curve))
    for share, text in ((0, f"+{reach:g}"), (0.5, direction.unit), (1, f"−{reach:g}")):
        y = box.top() + share * (box.height() - 12)
        place = QRectF(box.left() - _TICKS - 8, y, _TICKS + 5, 12)
        paint.write(painter, place, text, 10, palette.DIM, align=paint.RIGHT)


def _round_up(value: float) -> float:
    power = 10.0 ** np.floor(np.log10(value))
    return next(float(step * power) for step in (1, 1.5, 2, 3, 5, 8, 10) if step * power >= value)
