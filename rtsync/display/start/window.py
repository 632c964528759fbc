"""The start screen's window. Whatever may wait happens elsewhere, and a timer looks at it."""

from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QMimeData, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import (
    QHBoxLayout,
    QInputDialog,
    QProgressBar,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from rtsync.display import palette, words
from rtsync.display.picker import Picker, what_is_missing
from rtsync.display.start.bench import Bench, Lookout
from rtsync.display.start.forms import Details, Shelf
from rtsync.display.start.leads import LeadList
from rtsync.display.start.memory import Memory
from rtsync.display.start.parts import paragraph
from rtsync.display.start.request import Request, Starter
from rtsync.limits import MAX_RATE
from rtsync.settings import Settings
from rtsync.sources.contract import UnclearChoiceError
from rtsync.text import printable

_FRAME_MS = 80
_LONGEST_MESSAGE = 600
_STYLE = f"""
QComboBox {{ background: {palette.RULE}; padding: 4px 8px; }}
QProgressBar {{ background: {palette.PANEL}; border: none; text-align: center; }}
QProgressBar::chunk {{ background: {palette.RULE}; }}
"""


class StartWindow(QWidget):
    """`granted` is set once a request's sources are open."""

    def __init__(self, starter: Starter, memory: Memory, lookout: Lookout, *, records: bool):
        super().__init__(acceptDrops=True)
        self._starter = starter
        self._settings: Settings | None = None
        self.bench = Bench(lookout, memory.channels, lambda: self._settings)
        self.leads, self.details = LeadList(self.bench), Details(memory, records=records)
        self.shelf = Shelf(memory.recent)
        self.picker: Picker | None = None
        self.remarks = paragraph("", palette.DIM)
        self.message = paragraph("", palette.TEXT, 15)
        self.progress = QProgressBar(maximum=100)
        self.granted: Request | None = None
        self.closed = False
        self._wanted: Request | None = None
        self._answer: Future[str] | None = None
        self._awaiting = False  # the request is the command line's, and stands until a touch
        self._pages = QStackedWidget()
        self._lay_out()
        self.details.start.clicked.connect(self._start)
        self.shelf.chosen.connect(self.open_files)
        for part in (self.leads, self.details):
            part.touched.connect(self.cancel)
        QShortcut(QKeySequence("Esc"), self, self.cancel)
        QShortcut(QKeySequence("Ctrl+O"), self, self.shelf.open.click)
        QShortcut(QKeySequence("Ctrl+Q"), self, self.close)
        self._timer = QTimer(self, interval=_FRAME_MS)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()

    def _lay_out(self) -> None:
        self.setWindowTitle(f"rtsync: start – {words.DISCLAIMER.lower()}")
        self.setMinimumSize(900, 520)
        self.setStyleSheet(_STYLE)
        live = QVBoxLayout(page := QWidget())
        live.setContentsMargins(0, 0, 0, 0)
        live.addWidget(paragraph("Sensors and streams", palette.TEXT, 17, bold=True))
        live.addWidget(self.leads, 1)
        live.addWidget(self.remarks)
        live.addSpacing(6)
        live.addWidget(self.details)
        self._pages.addWidget(page)
        top, middle, column = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        top.addWidget(paragraph("rtsync", palette.TEXT, 26, bold=True))
        top.addSpacing(12)
        top.addWidget(paragraph("Heartbeat and breathing, in step or not", palette.DIM, 15), 1)
        top.addWidget(disclaimer := paragraph(words.DISCLAIMER, palette.DIM))
        disclaimer.setWordWrap(False)
        middle.addWidget(self._pages, 3)
        middle.addSpacing(24)
        middle.addWidget(self.shelf, 1)
        column.setContentsMargins(24, 14, 24, 14)
        column.setSpacing(10)
        column.addLayout(top)
        column.addLayout(middle, 1)
        column.addWidget(self.message)
        column.addWidget(self.progress)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.message.setMinimumHeight(40)  # so that Start stays put when a message comes
        self.progress.setFormat("Compiling the engine, on the first start only: %p %")
        self.progress.hide()
        self.details.subject.setFocus()

    @property
    def busy(self) -> bool:
        return self._wanted is not None

    def refresh(self) -> None:
        starter, preset = self._starter, self.details.preset.currentText()
        self._settings = starter.settings(preset) if starter.engine_ready else None
        self.progress.setVisible((compiled := starter.compiled) is not None)
        self.progress.setValue(round(100 * (compiled or 0)))
        self.bench.refresh()
        self.leads.refresh()
        self.bench.preview(() if self.busy or self.granted else self.leads.in_view())
        missing = what_is_missing(self.bench.roles) if self.bench.leads else ""
        lines = [*map(printable, self.bench.lookout.remarks), missing]
        self.remarks.setText("\n".join(filter(None, lines)))
        ready = bool(self.bench.roles) and not missing
        self.details.start.setEnabled(ready and (self._awaiting or not self.busy))
        if self._wanted and self._answer and self._answer.done():
            self._take_answer(self._wanted, self._answer)

    def say(self, text: str, colour: str = palette.TEXT) -> None:
        lines = map(printable, text[:_LONGEST_MESSAGE].splitlines()[:4])
        self.message.setText("\n".join(lines))
        self.message.setStyleSheet(f"color: {colour}; font-size: 15px")

    def open_files(self, paths: Sequence[str]) -> None:
        """No paths means the demo."""
        names = " and ".join(Path(path).name for path in paths) or "the demo"
        self._ask(replace(self._request(paths), demo=not paths), f"Opening {names}…")

    def await_sources(self, sources: Sequence[str]) -> None:
        text = f"Waiting for {' and '.join(sources)}. The run starts as soon as it is streaming."
        self._ask(Request(sources=sources), text)
        self._awaiting = True

    def cancel(self) -> None:
        self._wanted, self._answer, self._awaiting = None, None, False
        self._starter.forget()
        self.say("")
        if picker := self.picker:
            self.picker = None
            self._pages.removeWidget(picker)
            picker.deleteLater()

    def _request(self, sources: Sequence[str]) -> Request:
        folder = self.details.folder.text().strip()
        return Request(
            sources=sources,
            preset=self.details.preset.currentText(),
            folder=Path(folder) if folder else None,
        )

    def _start(self) -> None:
        sources = list(dict.fromkeys(pick.source for pick in self.bench.roles.values()))
        request = replace(
            self._request(sources),
            labels=self.bench.labels(),
            subject=self.details.subject.text().strip() or None,
        )
        soon = "Starting…" if self._starter.engine_ready else "Starting once the engine is ready…"
        self._ask(request, f"{soon} Esc cancels.")

    def _ask(self, request: Request, text: str) -> None:
        self.cancel()
        self._wanted, self._answer = request, self._starter.prepare(request, self.bench.release())
        self.say(text)

    def _take_answer(self, request: Request, answer: Future[str]) -> None:
        self._wanted, self._answer, self._awaiting = None, None, False
        error = answer.exception()
        is_file = any(Path(source).exists() for source in request.sources)
        if error is None:
            self.granted = request
            self.say(answer.result())
        elif is_file and isinstance(error, UnclearChoiceError) and error.channels:
            self._choose_channels(request, error)
        else:
            text = str(error) if isinstance(error, ValueError | OSError) else repr(error)
            self.say(text.partition("The channels are:")[0], palette.FAULT)
            if is_file and request.rate is None and isinstance(error, UnclearChoiceError):
                self._ask_rate(request)

    def _choose_channels(self, request: Request, error: UnclearChoiceError) -> None:
        picker = self.picker = Picker(error)
        picker.setWindowFlags(Qt.WindowType.Widget)
        picker.accepted.connect(
            lambda: self._ask(replace(request, labels=picker.labels()), "Opening…")
        )
        picker.rejected.connect(self.cancel)
        self._pages.setCurrentIndex(self._pages.addWidget(picker))
        picker.boxes["ecg"].setFocus()
        self.say("")

    def _ask_rate(self, request: Request) -> None:
        dialog = QInputDialog(self)
        dialog.setWindowTitle("rtsync: the sampling rate")
        dialog.setLabelText("How many samples a second does this file hold?")
        dialog.setDoubleRange(0.1, MAX_RATE)
        dialog.setDoubleDecimals(3)
        dialog.setDoubleValue(250)
        dialog.doubleValueSelected.connect(
            lambda rate: self._ask(replace(request, rate=rate), "Opening…")
        )
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _files(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        if paths := _files(event.mimeData()):
            # Never a move, after which a file manager would delete the recording.
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()
            self.open_files(paths)

    def closeEvent(self, event: QCloseEvent) -> None:
        self.closed = True


def _files(dragged: QMimeData) -> list[str]:
    return [url.toLocalFile() for url in dragged.urls() if url.isLocalFile()]
