"""Looking at a real window, and working it as a user would."""

from contextlib import contextmanager

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QImage, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from rtsync.display.qt.application import dispose, present
from rtsync.display.window.main import MainWindow
from tests.support import wait_until


def soon(condition):
    return wait_until(lambda: QApplication.processEvents() or condition())


@contextmanager
def opened(run, **options):
    window = MainWindow(run.board, run, **options)
    present(window)
    soon(window.isActiveWindow)
    window.draw_everything()
    try:
        yield window
    finally:
        window.chime.close()
        dispose(window)


def press(window, *keys):
    for key in keys:
        combination = QKeySequence(key)[0]
        QTest.keyClick(window.windowHandle(), combination.key(), combination.keyboardModifiers())


def type_text(text):
    QTest.keyClicks(QApplication.focusWidget(), text)


def click(widget, x=None, y=None, button=Qt.MouseButton.LeftButton):
    """Through the window, so that whatever covers the widget gets the click instead."""
    place = QPoint(round(x or widget.width() / 2), round(y or widget.height() / 2))
    window = widget.window()
    QTest.mouseClick(window.windowHandle(), button, pos=widget.mapTo(window, place))


def drag(widget, start, end):
    window, left = widget.window(), Qt.MouseButton.LeftButton
    start, end = (widget.mapTo(window, QPoint(*map(round, each))) for each in (start, end))
    QTest.mousePress(window.windowHandle(), left, pos=start)
    QTest.mouseMove(window.windowHandle(), (start + end) / 2)
    window.draw_everything()
    QTest.mouseRelease(window.windowHandle(), left, pos=end)


def push(window, name):
    QApplication.processEvents()
    button = window.toolbar.widgetForAction(window.toolbar.by_name[name])
    assert button.isVisible()
    click(button)


def pixels(picture):
    """RGB by row and column, of a widget or a file."""
    image = picture.grab().toImage() if hasattr(picture, "grab") else QImage(str(picture))
    image = image.convertToFormat(QImage.Format.Format_RGBA8888)
    return np.array(image.constBits()).reshape(image.height(), image.width(), 4)[..., :3]


def share(rgb, colour, tolerance=6):
    wanted = np.array(list(bytes.fromhex(colour[1:])))
    return (np.abs(rgb - wanted).max(axis=-1) <= tolerance).mean()


# The synchrogram's ground under an episode that is beyond chance, and under another confirmed one.
LOCK_SHADE = "#1a3950"
EPISODE_SHADE = "#222830"
