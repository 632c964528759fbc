"""Publishes events on MQTT, from threads of its own, through outages of the broker."""

import threading
from collections.abc import Callable

from rtsync.limits import MAX_LABEL_LENGTH
from rtsync.outputs.contract import Notice, Subject, Update
from rtsync.outputs.mqtt.address import Address
from rtsync.outputs.mqtt.link import Link, Terms
from rtsync.outputs.mqtt.shard import MOST_LINKS, Shard


class MqttOutput:
    """`mark(subject, label)` is called, on one of its threads, for each marker sent to us."""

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
        self._shards: list[Shard] = []
        self._shard_of: dict[Link, Shard] = {}
        self._reporting = threading.Lock()
        self._failing: set[Link] = set()
        self._connected: set[Link] = set()
        self._causes: set[str] = set()  # those reported in the present outage
        self._told: set[str] = set()

    @property
    def backlog(self) -> float:
        """What a replay may usefully wait for: nothing while the broker is out of reach."""
        reachable = self._connected.copy() if self._failing else self._links.values()
        return max((link.queue.share for link in reachable if link.queue), default=0)

    def begin(self, subject: Subject) -> None:
        self._set_running(subject.name, True)

    def absent(self, subject: str, title: str, detail: str) -> None:
        """`online` is false, so that a ward shows the bed that it would otherwise not know of."""
        self._set_running(subject, False)

    def send(self, update: Update) -> None:
        if not update.events:
            return
        link = self._links[update.subject]
        for message in update.events:
            link.queue.add(message)
        self._shard_of[link].wake(link)
        if link.queue.lost_alerts:
            self._tell_once(
                f"The MQTT backlog of {link.subject} overflowed at {self._alert_limit} events, "
                "so the oldest are dropped. The setting mqtt_backlog raises the limit.",
                alarm=True,
            )
        if link.queue.lost_others and link in self._connected:
            self._tell_once("MQTT fell behind, and left out some beats and other frequent events.")

    def end(self, subject: str) -> None:
        self._set_running(subject, False)

    def close(self) -> None:
        for shard in self._shards:
            shard.thread.ask_to_close()
        for shard in self._shards:
            shard.thread.close()
        queues = [link.queue for link in self._links.values()]
        if missing := sum(queue.alerts + queue.lost_alerts for queue in queues):
            self._tell_once(
                f"{missing} episode, verdict, quality or marker events were not delivered to "
                f"the MQTT broker at {self._address}.",
                alarm=True,
            )

    def _set_running(self, subject: str, running: bool) -> None:
        if link := self._links.get(subject):
            link.running = running
        else:
            if len(self._links) == MOST_LINKS * len(self._shards):
                self._shards.append(Shard(self._report, self._report_death))
            link = Link(self._address, subject, self._alert_limit, self._take_label)
            link.running = running
            self._links[subject], self._shard_of[link] = link, self._shards[-1]
            self._shards[-1].links.append(link)
        self._shard_of[link].wake(link)

    def _report(self, link: Link, cause: str | None) -> None:
        with self._reporting:
            if cause is None:
                self._report_success(link)
            else:
                self._report_failure(link, cause)

    def _report_failure(self, link: Link, cause: str) -> None:
        """Tell of each cause of an outage once, however many subjects and attempts meet it."""
        self._failing.add(link)
        self._connected.discard(link)
        if cause not in self._causes:
            self._causes.add(cause)
            text = (
                f"No connection to the MQTT broker at {self._address}: {cause}. "
                "Monitoring goes on; alerts, episodes, quality and markers wait for it."
            )
            self._notify(Notice(text, alarm=True))

    def _report_success(self, link: Link) -> None:
        self._failing.discard(link)
        self._connected.add(link)
        if self._causes and not self._failing:
            self._causes.clear()
            self._notify(Notice(f"Connected to the MQTT broker at {self._address}."))
        if link.terms != Terms():
            self._report_terms(link.terms)

    def _report_terms(self, terms: Terms) -> None:
        broker = f"The MQTT broker at {self._address}"
        if not terms.retain:
            self._tell_once(
                f"{broker} does not allow retained messages. Events go out, but a subscriber "
                "that comes later is not told who is online."
            )
        if not terms.subscribe:
            self._tell_once(
                f"{broker} refused the subscription to rtsync/SUBJECT/mark. Events go out, but "
                "markers sent there are lost until its access rules allow this user to read it.",
                alarm=True,
            )

    def _report_death(self, error: Exception) -> None:
        self._tell_once(f"The MQTT output failed with {error!r}, and starts again.", alarm=True)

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

    def _tell_once(self, text: str, *, alarm: bool = False) -> None:
        if text not in self._told:
            self._told.add(text)
            self._notify(Notice(text, alarm=alarm))
