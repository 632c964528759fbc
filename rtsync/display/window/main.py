"""The monitor's window. It only reads the board, from a timer, so it may stall without harm."""

import itertools
import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Literal

from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import (
    QApplication,
    QMainWindow,
    QMessageBox,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from rtsync.display import replay, words
from rtsync.display.board import Board
from rtsync.display.desk import Desk
from rtsync.display.qt.application import save_picture
from rtsync.display.qt.header import Header, tell
from rtsync.display.qt.tiles import Tiles
from rtsync.display.story import census
from rtsync.display.window.chime import Chime
from rtsync.display.window.pacer_panel import PacerPanel
from rtsync.display.window.subject_page import SubjectPage
from rtsync.display.window.toolbar import Toolbar
from rtsync.errors import InputError
from rtsync.outputs.contract import Controls, Notice

Wish = Literal["close", "report", "return"]
_FRAME_MS = 30
_HURRIED_FRAME_MS = 250  # at full speed, drawing would only slow the run
_REFRESH_EVERY = 0.25


class MainWindow(QMainWindow):
    def __init__(
        self, board: Board, controls: Controls, *, sound: bool = False, can_return: bool = False
    ) -> None:
        super().__init__()
        self.desk = desk = Desk(board, controls)
        self.wish: Wish | None = None  # left for whoever runs Qt's loop
        self.header, self.page, self.tiles = Header(), SubjectPage(desk), Tiles(clickable=True)
        self.pacer_panel = PacerPanel(desk.pacer)
        self.toolbar = Toolbar(desk, self, can_return=can_return)
        self.toolbar.by_name["sound"].setChecked(sound)
        self.chime = Chime()
        self._alerts = 0
        self._refresh_due = 0.0
        self._pages = QStackedWidget()
        self._lay_out()
        self.toolbar.asked.connect(self._answer)
        self.toolbar.used.connect(self._refresh)
        self.tiles.opened.connect(desk.open_subject)
        self.tiles.opened.connect(self._refresh)
        self.page.plots.dragged.connect(self._mark_bad)
        self.page.plots.right_clicked.connect(self._unmark_bad)
        self.timer = QTimer(self, timerType=Qt.TimerType.PreciseTimer, interval=_FRAME_MS)
        self.timer.timeout.connect(self._tick)
        self.timer.start()

    def _lay_out(self) -> None:
        self.setWindowTitle(f"rtsync – {words.DISCLAIMER.lower()}")
        self._pages.addWidget(self.page)
        self._pages.addWidget(self.tiles)
        self.tiles.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        centre = QWidget()
        centre.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        column = QVBoxLayout(centre)
        column.setContentsMargins(8, 4, 8, 0)
        column.setSpacing(5)
        column.addWidget(self.header)
        column.addWidget(self._pages, 1)
        self.setCentralWidget(centre)
        self.addToolBar(Qt.ToolBarArea.BottomToolBarArea, self.toolbar)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)  # it could hide the toolbar
        self.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.pacer_panel)
        self.setMinimumSize(900, 520)

    def _tick(self) -> None:
        controls = self.desk.controls
        hurried = math.isinf(controls.speed) and not controls.finished
        if self.timer.interval() != (wanted := _HURRIED_FRAME_MS if hurried else _FRAME_MS):
            self.timer.setInterval(wanted)
        self.draw_frame()

    def draw_frame(self) -> None:
        if time.monotonic() >= self._refresh_due:
            self._refresh_due = time.monotonic() + _REFRESH_EVERY
            self._refresh()
        self.pacer_panel.animate()
        if (history := self.desk.history) and not self.isMinimized():
            self.page.animate(history, history.time)

    def draw_everything(self) -> None:
        self._refresh()
        QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        self.page.plots.redraw()
        self.draw_frame()

    def _refresh(self) -> None:
        desk = self.desk
        history, states = desk.history, desk.board.states
        self._pages.setCurrentWidget(self.page if history else self.tiles)
        if history is None:
            self.tiles.refresh(states)
        else:
            self.page.refresh(history)
        title = history.name if history else census(states) if states[1:] else "rtsync"
        self.header.refresh(title, desk.describe_run(), desk.controls.notices)
        if desk.controls.finished or desk.stopping:
            self.pacer_panel.close()
        self.toolbar.refresh()
        alerts = sum(state.alerts for state in states)
        if alerts > self._alerts:
            self._sound()
        self._alerts = alerts

    def _answer(self, name: str) -> None:
        answers: dict[str, Callable[[], object]] = {
            "undo": self._undo,
            "pacer": lambda: self.pacer_panel.toggle(self.desk.targets),
            "sound": self._sound,
            "picture": self._take_picture,
            "full": self._toggle_full_screen,
            "stop": self._stop,
            "report": lambda: setattr(self, "wish", "report"),
            "return": lambda: setattr(self, "wish", "return"),
            "close": self.close,
        }
        try:
            answers[name]()
        except InputError as error:
            self.header.say(Notice(str(error), alarm=True))

    def _mark_bad(self, start: float, end: float) -> None:
        if history := self.desk.history:
            self.desk.bad.add(history.name, start, end)
            stretch = f"{words.clock(start)} to {words.clock(end)}"
            self._report(f"{stretch} is marked bad, and reports leave it out. Ctrl+Z undoes it.")

    def _unmark_bad(self, t: float) -> None:
        if (history := self.desk.history) and self.desk.bad.remove(history.name, t):
            self._report("That stretch counts again. Ctrl+Z undoes it.")

    def _undo(self) -> None:
        if history := self.desk.history:
            self.desk.bad.undo(history.name)
            self._report("Undone.")

    def _report(self, text: str) -> None:
        self.header.say(Notice(text))
        self._refresh()

    def _stop(self) -> None:
        """A recording of a person cannot be taken up again, so a stray click must not end it."""
        if replay.is_replay(self.desk.board) or not self.desk.targets:
            self.desk.stop()
            return
        box = tell(self, "Stop", "End this run? It cannot be continued.")
        box.addButton("End the run", QMessageBox.ButtonRole.AcceptRole).clicked.connect(
            self.desk.stop
        )
        box.setDefaultButton(box.addButton("Go on", QMessageBox.ButtonRole.RejectRole))
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.open()

    def _sound(self) -> None:
        if self.toolbar.by_name["sound"].isChecked():
            self.chime.play()

    def _take_picture(self) -> None:
        """Save without a dialog, since the operator is busy, and never over another picture."""
        history = self.desk.history
        folder = (history and history.subject.recording) or Path.cwd()
        stem = time.strftime("rtsync-%Y%m%d-%H%M%S")
        names = (f"{stem}-{k}.png" if k > 1 else f"{stem}.png" for k in itertools.count(1))
        path = next(folder / name for name in names if not (folder / name).exists())
        save_picture(self, path)
        self.header.say(Notice(f"Saved {path}"))

    def _toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)

    def closeEvent(self, event: QCloseEvent) -> None:
        """The window stays until the run has put its files in order."""
        self.wish = "close"
        event.ignore()
