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


def click(widget, x=None, y=None):
    """Through the window, so that whatever covers the widget gets the click instead."""
    place = QPoint(round(x or widget.width() / 2), round(y or widget.height() / 2))
    window = widget.window()
    QTest.mouseClick(
        window.windowHandle(), Qt.MouseButton.LeftButton, pos=widget.mapTo(window, place)
    )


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


EPISODE_SHADE = "#1f3b4d"  # the synchrogram's ground under a confirmed episode
