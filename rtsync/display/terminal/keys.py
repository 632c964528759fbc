"""Single keys from the terminal, without waiting for Enter."""

import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Read = Callable[[float], str]  # waits at most so many seconds; returns the keys pressed
_ESCAPE_SEQUENCE = re.compile(r"\x1b(\[[0-9;]*|O).")  # an arrow must not pass for a letter


def _no_keys(seconds: float) -> str:
    time.sleep(seconds)
    return ""


if sys.platform == "win32":
    import msvcrt

    def _read(seconds: float) -> str:
        time.sleep(seconds)
        keys = ""
        while msvcrt.kbhit():
            key = msvcrt.getwch()
            if key in "\x00\xe0":
                msvcrt.getwch()  # the second half of an arrow or function key
            else:
                keys += key
        return keys

    @contextmanager
    def _unbuffered() -> Iterator[Read]:
        yield _read

else:
    import select
    import termios
    import tty
    from contextlib import suppress

    def _read(seconds: float) -> str:
        if not select.select([sys.stdin], [], [], seconds)[0]:
            return ""
        typed = os.read(sys.stdin.fileno(), 256).decode(errors="ignore")
        return _ESCAPE_SEQUENCE.sub("", typed) if typed else _no_keys(seconds)

    def _in_foreground() -> bool:
        try:
            return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
        except OSError:
            return False

    @contextmanager
    def _unbuffered() -> Iterator[Read]:
        if not _in_foreground():  # a background job is suspended if it touches the terminal
            yield _no_keys
            return
        before = termios.tcgetattr(sys.stdin)
        tty.setcbreak(sys.stdin)
        try:
            yield _read
        finally:
            with suppress(termios.error):  # the terminal is gone after a hang-up
                termios.tcsetattr(sys.stdin, termios.TCSADRAIN, before)


@contextmanager
def keyboard() -> Iterator[Read]:
    if sys.stdin is None or not sys.stdin.isatty():
        yield _no_keys
    else:
        with _unbuffered() as read:
            yield read
