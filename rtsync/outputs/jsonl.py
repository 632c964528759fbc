"""Events as JSON Lines on standard output."""

import errno
import os
import threading
import time
from collections.abc import Callable

from rtsync.outputs.backlog import Backlog, encode
from rtsync.outputs.contract import Notice, Subject, Update

LIMIT = 20_000
PATIENCE = 3.0  # seconds for a stalled reader, once the user has asked to stop
_READER_LEFT = (errno.EPIPE, errno.ECONNRESET, errno.EINVAL)  # the last is Windows' closed pipe


class JsonlOutput:
    """Writes on its own thread, since a pipe that nobody reads would stall acquisition.

    `on_closed` is called if the reader leaves. `hurried` tells whether the user is waiting.
    """

    def __init__(
        self,
        descriptor: int,
        notify: Callable[[Notice], None],
        *,
        on_closed: Callable[[], None],
        hurried: Callable[[], bool],
        limit: int = LIMIT,
    ) -> None:
        self._descriptor = descriptor
        self._notify, self._on_closed, self._hurried = notify, on_closed, hurried
        self._queue = Backlog(limit, limit)
        self._wake = threading.Event()
        self._closing = self._broken = self._overflowed = False
        self._progress = time.monotonic()
        self._thread = threading.Thread(target=self._work, name="rtsync-jsonl", daemon=True)
        self._thread.start()

    @property
    def backlog(self) -> float:
        return 0 if self._broken else self._queue.share

    def begin(self, subject: Subject) -> None:
        """Lines name their own subject and run, so there is nothing to announce."""

    def send(self, update: Update) -> None:
        if self._broken or not update.events:
            return
        for message in update.events:
            self._queue.add(message)
        self._wake.set()
        if self._lost and not self._overflowed:
            self._overflowed = True
            text = "Standard output is not being read, so its oldest events are dropped."
            self._notify(Notice(text, alarm=True))

    def end(self, subject: str) -> None:
        """The next subject's lines simply follow."""

    def close(self) -> None:
        self._closing = True
        self._progress = time.monotonic()
        self._wake.set()
        while self._thread.is_alive() and not self._out_of_patience():
            self._thread.join(0.05)
        if missing := self._lost + (0 if self._broken else len(self._queue)):
            self._notify(Notice(f"{missing} events did not reach standard output.", alarm=True))

    @property
    def _lost(self) -> int:
        return self._queue.lost_alerts + self._queue.lost_others

    def _out_of_patience(self) -> bool:
        return self._hurried() and time.monotonic() - self._progress > PATIENCE

    def _work(self) -> None:
        try:
            while not self._closing or self._queue:
                self._wake.wait()
                self._wake.clear()
                while entry := self._queue.oldest():
                    self._write(encode(entry.message) + b"\n")
                    self._queue.remove(entry)
        except OSError as error:
            self._broken = True
            if error.errno not in _READER_LEFT:
                self._notify(Notice(f"Cannot write to standard output: {error}.", alarm=True))
            self._on_closed()

    def _write(self, line: bytes) -> None:
        # Not through sys.stdout: Python aborts at exit if a blocked thread holds its lock.
        while line:
            try:
                line = line[os.write(self._descriptor, line) :]
            except BlockingIOError:  # some parents make their pipes non-blocking
                time.sleep(0.01)
        self._progress = time.monotonic()
