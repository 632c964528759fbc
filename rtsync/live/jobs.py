"""Slow jobs, beside the acquisition thread."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, TypeVar

Result = TypeVar("Result")


class Jobs:
    """Starts jobs in order. Unlike an executor's, its threads do not keep Python from exiting."""

    def __init__(self, name: str, threads: int = 1) -> None:
        self._name, self._unstarted = name, threads
        self._jobs: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        self._futures: list[Future[Any]] = []

    @property
    def load(self) -> int:
        """Jobs waiting or running."""
        return sum(not future.done() for future in self._futures)

    def submit(self, job: Callable[[], Result]) -> Future[Result]:
        if self._unstarted:
            self._unstarted -= 1
            threading.Thread(target=self._work, name=self._name, daemon=True).start()
        future: Future[Result] = Future()
        self._futures = [*(other for other in self._futures if not other.done()), future]
        self._jobs.put((future, job))
        return future

    def close(self) -> None:
        """Drop the waiting jobs. A running one is left to finish."""
        for future in self._futures:
            future.cancel()
        self._jobs.put(None)

    def _work(self) -> None:
        for future, job in iter(self._jobs.get, None):
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job())
                except Exception as error:
                    future.set_exception(error)
        self._jobs.put(None)  # for the next thread
