"""Each method's index against its threshold, and its time in episodes against chance."""

from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter

from rtsync.display import palette, words
from rtsync.display.history import History
from rtsync.display.qt import paint
from rtsync.display.story import chance, in_brief
from rtsync.methods.contract import Method

_ROW = 36


@dataclass(frozen=True)
class _Row:
    method: Method[Any]
    index: float | None
    threshold: float
    remark: str
    fault: bool


class Methods(paint.Painted):
    def __init__(self) -> None:
        super().__init__()
        self._rows: list[_Row] = []
        self.setToolTip(
            "The bar is the index, and the notch the threshold for an episode.\n"
            "Below it: the share of the recent past in episodes, and the share that chance gives."
        )

    def refresh(self, history: History) -> None:
        methods = [each for each in history.methods if each.partner in history.signals]
        self._rows = rows = [_row(history, method) for method in methods]
        self.setFixedHeight(_ROW * max(1, len(rows)) + 8)
        lines = (f"{row.method.title} {words.index_text(row.index)} {row.remark}" for row in rows)
        self.describe("\n".join(lines))

    def paint(self, painter: QPainter, box: QRectF) -> None:
        paint.card(painter, box)
        for place, row in enumerate(self._rows):
            line = QRectF(10, 4 + place * _ROW, box.width() - 20, 19)
            paint.write(painter, line, row.method.title, 13, row.method.colour, bold=True)
            index = words.index_text(row.index)
            paint.write(painter, line, index, 13, palette.TEXT, align=paint.RIGHT)
            _paint_bar(painter, line.adjusted(110, 6, -42, -5), row)
            ink = palette.FAULT if row.fault else palette.DIM
            paint.write(painter, line.translated(0, 16), row.remark, 11.6, ink)


def _row(history: History, method: Method[Any]) -> _Row:
    remark = in_brief(chance(history, method.name))
    if fault := history.bad_signals.get(method.partner):
        remark = f"▲ {words.signal_is(method.partner, fault)}"
    threshold = method.threshold(history.subject.settings)
    return _Row(method, history.index(method), threshold, remark, bool(fault))


def _paint_bar(painter: QPainter, bar: QRectF, row: _Row) -> None:
    paint.rounded(painter, bar, palette.GROUND, 3)
    if row.index is not None and row.index > 0:
        filled = QRectF(bar.left(), bar.top(), bar.width() * min(row.index, 1), bar.height())
        reached = row.index >= row.threshold
        paint.rounded(painter, filled, row.method.colour if reached else palette.FAINT, 3)
    notch = QRectF(bar.left() + bar.width() * row.threshold - 1, bar.top() - 3, 2, bar.height() + 6)
    painter.fillRect(notch, QColor(palette.TEXT))
