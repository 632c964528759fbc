"""The two forms of the start screen: a new recording's details, and recordings to open."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QFileDialog,
    QGridLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from rtsync.config import MAX_NAME_LENGTH
from rtsync.display import palette
from rtsync.display.start.memory import Memory
from rtsync.display.start.parts import button, paragraph
from rtsync.presets import PRESETS
from rtsync.text import printable

_PATH = Qt.ItemDataRole.UserRole


class Details(QWidget):
    """Subject, preset, folder and Start."""

    touched = Signal()

    def __init__(self, memory: Memory, *, records: bool) -> None:
        super().__init__()
        self.subject = QLineEdit(placeholderText="a name or code", maxLength=MAX_NAME_LENGTH)
        self.subject.setText(memory.subject)
        self.preset = QComboBox()
        self.preset.addItems(list(PRESETS))
        self.preset.setCurrentText(memory.preset)
        self.folder = QLineEdit(memory.folder if records else "", placeholderText="not recorded")
        browse = button("&Choose…", self._browse)
        self.start = QPushButton("Start", default=True)
        self.start.setEnabled(False)
        self.start.setStyleSheet("font-size: 18px; font-weight: 700; padding: 12px 36px")
        for edit in (self.subject, self.folder):
            edit.textEdited.connect(self.touched)
            edit.returnPressed.connect(self.start.click)
        self.preset.activated.connect(self.touched)
        self.folder.setEnabled(records)
        browse.setEnabled(records)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        fields = {"Subject": self.subject, "Preset": self.preset, "Record in": self.folder}
        for place, (name, widget) in enumerate(fields.items()):
            widget.setAccessibleName(name)
            widget.setMinimumHeight(30)
            grid.addWidget(paragraph(name, palette.DIM), 0, place)
            grid.addWidget(widget, 1, place)
        grid.addWidget(browse, 1, 3)
        grid.addWidget(self.start, 0, 4, 2, 1, Qt.AlignmentFlag.AlignBottom)
        grid.setColumnStretch(0, 1)
        grid.setColumnStretch(2, 2)

    def _browse(self) -> None:
        self.touched.emit()
        dialog = QFileDialog(self, "Record in", self.folder.text())
        dialog.setFileMode(QFileDialog.FileMode.Directory)
        dialog.fileSelected.connect(self.folder.setText)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()


class Shelf(QWidget):
    """Open, the demo, and the recent recordings. `chosen` carries paths; none for the demo."""

    chosen = Signal(list)

    def __init__(self, recent: Sequence[str]) -> None:
        super().__init__()
        self._last = str(Path(recent[0]).parent) if recent else ""
        self.open = button("&Open a recording…", self._browse)
        self.demo = button("Watch the &demo", lambda: self.chosen.emit([]))
        self.recent = QListWidget()
        self.recent.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.recent.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.recent.setAccessibleName("Recent recordings")
        self.recent.setStyleSheet(
            "QListWidget { border: none; border-radius: 6px } QListWidget::item { padding: 6px }"
            f"QListWidget::item:hover {{ background: {palette.RAISED} }}"
        )
        for path in map(Path, recent):
            item = QListWidgetItem(f"{printable(path.name)}\nin {printable(str(path.parent))}")
            item.setData(_PATH, str(path))
            self.recent.addItem(item)
        for signal in (self.recent.itemClicked, self.recent.itemActivated):
            signal.connect(lambda item: self.chosen.emit([item.data(_PATH)]))
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(paragraph("Recordings", palette.TEXT, 17, bold=True))
        for each in (self.open, self.demo):
            each.setMinimumHeight(38)
            column.addWidget(each)
        column.addWidget(paragraph("Or drop a file on this window.", palette.DIM))
        column.addSpacing(8)
        column.addWidget(paragraph("Recent" if recent else "Nothing opened yet", palette.DIM))
        column.addWidget(self.recent, 1)

    def _browse(self) -> None:
        dialog = QFileDialog(self, "Open a recording, or several files of one subject", self._last)
        dialog.setFileMode(QFileDialog.FileMode.ExistingFiles)
        dialog.filesSelected.connect(lambda paths: self.chosen.emit(paths))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()
