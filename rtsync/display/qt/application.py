"""Starting Qt, running its loop, and saving pictures."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import QEvent, QEventLoop, QSize, Qt, QTimer
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication, QWidget

from rtsync.display import palette
from rtsync.errors import InputError
from rtsync.stopping import stop_signal_numbers

_LARGEST = QSize(1600, 940)
_STYLE = f"""
QWidget {{ font-size: 13px; }}
QDialog {{ background: {palette.PANEL}; border: 1px solid {palette.FAINT}; }}
QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
QToolBar {{ border: none; spacing: 3px; padding: 6px 8px; background: transparent; }}
QToolBar::separator {{ background: {palette.RULE}; width: 1px; margin: 5px 4px; }}
QToolButton, QPushButton {{
    background: {palette.RAISED}; color: {palette.TEXT}; border: none; border-radius: 4px;
}}
QToolButton {{ padding: 5px 3px; }}
QToolButton#qt_toolbar_ext_button {{ padding: 0; background: {palette.DIM}; }}
QPushButton {{ padding: 6px 14px; }}
QToolButton:hover, QPushButton:hover {{ background: {palette.RULE}; }}
QToolButton:checked, QPushButton:default {{ background: {palette.TEXT}; color: {palette.GROUND}; }}
QToolButton#offer {{ background: {palette.TEXT}; color: {palette.GROUND}; font-weight: bold; }}
QToolButton:disabled, QPushButton:disabled {{
    background: {palette.PANEL}; color: {palette.FAINT};
}}
QToolButton::menu-indicator {{ image: none; }}
QLineEdit {{
    background: {palette.PANEL}; border: 1px solid {palette.RULE}; border-radius: 4px; padding: 3px;
}}
QLineEdit:focus {{ border-color: {palette.TEXT}; }}
QTreeWidget {{ background: {palette.PANEL}; border: none; border-radius: 6px; }}
QHeaderView {{ background: transparent; }}
QHeaderView::section {{
    background: transparent; color: {palette.DIM}; border: none; padding: 3px; font-size: 12px;
}}
QToolTip {{ background: {palette.RULE}; color: {palette.TEXT}; border: none; }}
"""


def application() -> QApplication:
    if isinstance(app := QApplication.instance(), QApplication):
        return app
    app = QApplication(["rtsync"])
    app.setQuitOnLastWindowClosed(False)
    app.setStyle("Fusion")
    colours = QPalette(QColor(palette.RAISED), QColor(palette.GROUND))
    for role, colour in (
        (QPalette.ColorRole.Base, palette.PANEL),
        (QPalette.ColorRole.WindowText, palette.TEXT),
        (QPalette.ColorRole.Text, palette.TEXT),
        (QPalette.ColorRole.ButtonText, palette.TEXT),
        (QPalette.ColorRole.PlaceholderText, palette.FAINT),
        (QPalette.ColorRole.Highlight, palette.RULE),
        (QPalette.ColorRole.HighlightedText, palette.TEXT),
    ):
        colours.setColor(role, QColor(colour))
    app.setPalette(colours)
    app.setStyleSheet(_STYLE)
    return app


def present(window: QWidget) -> None:
    """Show a main window as large as is comfortable on its screen."""
    screen = window.screen().availableGeometry()
    window.resize(screen.size().boundedTo(_LARGEST))
    if window.size() == screen.size():
        window.move(screen.topLeft())
        window.setWindowState(Qt.WindowState.WindowMaximized)  # leaves room for the title bar
    window.show()
    window.activateWindow()


def dispose(window: QWidget) -> None:
    """Free a window while Qt is still up; at exit, the order would be left to chance."""
    window.hide()
    window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def run_until(done: Callable[[], bool]) -> None:
    """Run Qt's loop. The timer also hands control to Python, which handles signals only then."""
    loop, timer = QEventLoop(), QTimer()
    timer.timeout.connect(lambda: loop.quit() if done() else None)
    timer.start(50)
    loop.exec()
    timer.stop()


@contextmanager
def stop_signals() -> Iterator[list[int]]:
    """Note requests to stop in a list, since an exception cannot pass through Qt's loop."""
    received: list[int] = []
    before = {
        number: signal.signal(number, lambda caught, _: received.append(caught))
        for number in stop_signal_numbers()
    }
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def save_picture(window: QWidget, path: Path) -> None:
    if not window.grab().save(str(path), "PNG"):
        raise InputError(f"Cannot save the picture {path}. Choose a file that you may write.")
