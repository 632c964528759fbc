"""The start screen: what is in reach, what to record it as, and recordings to open."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

from rtsync.display.qt.application import (
    application,
    dispose,
    present,
    run_until,
    save_picture,
    stop_signals,
)
from rtsync.display.start.bench import Lookout
from rtsync.display.start.memory import Memory
from rtsync.display.start.request import Request, Starter
from rtsync.display.start.window import StartWindow

__all__ = ["show_start"]

_LOOK = 1.0  # seconds that a screenshot gives devices to answer
_LONGEST_LOOK = 3.0  # and to fill their previews, if there are any
_CLOSING_TIME = 5.0


def show_start(
    starter: Starter,
    memory: Memory,
    drivers: Sequence[str],
    *,
    records: bool,
    on_shown: Callable[[StartWindow], None],
    screenshot: Path | None = None,
) -> Request | None:
    """Return the request that the starter has opened, or None if the user has left.

    The channels that had a role at that moment are put in `memory`.
    """
    with stop_signals() as signals:
        application()
        lookout = Lookout(drivers)
        window = StartWindow(starter, memory, lookout, records=records)
        try:
            present(window)
            run_until(lambda: True)  # drawn once, before anything else competes for Python
            on_shown(window)
            if screenshot:
                _photograph(window, screenshot, signals)
                return None
            run_until(lambda: bool(window.granted or window.closed or signals))
            if window.closed or signals or (request := window.granted) is None:
                return None
            memory.channels = window.bench.roles
            return request
        finally:
            threads = [*window.bench.release(), lookout.thread]
            dispose(window)
            deadline = time.monotonic() + _CLOSING_TIME
            for thread in threads:  # a sensor goes on streaming unless it is told to stop
                if thread is lookout.thread:
                    lookout.stop()
                thread.join(max(deadline - time.monotonic(), 0))


def _photograph(window: StartWindow, path: Path, signals: list[int]) -> None:
    shown = time.monotonic()

    def settled() -> bool:
        age, previews = time.monotonic() - shown, window.bench.previews.values()
        judged = previews and all(each.quality != "unknown" for each in previews)
        if window.busy or age < _LOOK:
            return False
        return bool(judged or not window.bench.leads or age > _LONGEST_LOOK)

    run_until(lambda: bool(signals) or settled())
    window.refresh()
    save_picture(window, path)
