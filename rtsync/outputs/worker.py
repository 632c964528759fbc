"""A thread with a bounded queue, for outputs that must not hold up acquisition."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Worker(Generic[Item]):
    """Hands queued items to `work` in order, all that are waiting at once.

    `pause` is the least time between two calls. An exception in `work` goes to `on_error`.
    """

    def __init__(
        self,
        name: str,
        work: Callable[[list[Item]], None],
        on_error: Callable[[Exception], None],
        *,
        capacity: int,
        pause: float = 0.0,
    ) -> None:
        self._work, self._on_error = work, on_error
        self._capacity, self.pause = capacity, pause
        self._items: list[Item] = []
        self._load = 0  # weight of the items that are waiting or in hand
        self._closing = False
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    @property
    def backlog(self) -> float:
        """The share of the queue in use."""
        return min(1.0, self._load / self._capacity)

    def put(self, item: Item, weight: int = 0) -> bool:
        """Queue an item unless the queue is full. One without weight always fits."""
        with self._changed:
            if weight and self._load >= self._capacity:
                return False
            self._items.append(item)
            self._load += weight
            if len(self._items) == 1 or self.backlog > 0.1:
                self._changed.notify()
        return True

    def close(self) -> None:
        """Wait for the queued items to be dealt with."""
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join()

    def _run(self) -> None:
        due = 0.0
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._items or self._closing)
                self._changed.wait_for(
                    lambda: self._closing or self.backlog > 0.1, due - time.monotonic()
                )
                items, self._items, weight = self._items, [], self._load
            if not items:
                return
            due = time.monotonic() + self.pause
            try:
                self._work(items)
            except Exception as error:
                with suppress(Exception):  # nothing may end this thread
                    self._on_error(error)
            with self._changed:
                self._load -= weight
