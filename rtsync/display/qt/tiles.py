"""A tile for each of many subjects."""

import math
from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPainterPath, QPen, QResizeEvent
from PySide6.QtWidgets import QFrame, QScrollArea, QWidget

from rtsync.display import palette, words
from rtsync.display.qt import paint
from rtsync.display.state import TREND_LENGTH, State
from rtsync.display.story import in_brief, tell_story
from rtsync.text import printable

_SMALLEST = (250, 136)
_LARGEST = (680, 330)
_GAP = 6


class Tile(paint.Painted):
    clicked = Signal(str)

    def __init__(self, state: State, parent: QWidget) -> None:
        super().__init__(parent)
        self.state = state

    def refresh(self) -> None:
        state, (headline, aside) = self.state, tell_story(self.state)
        parts = [state.name, words.clock(state.time), headline.title, headline.detail]
        parts += [words.describe_rates(state), words.describe_quality(state), in_brief(aside)]
        self.describe("\n".join(parts))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.clicked.emit(self.state.name)

    def paint(self, painter: QPainter, box: QRectF) -> None:
        state, (headline, aside) = self.state, tell_story(self.state)
        unit = min(box.height() / 160, box.width() / 300)
        if state.absence:
            ink, second = paint.card(painter, box, "absent")
        else:
            paint.card(painter, box)
            ink, second = paint.card(
                painter, paint.band(box, 0, 0.55), headline.tone, headline.colour
            )
        inside = box.adjusted(10, 0, -10, 0)
        top = paint.band(inside, 0.03, 0.17)
        name = printable(state.name)
        paint.write(painter, top.adjusted(0, 0, -58 * unit, 0), name, 16 * unit, ink, bold=True)
        clock = words.clock(state.time) if state.time else ""
        paint.write(painter, top, clock, max(11, 12 * unit), second, align=paint.RIGHT)
        title = paint.band(inside, 0.17, 0.39)
        paint.write(painter, title, headline.title.upper(), 28 * unit, ink, bold=True)
        if state.absence:
            paint.wrap(painter, paint.band(inside, 0.41, 0.95), headline.detail, 14 * unit, ink)
        else:
            paint.write(painter, paint.band(inside, 0.39, 0.53), headline.detail, 15 * unit, second)
            self._paint_details(painter, paint.band(inside, 0.57, 0.98), unit, in_brief(aside))

    def _paint_details(self, painter: QPainter, box: QRectF, unit: float, aside: str) -> None:
        state, small = self.state, max(11, 12 * unit)
        heart, breathing = words.rates(state)
        parts = [f"{words.heart_name(state)} {heart}"] + [
            f"Breath {breathing}"
        ] * state.has_breathing
        rates = "   ".join([*parts, *map(" ".join, list(words.variability(state).items())[:1])])
        paint.write(painter, paint.band(box, 0, 0.36), rates, 15 * unit, palette.TEXT, bold=True)
        row = paint.band(box, 0.36, 0.68)
        signals = QRectF(row.left(), row.top(), row.width() * 0.52, row.height())
        bad = bool(state.bad_signals)
        text = ("▲ " if bad else "") + words.brief_quality(state)
        paint.write(painter, signals, text, small, palette.FAULT if bad else palette.DIM, bold=bad)
        if state.lead:
            trend = row.adjusted(row.width() * 0.68, 1, 0, -1)
            name = row.adjusted(0, 0, -trend.width() - 5, 0)
            paint.write(painter, name, "index", small - 1, palette.FAINT, align=paint.RIGHT)
            _paint_trend(painter, trend, list(state.trend))
        paint.write(painter, paint.band(box, 0.68, 1), aside, small, palette.DIM)


def _paint_trend(painter: QPainter, box: QRectF, trend: list[float]) -> None:
    painter.fillRect(box, QColor(palette.GROUND))
    path, joined = QPainterPath(), False
    for age, index in enumerate(trend[::-3]):
        if not math.isnan(index):
            x = box.right() - 3 * age / TREND_LENGTH * box.width()
            point = QPointF(x, box.bottom() - 1 - min(max(index, 0), 1) * (box.height() - 2))
            (path.lineTo if joined else path.moveTo)(point)
        joined = not math.isnan(index)
    painter.strokePath(path, QPen(QColor(palette.DIM), 1.3))


class Tiles(QScrollArea):
    """Fits all tiles on the screen while they stay legible, and scrolls after that."""

    opened = Signal(str)

    def __init__(self, *, clickable: bool) -> None:
        super().__init__()
        self.tiles: dict[str, Tile] = {}
        self._clickable = clickable
        self._sheet = QWidget()
        self.setWidget(self._sheet)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def refresh(self, states: Sequence[State]) -> None:
        if [state.name for state in states] != list(self.tiles):
            former = self.tiles
            self.tiles = {each.name: former.get(each.name) or self._make(each) for each in states}
            for name in former.keys() - self.tiles.keys():
                former[name].deleteLater()
            self._arrange()
        for state, tile in zip(states, self.tiles.values(), strict=True):
            tile.state = state
            if not tile.visibleRegion().isEmpty():
                tile.refresh()

    def _make(self, state: State) -> Tile:
        tile = Tile(state, self._sheet)
        if self._clickable:
            tile.setCursor(Qt.CursorShape.PointingHandCursor)
            tile.clicked.connect(self.opened)
        tile.show()
        return tile

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._arrange()

    def _arrange(self) -> None:
        width, height = self.viewport().width() + _GAP, self.viewport().height() + _GAP
        count = max(1, len(self.tiles))

        def size(columns: int) -> tuple[int, int]:
            return width // columns, height // math.ceil(count / columns)

        choices = range(1, max(1, width // _SMALLEST[0]) + 1)
        columns = max(choices, key=lambda each: min(size(each)[0] / 2, size(each)[1]))
        across = min(size(columns)[0], _LARGEST[0])
        down = max(_SMALLEST[1], min(size(columns)[1], _LARGEST[1], round(across * 0.62)))
        left, top = ((width - across) // 2, max(0, height - down) // 3) if count == 1 else (0, 0)
        for place, tile in enumerate(self.tiles.values()):
            row, column = divmod(place, columns)
            tile.setGeometry(left + column * across, top + row * down, across - _GAP, down - _GAP)
        self._sheet.resize(width - _GAP, top + math.ceil(count / columns) * down - _GAP)
