"""One subject's connection to the broker. Each has its own, as a connection has one last will."""

import asyncio
import json
import time
from collections.abc import Callable
from typing import NamedTuple

from rtsync.limits import MAX_LABEL_LENGTH
from rtsync.outputs.backlog import Backlog, encode
from rtsync.outputs.contract import Message
from rtsync.outputs.mqtt.address import Address
from rtsync.outputs.mqtt.client import Caller, Client, Publication
from rtsync.outputs.mqtt.failures import UnexplainedError

# After a broker restarts, its subscribers need a moment to return too.
RETURN_GRACE = 2.0
OTHER_LIMIT = 2000
RETAINED = ("status", "significance")


class Terms(NamedTuple):
    """What the broker allows."""

    retain: bool = True
    subscribe: bool = True


def topic_of(message: Message) -> str:
    topic = f"rtsync/{message['subject']}/{message['type']}"
    return f"{topic}/{message['method']}" if message["type"] == "episode" else topic


def _topics_of(message: Message) -> list[str]:
    if message["type"] == "verdict" and message["alert"]:
        return [topic_of(message), f"rtsync/{message['subject']}/alert/{message['method']}"]
    return [topic_of(message)]


def read_label(payload: bytes) -> str | None:
    """The label in a message to `mark`: plain text, or JSON such as `{"label": "rest start"}`."""
    try:
        label = payload.decode()
        if label.lstrip().startswith(("{", '"')):
            parsed = json.loads(label)
            label = parsed["label"] if isinstance(parsed, dict) else parsed
        label.encode()  # refuses the lone surrogates that JSON can spell
    except (ValueError, KeyError, AttributeError, RecursionError):
        return None
    return label.strip() if 0 < len(label.strip()) <= MAX_LABEL_LENGTH else None


class Link:
    """Delivers the subject's backlog in order. Its methods run on the event loop."""

    def __init__(
        self,
        address: Address,
        subject: str,
        alert_limit: int,
        on_label: Callable[[str, str | None], None],
    ) -> None:
        self.subject = subject
        self.queue = Backlog(alert_limit, OTHER_LIMIT)
        self.running = False  # whether the subject is being monitored
        self.closing = False
        self.terms = Terms()
        self.progress = time.monotonic()
        self._caller, self._on_label = Caller(address), on_label
        self._online_topic = f"rtsync/{subject}/online"
        self._mark_topic = f"rtsync/{subject}/mark"
        self._shown_online: bool | None = None
        self._echoes_due = 0  # of our own `false`, which must not be taken for a late will
        self._wake = asyncio.Event()
        self._idle: Client | None = None  # while `speak` waits for something to say

    def nudge(self) -> None:
        """Frequent events go out at once, which costs less than waking the task."""
        if (client := self._idle) and self._shown_online and self.running:
            self._send_frequent(client)
            if not self.queue:
                return
        self._wake.set()

    async def connect(self) -> Client:
        """Ask for less and less, until it is clear what the broker hangs up on."""
        self._wake, self._idle = asyncio.Event(), None
        try:
            return await self._greet(Terms())
        except UnexplainedError as error:
            refusal = error
        for terms in (Terms(retain=False), Terms(subscribe=False), Terms(False, False)):
            try:
                (await self._greet(terms)).leave()
            except UnexplainedError:
                continue
            try:
                return await self._greet(Terms())  # it may only have been starting
            except UnexplainedError:
                return await self._greet(terms)
        raise refusal

    async def speak(self, client: Client, *, returning: bool) -> None:
        """Until all is said after closing. Raises if the connection fails."""
        if returning:
            await asyncio.sleep(RETURN_GRACE)
        while True:
            self._wake.clear()
            client.check()
            closing = self.closing  # read first: whatever was queued before it is then seen
            await self._show_online(client)
            self._send_frequent(client)
            if (entry := self.queue.oldest()) and entry.is_alert:
                for topic in _topics_of(entry.message):
                    await client.deliver(Publication(topic, encode(entry.message), qos=1))
                self.queue.remove(entry)
                self.progress = time.monotonic()
            elif closing and not self._shown_online:
                return client.leave()
            elif self._shown_online == self._is_online and not (entry and client.has_room):
                self._idle = client
                await self._wake.wait()
                self._idle = None

    async def _greet(self, terms: Terms) -> Client:
        self.terms, self._shown_online, self._echoes_due = terms, None, 0
        client = await self._caller.connect(self._hear, self._wake, will=self._online(False))
        try:
            if terms.subscribe:
                refused = await client.subscribe([self._mark_topic, self._online_topic], qos=1)
                self.terms = terms._replace(subscribe=self._mark_topic not in refused)
            await self._show_online(client)
        except BaseException:
            client.drop()
            raise
        return client

    def _send_frequent(self, client: Client) -> None:
        if client.has_room and (messages := self.queue.take_others()):
            retained = RETAINED if self.terms.retain else ()
            client.send(
                [Publication(topic_of(m), encode(m), 0, m["type"] in retained) for m in messages]
            )
            self.progress = time.monotonic()

    @property
    def _is_online(self) -> bool:
        """`false` comes only after the subject's last event."""
        return self.running or len(self.queue) > 0

    def _online(self, value: bool) -> Publication:
        return Publication(self._online_topic, b"true" if value else b"false", 1, self.terms.retain)

    async def _show_online(self, client: Client) -> None:
        if (online := self._is_online) != self._shown_online:
            self._shown_online = online
            self._echoes_due += not online
            await client.deliver(self._online(online))
            self.progress = time.monotonic()

    def _hear(self, message: Publication) -> None:
        if message.retain:
            return  # from before this connection, so its moment has passed
        if message.topic == self._mark_topic:
            self._on_label(self.subject, read_label(message.payload))
        elif message.payload == b"false" and self._echoes_due:
            self._echoes_due -= 1
        elif message.payload == b"false" and self._shown_online:
            # The will of an earlier connection, which the broker gave up on only now.
            self._shown_online = None
            self._wake.set()
