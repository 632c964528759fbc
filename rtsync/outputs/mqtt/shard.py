"""Keeps some of a ward's links connected, on one event loop."""

import asyncio
import random
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from rtsync.outputs.mqtt.failures import explain_failure
from rtsync.outputs.mqtt.link import Link
from rtsync.outputs.mqtt.loop_thread import RETRY, LoopThread

MOST_LINKS = 480  # on Windows, one loop can watch 512 sockets
PATIENCE = 6.0  # on closing, seconds to wait for a broker that takes nothing
STALE = 5.0  # in an outage, beats and the like are dropped at this age
# Or a ward would spend its time on waking this thread, and swamp a broker that is starting.
LINKS_PER_MILLISECOND_OF_REST = 10
ATTEMPTS_A_SECOND = 50
ATTEMPTS_AT_ONCE = 32


class Shard:
    """`report(link, cause)` is called after each attempt, with None if it succeeded."""

    def __init__(
        self, report: Callable[[Link, str | None], None], on_death: Callable[[Exception], None]
    ) -> None:
        self.links: list[Link] = []
        self._report = report
        self._due: set[Link] = set()  # those with news
        self._asleep = False
        self._failing: set[Link] = set()
        self.thread = LoopThread("rtsync-mqtt", self._serve, on_death)
        self.thread.start()

    def wake(self, link: Link) -> None:
        """From any thread."""
        self._due.add(link)
        if self._asleep:
            self._asleep = False
            self.thread.stir()

    async def _serve(self, stirred: asyncio.Event) -> None:
        tasks: dict[Link, asyncio.Task[None]] = {}
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(ATTEMPTS_AT_ONCE))
        self._turns = asyncio.Semaphore(ATTEMPTS_AT_ONCE)
        self._returned = asyncio.Event()
        self._due.update(self.links.copy())
        while True:
            stirred.clear()
            closing = self.thread.closing
            for _ in range(len(self._due)):
                if (link := self._due.pop()) in tasks:
                    link.nudge()
                else:
                    tasks[link] = asyncio.create_task(self._keep_connected(link))
            if closing:
                return await self._finish(tasks)
            await asyncio.sleep(len(tasks) // LINKS_PER_MILLISECOND_OF_REST / 1000)
            self._asleep = True  # set first: whatever comes after the look below then stirs
            if not self._due:
                await stirred.wait()
            self._asleep = False

    async def _finish(self, tasks: dict[Link, asyncio.Task[None]]) -> None:
        for link in tasks:
            link.running, link.closing, link.progress = False, True, time.monotonic()
            link.nudge()
        self._call_again()
        while not all(task.done() for task in tasks.values()):
            if time.monotonic() - max(link.progress for link in tasks) > PATIENCE:
                return
            await asyncio.wait(tasks.values(), timeout=0.1)

    async def _keep_connected(self, link: Link) -> None:
        while True:
            started = time.monotonic()
            try:
                return await self._attempt(link)
            except Exception as error:  # whatever it is, a new connection is the remedy
                self._failing.add(link)
                self._report(link, explain_failure(error))
            if link.closing and not link.queue.alerts:
                return None
            turn = random.uniform(0, 2 * (len(self._failing) // ATTEMPTS_A_SECOND))
            with suppress(TimeoutError):
                async with asyncio.timeout(started + RETRY + turn - time.monotonic()):
                    await self._returned.wait()
            link.queue.forget_others(STALE)

    async def _attempt(self, link: Link) -> None:
        async with self._turns:
            client = await link.connect()
        try:
            if len(self._failing) == len(self.links):
                self._call_again()
            if returning := link in self._failing:
                self._failing.discard(link)
                link.queue.forget_others(STALE)
            self._report(link, None)
            await link.speak(client, returning=returning)
        finally:
            client.drop()

    def _call_again(self) -> None:
        """Those that wait for their next attempt make it now."""
        self._returned.set()
        self._returned = asyncio.Event()
