"""Loads the engine behind a window, and says how far a first start has come."""

import threading
from collections.abc import Callable
from contextlib import suppress

COMPILING = "Compiling the engine, on the first start only"


class _ClosedError(Exception):
    pass


class Warming:
    """`watch` is called, on another thread, whenever `compiled` has risen."""

    def __init__(self) -> None:
        self.ready = threading.Event()
        self.compiled: float | None = None  # a share; None unless it is compiling
        self.watch: Callable[[float], None] = lambda share: None
        self._closed = False
        self._thread = threading.Thread(target=self._work, name="rtsync-warming", daemon=True)

    @property
    def busy(self) -> bool:
        return self._thread.is_alive()

    def start(self) -> None:
        if self._thread.ident is None:
            self._thread.start()

    def close(self) -> None:
        self._closed = True

    def _work(self) -> None:
        # An engine that cannot load fails again in the run, which reports it.
        with suppress(Exception):
            from rtsync.engine.warming import warm_up

            warm_up(lambda text: None, self._advance)
        self.compiled = None
        self.ready.set()

    def _advance(self, share: float) -> None:
        if self._closed:
            raise _ClosedError
        self.compiled = share
        self.watch(share)
