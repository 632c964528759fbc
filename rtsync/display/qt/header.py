"""The top of a window: what is shown, the newest notice, the disclaimer, and any alarms."""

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
        self.setToolTip("Click to read all messages")
        self.setFixedHeight(_LINE)

    def say(self, notice: Notice) -> None:
        text = printable(notice.text)
        self._log = [*self._log, words.notice_line(notice)][-_KEPT:]
        if not notice.alarm:
            self._notice = text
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
        self._seen = list(notices)
        self._title, self._state = printable(title), state
        self.setFixedHeight(_LINE + (_LINE + 3) * len(self._alarms[-_ALARMS_SHOWN:]))
        self.describe(
            "\n".join([self._title, state, self._notice, words.DISCLAIMER, *self._alarms])
        )

    def paint(self, painter: QPainter, box: QRectF) -> None:
        line = QRectF(2, 0, box.width() - 4, _LINE)
        paint.write(painter, line, words.DISCLAIMER, 13, palette.DIM, align=paint.RIGHT)
        line.setRight(line.right() - paint.text_width(words.DISCLAIMER, 13) - 24)
        for text, size, colour, bold, share in (
            (self._title, 19, palette.TEXT, True, 0.35),
            (self._state, 15, palette.TEXT, False, 1),
            (self._notice, 12, palette.FAINT, False, 1),
        ):
            text = paint.shorten(text, size, bold, max(0, line.width() * share))
            paint.write(painter, line, text, size, colour, bold=bold)
            line.setLeft(min(line.right(), line.left() + paint.text_width(text, size, bold) + 20))
        for row, alarm in enumerate(self._alarms[-_ALARMS_SHOWN:], 1):
            banner = QRectF(0, row * (_LINE + 3), box.width(), _LINE)
            paint.rounded(painter, banner, palette.FAULT, 4)
            inside = banner.adjusted(10, 0, -10, 0)
            paint.write(painter, inside, f"ALARM  {alarm}", 15, palette.GROUND, bold=True)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        box = tell(self, "Messages", "\n".join(self._log) or "No messages so far.")
        box.addButton(QMessageBox.StandardButton.Close)
        if self._alarms:
            clear = box.addButton("Clear alarms", QMessageBox.ButtonRole.ResetRole)
            clear.clicked.connect(self.clear_alarms)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.open()
