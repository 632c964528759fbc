"""Loads every kernel that a run needs.

A first start has to compile them. Numba compiles on one core and holds the interpreter, so child
processes share that work and leave it in numba's cache.
"""

import gc
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from queue import SimpleQueue
from typing import IO, Any

import numpy as np
from numba.core import event
from numba.core.dispatcher import Dispatcher

from rtsync.engine.lanes import RUNS, YIELD, new_lane, read_now_phase
from rtsync.engine.monitor import Monitor
from rtsync.kernels.journal import RESP, SIGNALS
from rtsync.methods import METHODS
from rtsync.settings import Settings


class _NotCompiledError(Exception):
    pass


def warm_up(
    notify: Callable[[str], None], watch: Callable[[float], None] = lambda share: None
) -> None:
    """If there is compiling to do, `notify` is told, and `watch` gets the share that is done."""
    caller = threading.current_thread()

    def refuse(_: Dispatcher) -> None:
        if threading.current_thread() is caller:
            raise _NotCompiledError

    with suppress(_NotCompiledError), event.install_listener("numba:compile", _Listener(refuse)):
        _load_all()
        return
    notify("Compiling the engine. This takes up to half a minute, on the first start only.")
    watch(0.0)
    with suppress(OSError):
        _compile_in_children(watch)
    _load_all()  # and compiles whatever the children could not leave behind
    notify("The engine is ready.")


def _load_lanes() -> None:
    yields = np.zeros(len(SIGNALS), YIELD)
    for signal, run in enumerate(RUNS):
        lane = new_lane(signal, 250.0, Settings(), False)
        run(lane, np.zeros(1), np.inf, yields)
        if signal == RESP:
            read_now_phase(lane, 0.0)


def _load_methods() -> None:
    Monitor(beats_from="list").push()
    for method in METHODS:
        method.load("arrays").warm_up(Settings())


_HALVES = (_load_lanes, _load_methods)


def _load_all() -> None:
    for load in _HALVES:
        load()


def _compile_in_children(watch: Callable[[float], None]) -> None:
    names: SimpleQueue[str | None] = SimpleQueue()

    def listen(lines: IO[str]) -> None:
        with lines:
            for line in lines:
                names.put(line.strip())
        names.put(None)

    with ExitStack() as stack:
        for half in range(len(_HALVES)):
            child = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(half)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                text=True,
            )
            stack.callback(child.wait)
            stack.callback(child.kill)
            threading.Thread(target=listen, args=[child.stdout], daemon=True).start()
        modules = [module for name, module in [*sys.modules.items()] if name.startswith("rtsync.")]
        left = {
            _name(v) for one in modules for v in [*vars(one).values()] if isinstance(v, Dispatcher)
        }
        count = len(left)
        for _ in _HALVES:
            for name in iter(names.get, None):
                if name in left:
                    left.remove(name)
                    watch(1 - len(left) / count)


def _name(kernel: Dispatcher) -> str:
    return f"{kernel.py_func.__module__}.{kernel.py_func.__name__}"


class _Listener(event.Listener):  # type: ignore[misc]
    def __init__(self, before_each: Callable[[Dispatcher], None]) -> None:
        self._before_each = before_each

    def on_start(self, happening: Any) -> None:
        self._before_each(happening.data["dispatcher"])

    def on_end(self, happening: Any) -> None:
        pass


if __name__ == "__main__":
    gc.disable()  # compiling makes millions of objects, and the child is soon gone
    # Without a reader, printing ends the child.
    event.register("numba:compile", _Listener(lambda kernel: print(_name(kernel), flush=True)))
    _HALVES[int(sys.argv[1])]()
    os._exit(0)  # tearing them all down would take another second
