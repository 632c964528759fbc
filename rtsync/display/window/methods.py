"""Each method's index against its threshold, and its time in episodes against chance."""

from dataclasses import dataclass

from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter

from rtsync.display import palette, words
from rtsync.display.history import History
from rtsync.display.qt import paint
from rtsync.display.state import METHODS

_ROW = 40
_SLOW_WAVE_THRESHOLD = 0.8  # the engine scales this index so


@dataclass(frozen=True)
class _Row:
    method: str
    ratio: str
    index: float | None
    threshold: float
    remark: str
    fault: bool


class Methods(paint.Painted):
    def __init__(self) -> None:
        super().__init__()
        self._rows: list[_Row] = []
        self.setToolTip(
            "The bar is the index, and the notch the threshold for an episode. Below it: the\n"
            "recent time in episodes beside chance. Lambda episodes often occur by chance."
        )

    def refresh(self, history: History) -> None:
        methods = history.status.get("methods", {})
        self._rows = [_row(history, method) for method in METHODS if method in methods]
        self.setFixedHeight(_ROW * max(1, len(self._rows)) + 8)
        lines = (f"{r.method} {r.ratio} {words.number(r.index, 2)} {r.remark}" for r in self._rows)
        self.describe("\n".join(lines))

    def paint(self, painter: QPainter, box: QRectF) -> None:
        paint.card(painter, box)
        for place, row in enumerate(self._rows):
            line = QRectF(10, 6 + place * _ROW, box.width() - 20, 19)
            colour = palette.METHODS[row.method]
            paint.write(painter, line, words.METHOD_NAMES[row.method], 13, colour, bold=True)
            paint.write(painter, line.adjusted(108, 0, 0, 0), row.ratio, 13, palette.TEXT)
            paint.write(
                painter, line, words.number(row.index, 2), 13, palette.TEXT, align=paint.RIGHT
            )
            _paint_bar(painter, line.adjusted(148, 6, -42, -5), row)
            ink = palette.FAULT if row.fault else palette.DIM
            paint.write(painter, line.translated(0, 17), row.remark, 11.6, ink)


def _row(history: History, method: str) -> _Row:
    settings, reading = history.subject.settings, history.reading(method)
    thresholds = {
        "synchrogram": 1 - 1 / settings.synchrogram.delta,
        "lambda": settings.lambda_.threshold,
        "slow_wave": _SLOW_WAVE_THRESHOLD,
    }
    fault = history.bad_signals.get("pulse") if method == "slow_wave" else None
    remark = (
        f"▲ {words.signal_is('pulse', fault)}" if fault else words.brief_chance(history, method)
    )
    ratio = f"{reading['n']}:{reading['m']}" if reading else ""
    return _Row(method, ratio, reading.get("index"), thresholds[method], remark, bool(fault))


def _paint_bar(painter: QPainter, bar: QRectF, row: _Row) -> None:
    paint.rounded(painter, bar, palette.GROUND, 3)
    if row.index is not None and row.index > 0:
        filled = QRectF(bar.left(), bar.top(), bar.width() * min(row.index, 1), bar.height())
        reached = row.index >= row.threshold
        paint.rounded(painter, filled, palette.METHODS[row.method] if reached else palette.FAINT, 3)
    notch = QRectF(bar.left() + bar.width() * row.threshold - 1, bar.top() - 3, 2, bar.height() + 6)
    painter.fillRect(notch, QColor(palette.TEXT))
