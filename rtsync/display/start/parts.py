"""Small widgets that the start screen's parts share."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QPushButton


def paragraph(text: str, colour: str, size: int = 13, *, bold: bool = False) -> QLabel:
    """Plain text, whatever a file or a device is called."""
    label = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
    label.setText(text)
    label.setStyleSheet(f"color: {colour}; font-size: {size}px; font-weight: {400 + 300 * bold}")
    return label


def button(text: str, act: Callable[[], object]) -> QPushButton:
    made = QPushButton(text)
    made.clicked.connect(lambda: act())
    return made
