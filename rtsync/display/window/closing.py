"""On closing: where the recordings are, and an offer of their reports."""

import threading
from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QMessageBox, QWidget

from rtsync.display.qt.application import run_until
from rtsync.display.qt.header import tell

_LISTED = 8
_ACCEPT = QMessageBox.ButtonRole.AcceptRole


def offer_reports(
    parent: QWidget,
    folders: Sequence[Path],
    make_report: Callable[[Path], Path],
    interrupted: Callable[[], bool],
) -> None:
    several = len(folders) > 1
    places = _listing([str(folder.resolve()) for folder in folders])
    question = f"The recording{'s are' if several else ' is'} in\n\n{places}"
    if not _ask(parent, question, f"Make the report{'s' * several}", interrupted):
        return
    reports: list[Path] = []
    lines: list[str] = []

    def work() -> None:
        for folder in folders:
            try:
                reports.append(make_report(folder))
                lines.append(f"The report is {reports[-1]}")
            except Exception as error:  # whatever went wrong, the operator must hear of it
                lines.append(f"No report for {folder}: {error}\nThe recording is unharmed.")

    worker = threading.Thread(target=work, name="report", daemon=True)
    worker.start()
    waiting = tell(parent, "rtsync", "Making the report. A long recording takes a minute or two.")
    waiting.setStandardButtons(QMessageBox.StandardButton.NoButton)
    waiting.open()
    run_until(lambda: not worker.is_alive() or interrupted())
    waiting.done(0)
    if not interrupted() and _ask(
        parent, _listing(lines), "Open" if reports else None, interrupted
    ):
        for report in reports[:_LISTED]:
            QDesktopServices.openUrl(QUrl.fromLocalFile(report.resolve()))


def _listing(lines: Sequence[str]) -> str:
    more = [f"and {len(lines) - _LISTED} more"] * (len(lines) > _LISTED)
    return "\n".join([*lines[:_LISTED], *more])


def _ask(parent: QWidget, text: str, offer: str | None, interrupted: Callable[[], bool]) -> bool:
    box = tell(parent, "rtsync: the recording", text)
    box.setEscapeButton(box.addButton("Close", QMessageBox.ButtonRole.RejectRole))
    if offer:
        box.setDefaultButton(box.addButton(offer, _ACCEPT))
    box.open()
    box.activateWindow()
    run_until(lambda: not box.isVisible() or interrupted())
    box.hide()
    return box.buttonRole(box.clickedButton()) == _ACCEPT
