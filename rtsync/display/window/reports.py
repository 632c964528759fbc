"""The dialogs that offer, make and open the reports of a finished run."""

import threading
from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QMessageBox, QWidget

from rtsync.display.qt.application import run_until
from rtsync.display.qt.header import tell
from rtsync.outputs.contract import Subject

_LISTED = 8
_ACCEPT = QMessageBox.ButtonRole.AcceptRole


class Reports:
    def __init__(
        self, parent: QWidget, make: Callable[[Subject], Path], interrupted: Callable[[], bool]
    ) -> None:
        self._parent, self._make, self._interrupted = parent, make, interrupted
        self._made: set[str] = set()

    def offer(self, subjects: Sequence[Subject]) -> None:
        """On leaving: where the recordings are that have no report yet."""
        due = [each for each in subjects if each.recording and each.name not in self._made]
        several = len(due) > 1
        places = _listing([str(each.recording.resolve()) for each in due if each.recording])
        question = f"The recording{'s are' if several else ' is'} in\n\n{places}"
        if due and self._ask(question, f"Make the report{'s' * several}"):
            self.make(due)

    def make(self, subjects: Sequence[Subject]) -> None:
        reports: list[Path] = []
        lines: list[str] = []

        def work() -> None:
            for subject in subjects:
                try:
                    reports.append(self._make(subject))
                    lines.append(f"The report is {reports[-1].resolve()}")
                    self._made.add(subject.name)
                except Exception as error:  # whatever went wrong, the operator must hear of it
                    lines.append(f"No report for {subject.name}: {error}")
                    if subject.recording:
                        lines.append(f"The recording in {subject.recording} is unharmed.")

        worker = threading.Thread(target=work, name="report", daemon=True)
        worker.start()
        text = "Making the report. A long recording takes a minute or two."
        waiting = tell(self._parent, "rtsync", text)
        waiting.setStandardButtons(QMessageBox.StandardButton.NoButton)
        waiting.open()
        run_until(lambda: not worker.is_alive() or self._interrupted())
        waiting.done(0)
        if not self._interrupted() and self._ask(_listing(lines), "Open" if reports else None):
            for report in reports[:_LISTED]:
                QDesktopServices.openUrl(QUrl.fromLocalFile(report.resolve()))

    def _ask(self, text: str, offer: str | None) -> bool:
        box = tell(self._parent, "rtsync: the report", text)
        box.setEscapeButton(box.addButton("Close", QMessageBox.ButtonRole.RejectRole))
        if offer:
            box.setDefaultButton(box.addButton(offer, _ACCEPT))
        box.open()
        box.activateWindow()
        run_until(lambda: not box.isVisible() or self._interrupted())
        box.hide()
        self._parent.activateWindow()
        return box.buttonRole(box.clickedButton()) == _ACCEPT


def _listing(lines: Sequence[str]) -> str:
    more = [f"and {len(lines) - _LISTED} more"] * (len(lines) > _LISTED)
    return "\n".join([*lines[:_LISTED], *more])
