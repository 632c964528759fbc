"""A virtual screen. Import the `display` fixture; its value is what DISPLAY should hold."""

import os
import subprocess
from contextlib import contextmanager
from unittest import mock

import pytest

from tests.support import require_program


@contextmanager
def virtual_display(size="1366x768", *options):
    program = require_program("Xvfb")
    read, write = os.pipe()
    command = [program, "-displayfd", str(write), "-screen", "0", f"{size}x24", "-nolisten", "tcp"]
    with subprocess.Popen(
        [*command, "-noreset", *options], pass_fds=[write], stderr=subprocess.DEVNULL
    ) as server:
        os.close(write)
        try:
            with os.fdopen(read) as announcement:
                number = announcement.readline().strip()
            assert number, "Xvfb did not start"
            yield f":{number}"
        finally:
            server.terminate()


def environment(display, **more):
    """The environment of a child process whose windows go to `display`; None for no display."""
    unwanted = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM", "QT_SCALE_FACTOR")
    kept = {name: value for name, value in os.environ.items() if name not in unwanted}
    return kept | ({"DISPLAY": display} if display else {}) | more


@pytest.fixture(scope="session")
def display():
    with virtual_display() as name:
        yield name


@contextmanager
def qt_on_virtual_display(size="1366x768"):
    """Qt in this process. It shuts down first, as it would end the process with its server."""
    from rtsync.display.qt.application import application

    with virtual_display(size) as name:
        with mock.patch.dict(os.environ, DISPLAY=name, QT_QPA_PLATFORM="xcb"):
            app = application()
        try:
            yield app
        finally:
            app.shutdown()
