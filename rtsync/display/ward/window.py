"""The ward's window."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QVBoxLayout, QWidget

from rtsync.display import words
from rtsync.display.qt.application import (
    application,
    dispose,
    present,
    run_until,
    save_picture,
    stop_signals,
)
from rtsync.display.qt.header import Header
from rtsync.display.qt.tiles import Tiles
from rtsync.display.story import census
from rtsync.display.ward.roster import Roster


class WardWindow(QWidget):
    def __init__(self, roster: Roster, broker: str) -> None:
        super().__init__()
        self._roster, self._broker = roster, broker
        self.header, self.tiles = Header(), Tiles(clickable=False)
        self.setWindowTitle(f"rtsync ward – {words.DISCLAIMER.lower()}")
        column = QVBoxLayout(self)
        column.setContentsMargins(8, 4, 8, 8)
        column.addWidget(self.header)
        column.addWidget(self.tiles, 1)
        QShortcut(QKeySequence("Ctrl+Q"), self).activated.connect(self.close)
        QShortcut(QKeySequence("F11"), self).activated.connect(self._toggle_full_screen)
        timer = QTimer(self, interval=500)
        timer.timeout.connect(self.refresh)
        timer.start()

    def _toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)

    def refresh(self) -> None:
        roster, states = self._roster, self._roster.states()
        self.tiles.refresh(states)
        trouble = roster.trouble
        self.header.stand(f"{self._broker}  {roster.remark()}", [trouble.text] if trouble else [])
        self.header.refresh("Ward", census(states), ())


def show_ward(
    roster: Roster, broker: str, time_is_up: Callable[[], bool], screenshot: Path | None
) -> None:
    with stop_signals() as signals:
        application()
        window = WardWindow(roster, broker)
        try:
            present(window)
            window.refresh()
            run_until(lambda: not window.isVisible() or bool(signals) or time_is_up())
            if screenshot:
                window.refresh()
                save_picture(window, screenshot)
        finally:
            dispose(window)
