"""One subject's connection to the broker. Each has its own, as a connection has one last will."""

import asyncio
import json
import logging
import time
import uuid
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any, NoReturn

import aiomqtt

from rtsync.limits import MAX_LABEL_LENGTH
from rtsync.outputs.backlog import ALERT_TYPES, Backlog, encode
from rtsync.outputs.contract import Message
from rtsync.outputs.mqtt.address import CONNECT_TIMEOUT, PASSWORD_VARIABLE, Address

RETRY = 1.0  # seconds between the starts of attempts
STALL_TIMEOUT = 5.0  # without an acknowledgement for this long, the broker counts as gone
KEEPALIVE = 10
# After a broker restarts, its subscribers need a moment to return too.
RETURN_GRACE = 2.0
STALE = 5.0  # in an outage, beats and the like are dropped at this age
OTHER_LIMIT = 2000
RETAINED = ("status", "significance")

# Failures are told once, as notices, and not again by the library.
_QUIET = logging.Logger("rtsync.mqtt", logging.CRITICAL)


@asynccontextmanager
async def connected(address: Address, **options: Any) -> AsyncIterator[aiomqtt.Client]:
    """One attempt to connect. After a failure the socket is dropped, so the will is published."""
    client = address.client(keepalive=KEEPALIVE, timeout=CONNECT_TIMEOUT, logger=_QUIET, **options)
    # aiomqtt offers neither this limit nor a way to drop a connection that does not answer.
    paho = client._client
    paho.connect_timeout = CONNECT_TIMEOUT
    try:
        await client.__aenter__()
        client.timeout = STALL_TIMEOUT
        yield client
        await client.__aexit__(None, None, None)
    finally:
        # Lets the loop register the socket first, or it would watch a closed one.
        await asyncio.sleep(0)
        paho._sock_close()


def explain_failure(error: Exception) -> str:
    text = str(error)
    if "CERTIFICATE_VERIFY_FAILED" in text:
        detail = text.partition("verify failed: ")[2].partition(" (_ssl")[0].rstrip(".")
        return f"its certificate is not trusted ({detail}); check the host name and --mqtt-ca"
    if "authorized" in text or "password" in text:
        return f"it refused the login; check --mqtt-user and {PASSWORD_VARIABLE}"
    if "SSL" in text:
        return "it does not speak TLS on this port"
    if "getaddrinfo" in text or "Errno -" in text or "nodename" in text:
        return "the host name is unknown"
    return "it does not answer"


def topic_of(message: Message) -> str:
    topic = f"rtsync/{message['subject']}/{message['type']}"
    return f"{topic}/{message['method']}" if message["type"] == "episode" else topic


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
    """Keeps connecting, and delivers the subject's backlog in order. Runs on the event loop."""

    def __init__(
        self,
        address: Address,
        subject: str,
        alert_limit: int,
        *,
        on_change: Callable[[], None],
        on_label: Callable[[str, str | None], None],
    ) -> None:
        self.subject = subject
        self.queue = Backlog(alert_limit, OTHER_LIMIT)
        self.running = True  # whether the subject is being monitored
        self.closing = False
        self.failure: Exception | None = None  # why the broker is out of reach
        self.progress = time.monotonic()
        self.wake = asyncio.Event()
        self._address = address
        self._on_change, self._on_label = on_change, on_label
        self._online_topic = f"rtsync/{subject}/online"
        self._mark_topic = f"rtsync/{subject}/mark"
        self._shown_online: bool | None = None
        # The same for each attempt, so that the broker replaces a half-dead connection.
        self._identifier = f"rtsync{uuid.uuid4().hex[:17]}"

    async def run(self) -> None:
        while True:
            started = time.monotonic()
            try:
                return await self._attempt()
            except Exception as error:  # whatever it is, a new connection is the remedy
                self.failure = error
            self._on_change()
            self.queue.forget_others(STALE)
            if self.closing and not self.queue.alerts:
                return None
            await asyncio.sleep(started + RETRY - time.monotonic())

    async def _attempt(self) -> None:
        will = aiomqtt.Will(self._online_topic, "false", qos=1, retain=True)
        async with connected(
            self._address, identifier=self._identifier, will=will, max_queued_incoming_messages=1000
        ) as client:
            await self._converse(client)

    async def _converse(self, client: aiomqtt.Client) -> None:
        """Until all is said after closing, or either direction fails."""
        tasks = [asyncio.create_task(job(client)) for job in (self._speak, self._listen)]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _speak(self, client: aiomqtt.Client) -> None:
        await client.subscribe([(self._mark_topic, 1), (self._online_topic, 1)])
        self._shown_online = None
        await self._show_online(client)
        if self.failure is not None:
            self.failure = None
            self._on_change()
            await asyncio.sleep(RETURN_GRACE)
        while True:
            self.wake.clear()
            closing = self.closing  # read first: whatever was queued before it is then seen
            await self._show_online(client)
            if entry := self.queue.oldest():
                await self._publish(client, entry.message)
                self.queue.remove(entry)
            elif closing and not self._shown_online:
                return
            elif not self._shown_online or self.running:
                await self.wake.wait()

    async def _show_online(self, client: aiomqtt.Client) -> None:
        """`false` comes only after the subject's last event."""
        online = self.running or len(self.queue) > 0
        if online != self._shown_online:
            self._shown_online = online
            await client.publish(self._online_topic, encode(online), qos=1, retain=True)
            self.progress = time.monotonic()

    async def _publish(self, client: aiomqtt.Client, message: Message) -> None:
        kind = message["type"]
        await client.publish(
            topic_of(message), encode(message), int(kind in ALERT_TYPES), retain=kind in RETAINED
        )
        if kind == "verdict" and message["alert"]:
            await client.publish(
                f"rtsync/{self.subject}/alert/{message['method']}", encode(message), 1
            )
        self.progress = time.monotonic()

    async def _listen(self, client: aiomqtt.Client) -> NoReturn:
        async for message in client.messages:
            if message.retain:
                continue  # from before this connection, so its moment has passed
            if message.topic.value == self._mark_topic:
                self._on_label(self.subject, read_label(message.payload))
            elif message.payload == b"false" and self._shown_online:
                # The will of an earlier connection, which the broker gave up on only now.
                self._shown_online = None
                self.wake.set()
        raise aiomqtt.MqttError("the connection closed")
