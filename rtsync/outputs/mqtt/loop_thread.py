"""An event loop on a thread of its own, which is replaced if it dies."""

import asyncio
import threading
import time
from collections.abc import Callable, Coroutine
from contextlib import closing, suppress
from typing import Any

RETRY = 1.0  # seconds between the starts of attempts


class LoopThread:
    """Runs `main` until it returns. `main` gets an event that `stir` sets, from any thread."""

    def __init__(
        self,
        name: str,
        main: Callable[[asyncio.Event], Coroutine[Any, Any, None]],
        on_death: Callable[[Exception], None],
    ) -> None:
        self.closing = False
        self._main, self._on_death = main, on_death
        self._stir: Callable[[], object] = lambda: None
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stir(self) -> None:
        with suppress(RuntimeError):  # the loop has died, and the next one begins stirred
            self._stir()

    def ask_to_close(self) -> None:
        self.closing = True
        self.stir()

    def close(self) -> None:
        self.ask_to_close()
        self._thread.join()

    def _run(self) -> None:
        while True:
            last_try = self.closing
            try:
                return _run_loop(self._serve)
            except Exception as error:
                self._on_death(error)
            if last_try:
                return None
            time.sleep(RETRY)

    async def _serve(self) -> None:
        loop, stirred = asyncio.get_running_loop(), asyncio.Event()
        self._stir = lambda: loop.call_soon_threadsafe(stirred.set)
        stirred.set()
        await self._main(stirred)


def _run_loop(main: Callable[[], Coroutine[Any, Any, None]]) -> None:
    """On the kind of loop that paho needs. `asyncio.run` would also wait for a hung name lookup."""
    with closing(asyncio.SelectorEventLoop()) as loop:
        try:
            loop.run_until_complete(main())
        finally:
            if tasks := asyncio.all_tasks(loop):
                for task in tasks:
                    task.cancel()
                loop.run_until_complete(asyncio.wait(tasks, timeout=RETRY))
