"""Finds out whether a window can open. Qt aborts when it cannot, so a child process tries."""

import os
import subprocess
import sys

_TIMEOUT = 30
_TRIAL = """
import os, sys

def leave(reason):
    print(reason, flush=True)
    os._exit(0)

try:
    from PySide6 import QtCore, QtGui, QtOpenGLWidgets, QtWidgets
except ImportError as error:
    leave(f"Qt does not load ({error})")

said = []

def listen(kind, context, text):
    said.append(text)
    if kind == QtCore.QtMsgType.QtFatalMsg:
        leave("fatal " + " ".join(said))

QtCore.qInstallMessageHandler(listen)
app = QtWidgets.QApplication(["rtsync"])
if sys.argv[1] == "opengl":
    context, surface = QtGui.QOpenGLContext(), QtGui.QOffscreenSurface()
    surface.create()
    if not (context.create() and context.makeCurrent(surface)):
        leave("no opengl")
    if context.format().version() < (2, 0):
        leave("no opengl")
leave("ok")
"""
_NO_OPENGL = "this display has no OpenGL 2 (on Debian or Ubuntu, install libgl1-mesa-dri)"


def why_no_window(*, opengl: bool = True) -> str | None:
    """The reason, to follow "No window: ", or None if one can open."""
    named = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    if not named and sys.platform not in ("win32", "darwin"):
        return "there is no display (DISPLAY is not set)"
    try:
        trial = subprocess.run(
            [sys.executable, "-P", "-c", _TRIAL, "opengl" if opengl else "plain"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT,
        )
    except subprocess.TimeoutExpired:
        return f"the display did not answer in {_TIMEOUT} s"
    return _explain(" ".join(trial.stdout.split()), trial.returncode)


def _explain(answer: str, status: int) -> str | None:
    if answer.endswith("ok"):
        return None
    if "could not connect to display" in answer:
        return f"the display {os.environ.get('DISPLAY', '')} does not answer"
    if answer.endswith("no opengl") or "GLX" in answer:
        return _NO_OPENGL
    if "Could not load the Qt platform plugin" in answer:
        return (
            "a system library that Qt needs is missing (on Debian or Ubuntu, install "
            "libxcb-cursor0, libxcb-icccm4, libxcb-keysyms1, libxcb-shape0 and libxkbcommon-x11-0)"
        )
    if "Could not find the Qt platform plugin" in answer:
        return f"Qt has no platform {os.environ.get('QT_QPA_PLATFORM', '')} (see QT_QPA_PLATFORM)"
    return answer.removeprefix("fatal ")[:200] or f"Qt crashed on trying (status {status})"
