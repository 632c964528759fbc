"""Sentences for the operator: on standard error, and kept for a display."""

import sys
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from rtsync.outputs.contract import Notice
from rtsync.text import printable

KEPT = 200


class Notices:
    """Any thread may add one. Another prints it, since a terminal can be paused."""

    def __init__(self) -> None:
        self._kept: deque[Notice] = deque(maxlen=KEPT)
        self._held: deque[Notice] | None = None
        self._printer = ThreadPoolExecutor(1, "rtsync-notices")

    @property
    def recent(self) -> list[Notice]:
        return list(self._kept.copy())

    def add(self, notice: Notice) -> None:
        self._kept.append(notice)
        if (held := self._held) is not None:
            held.append(notice)
        else:
            self._printer.submit(_print, notice)

    def say(self, text: str) -> None:
        self.add(Notice(text))

    def say_in_passing(self, text: str) -> None:
        """What would be stale by the time that a display showed it."""
        self._printer.submit(_print, Notice(text))

    def alarm(self, text: str) -> None:
        self.add(Notice(text, alarm=True))

    def flush(self) -> None:
        self._printer.submit(lambda: None).result()

    @contextmanager
    def held(self) -> Iterator[None]:
        """Put off printing while a display has the whole terminal."""
        self.flush()
        held = self._held = deque(maxlen=KEPT)
        try:
            yield
        finally:
            self._held = None
            for notice in held.copy():
                self._printer.submit(_print, notice)

    def close(self) -> None:
        self._printer.shutdown()


def _print(notice: Notice) -> None:
    lines = "\n".join(map(printable, notice.text.splitlines()))
    sys.stderr.write(f"{'ALARM: ' * notice.alarm}{lines}\n")
    sys.stderr.flush()
