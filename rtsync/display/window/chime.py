"""A short sound, through whatever the system has: Qt's essentials cannot play one."""

import shutil
import subprocess
import sys
import tempfile
import wave
from pathlib import Path

import numpy as np
from PySide6.QtWidgets import QApplication

_PLAYERS = ("afplay", "paplay", "pw-play", "aplay")
_RATE = 22050


class Chime:
    def __init__(self) -> None:
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._playing: subprocess.Popen[bytes] | None = None

    def play(self) -> None:
        try:
            self._play(self._file())
        except (OSError, RuntimeError):
            QApplication.beep()

    def _play(self, path: str) -> None:
        if sys.platform == "win32":
            import winsound

            winsound.PlaySound(path, winsound.SND_FILENAME | winsound.SND_ASYNC)
        elif (player := next(filter(None, map(shutil.which, _PLAYERS)), None)) is None:
            QApplication.beep()
        elif self._playing is None or self._playing.poll() is not None:
            silent = subprocess.DEVNULL
            self._playing = subprocess.Popen(
                [player, path], stdin=silent, stdout=silent, stderr=silent
            )

    def _file(self) -> str:
        self._folder = self._folder or tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        path = Path(self._folder.name) / "chime.wav"
        if not path.exists():
            t = np.arange(_RATE // 4) / _RATE
            envelope = np.minimum(t * 200, 1) * np.exp(-16 * t)
            notes = np.concatenate(
                [envelope * np.sin(2 * np.pi * pitch * t) for pitch in (660, 880)]
            )
            with wave.open(str(path), "wb") as file:
                file.setparams((1, 2, _RATE, 0, "NONE", ""))
                file.writeframes((notes * 14000).astype("<i2").tobytes())
        return str(path)

    def close(self) -> None:
        if self._playing:
            self._playing.terminate()
            self._playing.wait()
        if self._folder:
            self._folder.cleanup()
