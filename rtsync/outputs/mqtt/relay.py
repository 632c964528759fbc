"""amqtt, with a single login, and with delivery that is bounded and follows the standard.

Left alone, amqtt raises each message to the subscriber's QoS, queues without limit, tries every
filter on every message, and sends a new client the retained messages of other clients'
subscriptions. So a plugin turns its delivery off, and `LabBroker.relay` takes its place.
"""

import asyncio
import hmac
import time
from contextlib import suppress
from typing import Any

from amqtt.adapters import StreamWriterAdapter
from amqtt.broker import Broker
from amqtt.contexts import Action
from amqtt.mqtt.packet import PUBLISH, MQTTFixedHeader
from amqtt.mqtt.publish import PublishVariableHeader
from amqtt.plugins.base import BaseAuthPlugin, BaseTopicPlugin
from paho.mqtt.client import topic_matches_sub
from paho.mqtt.matcher import MQTTMatcher

from rtsync.outputs.mqtt.address import credentials

# Bytes waiting for one subscriber, past which it misses QoS 0 messages, and then is dropped.
SKIP_FREQUENT_AT = 8 << 20
DISCONNECT_AT = 16 << 20
REFUSED = 0x80


class OneLogin(BaseAuthPlugin):  # type: ignore[misc]
    async def authenticate(self, *, session: Any) -> bool:
        user, password = credentials(None)
        wanted, offered = f"{user}\0{password}", f"{session.username}\0{session.password}"
        pair = (text.encode(errors="replace") for text in (wanted, offered))
        return not password or hmac.compare_digest(*pair)


class NoDelivery(BaseTopicPlugin):  # type: ignore[misc]
    async def topic_filtering(self, *, action: Any, **_: Any) -> bool:
        return bool(action == Action.SUBSCRIBE)


class BoundedWriter(StreamWriterAdapter):  # type: ignore[misc]
    """Never waits for its client. What one turn of the loop has for it goes in one write."""

    def __init__(self, writer: asyncio.StreamWriter) -> None:
        super().__init__(writer)
        self.transport = writer.transport
        self.answered = asyncio.Event()  # by amqtt itself
        self._packets: list[bytes] = []

    @property
    def waiting(self) -> int:
        if self.transport.is_closing():
            return 0
        return self.transport.get_write_buffer_size() + len(self._packets)

    def add(self, packet: bytes) -> None:
        if not self._packets:
            asyncio.get_running_loop().call_soon(self._flush)
        self._packets.append(packet)

    def write(self, data: bytes) -> None:
        self.add(data)
        self.answered.set()

    async def drain(self) -> None:
        """`_flush` drops a client that has stalled."""

    async def close(self) -> None:
        self.hang_up()

    def hang_up(self) -> None:
        self.answered.set()
        self._flush()
        if self.waiting:
            self.transport.abort()
        self.transport.close()

    def _flush(self) -> None:
        data, self._packets = b"".join(self._packets), []
        if data and not self.transport.is_closing():
            self.transport.write(data)
            if self.waiting > DISCONNECT_AT:
                self.transport.abort()


class LabBroker(Broker):  # type: ignore[misc]
    def __init__(self) -> None:
        plugins: dict[str, Any] = {f"{__name__}.{p.__name__}": {} for p in (OneLogin, NoDelivery)}
        super().__init__({"listeners": {"default": {"type": "external"}}, "plugins": plugins})
        self.writers: dict[str, BoundedWriter] = {}  # by the id that amqtt knows
        self.last_message = time.monotonic()
        self._filters: Any = MQTTMatcher()  # type: ignore[no-untyped-call]
        self._kept: dict[str, tuple[bytes, int]] = {}

    def relay(self, topic: str, data: bytes, qos: int, retain: bool) -> None:
        self.last_message = time.monotonic()
        if retain and data:
            self._kept[topic] = data, qos
        elif retain:
            self._kept.pop(topic, None)
        best: dict[str, tuple[Any, int]] = {}  # once for a client, however its filters overlap
        for pattern in self._filters.iter_match(topic):
            for session, granted in self.subscriptions.get(pattern, ()):
                if granted or session.client_id not in best:
                    best[session.client_id] = session, granted
        for session, granted in best.values():
            self._deliver(session, topic, data, min(qos, granted), retain=False)

    async def add_subscription(self, subscription: tuple[str, int], session: Any) -> int:
        pattern, granted = subscription[0], min(subscription[1], 1)
        if not pattern or await super().add_subscription((pattern, granted), session) == REFUSED:
            return REFUSED
        # amqtt would keep the QoS of an earlier subscription.
        members = self.subscriptions[pattern]
        members[:] = [(each, granted if each is session else qos) for each, qos in members]
        self._filters[pattern] = pattern
        session.attributes[pattern] = granted
        for topic in self._kept if "+" in pattern or "#" in pattern else [pattern]:
            if topic in self._kept and topic_matches_sub(pattern, topic):
                data, qos = self._kept[topic]
                self._deliver(session, topic, data, min(qos, granted), retain=True)
        return granted

    def forget(self, client: str) -> None:
        """amqtt would search every filter for each client that left, and keep a refused one."""
        session, _ = self.sessions.pop(client, (None, None))
        for pattern in session.attributes if session else ():
            members = self.subscriptions.pop(pattern, ())
            if others := [pair for pair in members if pair[0] is not session]:
                self.subscriptions[pattern] = others
            else:
                with suppress(KeyError):
                    del self._filters[pattern]

    def _deliver(self, session: Any, topic: str, data: bytes, qos: int, *, retain: bool) -> None:
        writer = self.writers.get(session.client_id)
        if writer is not None and (qos or writer.waiting < SKIP_FREQUENT_AT):
            body = PublishVariableHeader(topic, session.next_packet_id if qos else None).to_bytes()
            body += data
            writer.add(MQTTFixedHeader(PUBLISH, qos << 1 | retain, len(body)).to_bytes() + body)
