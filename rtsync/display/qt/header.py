"""The top of a window: what is shown, the newest notice, the disclaimer, and any alarms."""

import math
import time
from collections.abc import Sequence

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QMouseEvent, QPainter
from PySide6.QtWidgets import QMessageBox, QWidget

from rtsync.display import palette, words
from rtsync.display.qt import paint
from rtsync.outputs.contract import Notice
from rtsync.text import printable

_LINE = 26
_KEPT = 30
_ALARMS_SHOWN = 3
_ALARM_SIZE = 15
NOTICE_STAYS = 10.0  # seconds; after that it is only among the messages


def tell(parent: QWidget | None, title: str, text: str) -> QMessageBox:
    """A message box that shows its text as text. The caller opens it."""
    box = QMessageBox(parent)
    box.setWindowTitle(title)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setText(text)
    return box


class Header(paint.Painted):
    def __init__(self) -> None:
        super().__init__()
        self._seen: list[Notice] = []
        self._log: list[str] = []
        self._alarms: list[str] = []
        self._title = self._state = self._notice = ""
        self._notice_until = math.inf
        self.setToolTip("Click to read all messages")
        self.setFixedHeight(_LINE)

    def say(self, notice: Notice) -> None:
        text = printable(notice.text)
        self._log = [*self._log, words.notice_line(notice)][-_KEPT:]
        if not notice.alarm:
            self._notice, self._notice_until = text, time.monotonic() + NOTICE_STAYS
        else:
            self._alarms = [*(each for each in self._alarms if each != text), text][-_KEPT:]

    def stand(self, notice: str, alarms: list[str]) -> None:
        """Show what holds just now, in place of all that was said before."""
        self._notice, self._alarms, self._log = notice, alarms, [notice, *alarms]

    def clear_alarms(self) -> None:
        self._alarms = []

    def refresh(self, title: str, state: str, notices: Sequence[Notice]) -> None:
        known = {id(notice) for notice in self._seen}  # the same sentence twice is news twice
        for notice in (each for each in notices if id(each) not in known):
            self.say(notice)
        withdrawn = {printable(each.text) for each in self._seen if each not in notices}
        if time.monotonic() > self._notice_until or self._notice in withdrawn:
            self._notice = ""
        self._seen = list(notices)
        self._title, self._state = printable(title), state
        self.setFixedHeight(_LINE + sum(height + 3 for _, height in self._banners()))
        self.describe(
            "\n".join([self._title, state, self._notice, words.DISCLAIMER, *self._alarms])
        )

    def _banners(self) -> list[tuple[str, int]]:
        """Each alarm with its height. A long one gets two lines, since its advice comes last."""
        texts = [f"ALARM  {alarm}" for alarm in self._alarms[-_ALARMS_SHOWN:]]
        widths = (paint.text_width(text, _ALARM_SIZE, True) for text in texts)
        heights = (_LINE if width < self.width() - 20 else 2 * _LINE - 8 for width in widths)
        return list(zip(texts, heights, strict=True))

    def paint(self, painter: QPainter, box: QRectF) -> None:
        line = QRectF(2, 0, box.width() - 4, _LINE)
        paint.write(painter, line, words.DISCLAIMER, 13, palette.DIM, align=paint.RIGHT)
        line.setRight(line.right() - paint.text_width(words.DISCLAIMER, 13) - 24)
        for text, size, colour, bold, share in (
            (self._title, 19, palette.TEXT, True, 0.35),
            (self._state, 15, palette.TEXT, False, 1),
            (self._notice, 13, palette.DIM, False, 1),
        ):
            text = paint.shorten(text, size, bold, max(0, line.width() * share))
            paint.write(painter, line, text, size, colour, bold=bold)
            line.setLeft(min(line.right(), line.left() + paint.text_width(text, size, bold) + 20))
        banner = QRectF(0, 0, box.width(), _LINE)
        for text, height in self._banners():
            banner = QRectF(0, banner.bottom() + 3, box.width(), height)
            paint.rounded(painter, banner, palette.FAULT, 4)
            inside = banner.adjusted(10, 3, -10, -2)
            paint.wrap(painter, inside, text, _ALARM_SIZE, palette.GROUND, bold=True)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        box = tell(self, "Messages", "\n".join(self._log) or "No messages so far.")
        box.addButton(QMessageBox.StandardButton.Close)
        if self._alarms:
            clear = box.addButton("Clear alarms", QMessageBox.ButtonRole.ResetRole)
            clear.clicked.connect(self.clear_alarms)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.open()
