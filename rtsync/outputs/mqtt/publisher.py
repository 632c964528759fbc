"""Publishes events on MQTT, from a thread of its own, through outages of the broker."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from rtsync.limits import MAX_LABEL_LENGTH
from rtsync.outputs.contract import Notice, Subject, Update
from rtsync.outputs.mqtt.address import Address, run_async
from rtsync.outputs.mqtt.link import Link, explain_failure

PATIENCE = 6.0  # on closing, seconds to wait for a broker that takes nothing


class MqttOutput:
    """`mark(subject, label)` is called, on this output's thread, for each marker sent to us."""

    def __init__(
        self,
        address: Address,
        notify: Callable[[Notice], None],
        mark: Callable[[str, str], None],
        *,
        alert_limit: int = 10_000,
    ) -> None:
        self._address, self._notify, self._mark = address, notify, mark
        self._alert_limit = alert_limit
        self._links: dict[str, Link] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._overflowed: set[str] = set()
        self._outrun = False
        self._told: set[str] = set()  # the causes reported in the present outage
        self._closing = asyncio.Event()
        self._ready = threading.Event()
        self._thread = threading.Thread(
            target=lambda: run_async(self._serve()), name="rtsync-mqtt", daemon=True
        )
        self._thread.start()
        self._ready.wait()

    @property
    def backlog(self) -> float:
        """What a replay may usefully wait for: nothing while the broker is out of reach."""
        reachable = (link for link in self._links.values() if link.failure is None)
        return max((link.queue.share for link in reachable), default=0)

    def begin(self, subject: Subject) -> None:
        self._set_running(subject.name, True)

    def absent(self, subject: str, title: str, detail: str) -> None:
        """`online` is false, so that a ward shows the bed that it would otherwise not know of."""
        self._set_running(subject, False)

    def _set_running(self, subject: str, running: bool) -> None:
        if link := self._links.get(subject):
            link.running = running
            self._wake(link)
            return
        link = self._links[subject] = Link(
            self._address,
            subject,
            self._alert_limit,
            on_change=self._report_connection,
            on_label=self._take_label,
        )
        link.running = running
        self._loop.call_soon_threadsafe(lambda: self._tasks.append(asyncio.create_task(link.run())))

    def send(self, update: Update) -> None:
        if not update.events:
            return
        link = self._links[update.subject]
        for message in update.events:
            link.queue.add(message)
        self._wake(link)
        if link.queue.lost_alerts and link.subject not in self._overflowed:
            self._overflowed.add(link.subject)
            self._alarm(
                f"The MQTT backlog of {link.subject} overflowed at {self._alert_limit} events, "
                "so the oldest are dropped. The setting mqtt_backlog raises the limit."
            )
        if link.queue.lost_others and link.failure is None and not self._outrun:
            self._outrun = True
            self._notify(
                Notice("MQTT fell behind, and left out some beats and other frequent events.")
            )

    def end(self, subject: str) -> None:
        self._set_running(subject, False)

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join()
        queues = [link.queue for link in self._links.values()]
        if missing := sum(queue.alerts + queue.lost_alerts for queue in queues):
            self._alarm(
                f"{missing} episode, quality or marker events were not delivered to "
                f"the MQTT broker at {self._address}."
            )

    def _wake(self, link: Link) -> None:
        self._loop.call_soon_threadsafe(link.wake.set)

    def _alarm(self, text: str) -> None:
        self._notify(Notice(text, alarm=True))

    async def _serve(self) -> None:
        self._loop = asyncio.get_running_loop()
        # Connecting blocks a thread, and a ward's subjects must not queue for one.
        self._loop.set_default_executor(ThreadPoolExecutor(max_workers=256))
        self._ready.set()
        await self._closing.wait()
        for link in self._links.values():
            link.running, link.closing, link.progress = False, True, time.monotonic()
            link.wake.set()
        while not all(task.done() for task in self._tasks) and self._progressing():
            await asyncio.wait(self._tasks, timeout=0.1)

    def _progressing(self) -> bool:
        return any(time.monotonic() - link.progress < PATIENCE for link in self._links.values())

    def _take_label(self, subject: str, label: str | None) -> None:
        if not self._links[subject].running:
            return  # it has no signal time to be set at
        if label is not None:
            self._mark(subject, label)
            return
        self._notify(
            Notice(
                f"Ignored a message on rtsync/{subject}/mark. Send a label of 1 to "
                f'{MAX_LABEL_LENGTH} characters, as UTF-8 text or as {{"label": "..."}}.'
            )
        )

    def _report_connection(self) -> None:
        """Tell of each cause of an outage once, however many subjects and attempts meet it."""
        causes = {
            explain_failure(link.failure) for link in list(self._links.values()) if link.failure
        }
        for cause in causes - self._told:
            self._alarm(
                f"No connection to the MQTT broker at {self._address}: {cause}. "
                "Monitoring goes on; episodes, quality and markers wait for it."
            )
        if self._told and not causes:
            self._notify(Notice(f"Connected to the MQTT broker at {self._address}."))
        self._told = self._told | causes if causes else set()
