"""The breathing guide: a disc that swells and shrinks. It can be dragged to a second screen."""

from collections.abc import Sequence

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QCloseEvent, QColor, QPainter, QPen
from PySide6.QtWidgets import QDockWidget, QInputDialog

from rtsync.display import palette
from rtsync.display.pacer import PACES, Guide, Pacer
from rtsync.display.qt import paint
from rtsync.errors import InputError


class _Disc(paint.Painted):
    def __init__(self, pacer: Pacer) -> None:
        super().__init__()
        self._pacer = pacer
        self.setMinimumWidth(190)

    def paint(self, painter: QPainter, box: QRectF) -> None:
        paint.card(painter, box)
        if (guide := self._pacer.guide) is None:
            return
        radius = min(box.width() / 2 - 14, box.height() / 2 - 90)
        colour = QColor(palette.FAINT if guide.waiting else palette.SIGNALS["resp"])
        painter.setPen(QPen(QColor(palette.RULE), 2))
        painter.drawEllipse(box.center(), radius, radius)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        size = radius * (0.2 + 0.78 * guide.fullness)
        painter.drawEllipse(box.center(), size, size)
        above = QRectF(8, box.center().y() - radius - 62, box.width() - 16, 50)
        size = min(44, box.width() / 8.5)
        paint.write(
            painter, above, guide.instruction, size, palette.TEXT, bold=True, align=paint.CENTRE
        )
        below = QRectF(12, box.center().y() + radius + 14, box.width() - 24, 76)
        paint.wrap(painter, below, _caption(guide), 13, palette.DIM, paint.CENTRE)


def _caption(guide: Guide) -> str:
    if guide.pace.ratio is None:
        return f"{guide.pace.rate:g} breaths a minute"
    if guide.waiting:
        return "Waiting for heartbeats to follow"
    n, m = guide.pace.ratio
    return f"Following the heart at {n}:{m}. This produces locking by itself."


class PacerPanel(QDockWidget):
    def __init__(self, pacer: Pacer) -> None:
        super().__init__("Pacer")
        self.pacer = pacer
        self._disc = _Disc(pacer)
        self.setWidget(self._disc)
        self.hide()

    def start(self, text: str, subjects: Sequence[str]) -> None:
        self.pacer.start(text, subjects)
        self.show()

    def toggle(self, subjects: Sequence[str]) -> None:
        if self.pacer.guide:
            self.close()
        else:
            self._ask(
                "Breaths a minute, such as 6, or beats to breaths, such as 4:1", "6", subjects
            )

    def _ask(self, question: str, answer: str, subjects: Sequence[str]) -> None:
        def start(text: str) -> None:
            try:
                self.start(text, subjects)
            except InputError:
                self._ask(f"That cannot be paced. {PACES}", text, subjects)

        dialog = QInputDialog(self.parentWidget())
        dialog.setWindowTitle("Pacer")
        dialog.setLabelText(question)
        dialog.setTextValue(answer)
        dialog.textValueSelected.connect(start)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def animate(self) -> None:
        if guide := self.pacer.advance():
            self._disc.setAccessibleName(guide.instruction)
            self._disc.update()

    def closeEvent(self, event: QCloseEvent) -> None:
        self.pacer.stop()
        super().closeEvent(event)
