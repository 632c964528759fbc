"""The monitor's window. It only reads the board, from a timer, so it may stall without harm."""

import itertools
import math
import time
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import (
    QApplication,
    QInputDialog,
    QMainWindow,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from rtsync.display import replay, words
from rtsync.display.board import Board
from rtsync.display.history import History
from rtsync.display.marking import Marking
from rtsync.display.pacer import PACES
from rtsync.display.qt.application import save_picture
from rtsync.display.qt.header import Header
from rtsync.display.qt.tiles import Tiles
from rtsync.display.window.chime import Chime
from rtsync.display.window.pacer_panel import PacerPanel
from rtsync.display.window.subject_page import SubjectPage
from rtsync.display.window.toolbar import Toolbar
from rtsync.errors import InputError
from rtsync.outputs.contract import Controls, Notice

_FRAME_MS = 30
_HURRIED_FRAME_MS = 250  # at full speed, drawing would only slow the run
_REFRESH_EVERY = 0.25


class MainWindow(QMainWindow):
    def __init__(self, board: Board, controls: Controls, *, sound: bool = False) -> None:
        super().__init__()
        self.board, self.controls = board, controls
        self.closed = False
        self.marking = Marking(board, controls)
        self.header, self.page, self.tiles = Header(), SubjectPage(), Tiles(clickable=True)
        self.pacer_panel = PacerPanel(board, self.marking)
        self.toolbar = Toolbar(self)
        self.toolbar.by_name["sound"].setChecked(sound)
        self.chime = Chime()
        self._opened: str | None = None
        self._fitted: History | None = None
        self._alerts = 0
        self._refresh_due = 0.0
        self._pages = QStackedWidget()
        self._lay_out()
        self.tiles.opened.connect(lambda name: self.perform(lambda: self.open_subject(name)))
        self.page.timeline.sought.connect(self.seek)
        self.page.episodes.chosen.connect(lambda t: self.page.view.look_at(t, self.now))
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
        column.setContentsMargins(8, 4, 8, 6)
        column.setSpacing(5)
        column.addWidget(self.header)
        column.addWidget(self._pages, 1)
        column.addWidget(self.toolbar)
        self.setCentralWidget(centre)
        self.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.pacer_panel)
        self.setMinimumSize(900, 520)

    @property
    def history(self) -> History | None:
        """The subject in view, or None while the tiles are."""
        subjects = self.board.subjects
        if len(self.board.states) == 1:
            return next(iter(subjects.values()), None)
        return None if self._opened is None else subjects[self._opened]

    @property
    def targets(self) -> list[str]:
        """Whom a marker is for: the subject in view, or all of them."""
        return [history.name] if (history := self.history) else list(self.board.subjects)

    @property
    def now(self) -> float:
        histories = [self.board.subjects[name] for name in self.targets]
        return max((history.time for history in histories), default=0.0)

    def _tick(self) -> None:
        hurried = math.isinf(self.controls.speed) and not self.controls.finished
        if self.timer.interval() != (wanted := _HURRIED_FRAME_MS if hurried else _FRAME_MS):
            self.timer.setInterval(wanted)
        self.draw_frame()

    def draw_frame(self) -> None:
        if time.monotonic() >= self._refresh_due:
            self._refresh_due = time.monotonic() + _REFRESH_EVERY
            self._refresh()
        self.pacer_panel.animate()
        if (history := self.history) and not self.isMinimized():
            self.page.animate(history, history.time)

    def draw_everything(self) -> None:
        self._refresh()
        QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        self.page.plots.redraw()
        self.draw_frame()

    def _refresh(self) -> None:
        history, states = self.history, self.board.states
        self._pages.setCurrentWidget(self.page if history else self.tiles)
        if history is None:
            self.tiles.refresh(states)
        else:
            if history.finished and history is not self._fitted:
                self._fitted = history
                self.page.view.fit(history.time)
            self.page.refresh(history)
        title = history.name if history else words.census(states) if states else "rtsync"
        self.header.refresh(title, self._describe_run(), self.controls.notices)
        if self.controls.finished:
            self.pacer_panel.close()
        self.toolbar.refresh()
        alerts = sum(state.alerts for state in states)
        if alerts > self._alerts and self.toolbar.by_name["sound"].isChecked():
            self.chime.play()
        self._alerts = alerts

    def _describe_run(self) -> str:
        parts = [replay.describe_pace(self.board, self.controls), words.clock(self.now)]
        histories = [self.board.subjects[name] for name in self.targets]
        if not self.controls.finished:
            if self.closed:
                parts[0] = "Stopping…"
            if any(history.subject.recording for history in histories):
                parts.append("● Recording")
            elif any(history.subject.feed.live for history in histories):
                parts.append("Not recording")
        if self.history and (cursor := self.page.view.cursor) is not None:
            parts.append(f"◀ Plots show {words.clock(cursor)}")
        return "    ".join(parts)

    def perform(self, act: Callable[[], object]) -> None:
        """Do what the operator asked, and show the result or the reason at once."""
        try:
            act()
        except InputError as error:
            self.header.say(Notice(str(error), alarm=True))
        self._refresh()

    def open_subject(self, name: str | None) -> None:
        self._opened = name if name in self.board.subjects else None
        self.page.view.cursor = None

    def step_subject(self, step: int) -> None:
        if names := [each.name for each in self.board.states if isinstance(each, History)]:
            place = names.index(self._opened) + step if self._opened else min(step, 0)
            self.open_subject(names[place % len(names)])

    def seek(self, t: float) -> None:
        if replay.is_replay(self.board) and not self.controls.finished:
            self.page.view.cursor = None
            self.controls.seek(max(0.0, t))

    def seek_by(self, seconds: float) -> None:
        self.seek(self.now + seconds)

    def toggle_pacer(self) -> None:
        if self.pacer_panel.pacer.guide:
            self.pacer_panel.close()
        else:
            self._ask_pace("Breaths a minute, such as 6, or beats to breaths, such as 4:1", "6")

    def _ask_pace(self, question: str, answer: str) -> None:
        def start(text: str) -> None:
            try:
                self.pacer_panel.start(text, self.targets)
            except InputError:
                self._ask_pace(f"That cannot be paced. {PACES}", text)

        dialog = QInputDialog(self)
        dialog.setWindowTitle("Pacer")
        dialog.setLabelText(question)
        dialog.setTextValue(answer)
        dialog.textValueSelected.connect(start)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def try_sound(self) -> None:
        if self.toolbar.by_name["sound"].isChecked():
            self.chime.play()

    def take_picture(self) -> None:
        """Save without a dialog, since the operator is busy, and never over another picture."""
        history = self.history
        folder = (history and history.subject.recording) or Path.cwd()
        stem = time.strftime("rtsync-%Y%m%d-%H%M%S")
        names = (f"{stem}-{k}.png" if k > 1 else f"{stem}.png" for k in itertools.count(1))
        path = next(folder / name for name in names if not (folder / name).exists())
        save_picture(self, path)
        self.header.say(Notice(f"Saved {path}"))

    def toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)

    def closeEvent(self, event: QCloseEvent) -> None:
        """The window stays until the run has put its files in order."""
        self.closed = True
        event.ignore()
