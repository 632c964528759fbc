"""Loads the engine behind a window.

A first start has to compile it, which would hold the interpreter and freeze the window. So a
child process fills numba's cache, and says how far it is.
"""

import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

COMPILING = "Compiling the engine, on the first start only"


class _NotCompiledError(Exception):
    pass


class Warming:
    """`watch` is called, on another thread, whenever `compiled` has risen."""

    def __init__(self) -> None:
        self.ready = threading.Event()
        self.compiled: float | None = None  # a share; None unless it is compiling
        self.watch: Callable[[float], None] = lambda share: None
        self._child: subprocess.Popen[str] | None = None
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
        if self._child is not None:
            self._child.kill()

    def _work(self) -> None:
        def refuse(_: Any) -> None:
            if threading.current_thread() is self._thread:
                raise _NotCompiledError

        # An engine that cannot load fails again in the run, which reports it.
        with suppress(Exception):
            try:
                _warm_up(before_each=refuse)
            except _NotCompiledError:
                with suppress(OSError):
                    self._compile()
                if not self._closed:
                    _warm_up()
        self.compiled = None
        self.ready.set()

    def _compile(self) -> None:
        self._advance(0.0)
        with subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        ) as self._child:
            assert self._child.stdout is not None
            for line in self._child.stdout:
                with suppress(ValueError):
                    self._advance(float(line))

    def _advance(self, share: float) -> None:
        self.compiled = share
        self.watch(share)


def _warm_up(
    before_each: Callable[[Any], None] = lambda kernel: None,
    after_each: Callable[[Any], None] = lambda kernel: None,
) -> None:
    """The two are called around the compiling of each function."""
    from numba.core import event

    from rtsync.engine.monitor import warm_up

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, happening: Any) -> None:
            before_each(happening.data["dispatcher"])

        def on_end(self, happening: Any) -> None:
            after_each(happening.data["dispatcher"])

    with event.install_listener("numba:compile", Listener()):
        warm_up(lambda text: None)


def _compile_aloud() -> None:
    """Print the share of the kernels that are compiled. Without a reader, printing ends it."""
    done = set()

    def tell(kernel: Any) -> None:
        done.add(kernel)
        ours = [module for name, module in [*sys.modules.items()] if name.startswith("rtsync.")]
        kernels = {v for module in ours for v in vars(module).values() if type(v) is type(kernel)}
        if kernel in kernels:
            print(len(done & kernels) / len(kernels), flush=True)

    _warm_up(after_each=tell)


if __name__ == "__main__":
    _compile_aloud()
