"""The embedded broker's process: `python -m rtsync.outputs.mqtt.broker_process HOST PORT...`.

Takes the first free port, prints it, and serves until its standard input ends.
"""

import asyncio
import hmac
import logging
import os
import signal
import socket
import sys
import time
from typing import Any

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker

from rtsync.outputs.mqtt.address import credentials, run_async

# Bytes waiting for one subscriber, past which it misses QoS 0 messages, and then is dropped.
SKIP_FREQUENT_AT = 8 << 20
DISCONNECT_AT = 16 << 20
LINGER = 0.15  # seconds of quiet before stopping, in which the last wills go out
LONGEST_LINGER = 5.0


class BoundedWriter(StreamWriterAdapter):  # type: ignore[misc]
    """Never waits for its client, so that nothing piles up behind one that has stalled."""

    def __init__(self, writer: asyncio.StreamWriter) -> None:
        super().__init__(writer)
        self.transport = writer.transport

    @property
    def waiting(self) -> int:
        return 0 if self.transport.is_closing() else self.transport.get_write_buffer_size()

    async def drain(self) -> None:
        if self.waiting > DISCONNECT_AT:
            self.transport.abort()

    async def close(self) -> None:
        self.is_closed = True
        self.transport.close()


class LabBroker(Broker):  # type: ignore[misc]
    """amqtt with a single login, and with delivery that is bounded and follows the standard.

    Left alone, amqtt raises each message to the subscriber's QoS, queues without limit, and
    sends a new client the retained messages of other clients' subscriptions.
    """

    def __init__(self, user: str | None, password: str | None) -> None:
        super().__init__({"listeners": {"default": {"type": "external"}}, "plugins": {}})
        self._login = f"{user}\0{password}".encode(errors="replace") if password else None
        self._writers: set[BoundedWriter] = set()
        self._deliveries: set[asyncio.Task[Any]] = set()
        self._last_message = time.monotonic()

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        bounded = BoundedWriter(writer)
        self._writers.add(bounded)
        try:
            await self.external_connected(StreamReaderAdapter(reader), bounded, "default")
        finally:
            self._writers.discard(bounded)
            await bounded.close()

    async def linger(self) -> None:
        """Wait until subscribers have what was published."""
        self._last_message = time.monotonic()
        deadline = time.monotonic() + LONGEST_LINGER
        while self._writers and time.monotonic() < deadline:
            await asyncio.sleep(0.02)
            quiet = time.monotonic() - self._last_message > LINGER
            if quiet and not self._deliveries and not any(w.waiting for w in self._writers):
                return

    async def _authenticate(self, session: Any, _: Any) -> bool:
        session.is_anonymous = True  # so that no session is kept once its client has left
        offered = f"{session.username}\0{session.password}".encode(errors="replace")
        return self._login is None or hmac.compare_digest(offered, self._login)

    async def _handle_client_session(
        self, reader: Any, writer: Any, session: Any, *rest: Any
    ) -> None:
        try:
            await super()._handle_client_session(reader, writer, session, *rest)
        finally:
            # amqtt leaves a refused client connected, and so never clears it away.
            if session.transitions.is_connected():
                session.transitions.disconnect()

    async def _handle_message_delivery(self, session: Any, _: Any, delivery: Any) -> bool:
        messages, queue = [delivery.result()], session.delivered_message_queue
        messages += [queue.get_nowait() for _ in range(queue.qsize())]
        for message in filter(None, messages):
            if not message.topic or "#" in message.topic or "+" in message.topic:
                return False
            await self._broadcast_message(session, message.topic, message.data, message.qos)
            if message.publish_packet.retain_flag:
                await self.retain_message(session, message.topic, message.data, message.qos)
        return True

    async def _broadcast_message(self, _: Any, topic: str, data: bytes, qos: int) -> None:
        self._last_message = time.monotonic()
        for client, granted in self._subscribers(topic).items():
            self._deliver(client, topic, data, min(qos, granted), retain=False)

    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Any
    ) -> None:
        pattern = subscription[0]
        granted = {s.client_id: qos for s, qos in self.subscriptions.get(pattern, ())}
        for topic, kept in self.retained_messages.items():
            if session.client_id in granted and self._matches(topic, pattern):
                qos = min(kept.qos, granted[session.client_id])
                self._deliver(session.client_id, topic, kept.data, qos, retain=True)

    def _subscribers(self, topic: str) -> dict[str, int]:
        """The highest QoS at which each client has subscribed to the topic."""
        patterns = self.subscriptions
        found = [pair for p in patterns if self._matches(topic, p) for pair in patterns[p]]
        return {session.client_id: qos for session, qos in sorted(found, key=lambda f: f[1])}

    def _deliver(self, client: str, topic: str, data: bytes, qos: int, *, retain: bool) -> None:
        session, handler = self.sessions.get(client, (None, None))
        if session is None or not session.transitions.is_connected():
            return
        if qos or handler.writer.waiting < SKIP_FREQUENT_AT:
            task = asyncio.create_task(handler.mqtt_publish(topic, data, qos, retain))
            self._deliveries.add(task)
            task.add_done_callback(self._deliveries.discard)


def _bind(host: str, ports: list[int]) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, ports[0]), family=family, backlog=1024)
    except OSError:
        if len(ports) == 1:
            raise
        return _bind(host, ports[1:])


async def _main(host: str, ports: list[int]) -> None:
    try:
        listening = _bind(host, ports)
    except OSError as error:
        print(os.strerror(error.errno or 0), flush=True)
        return
    broker = LabBroker(*credentials(None))
    await broker.start()
    server = await asyncio.start_server(broker.serve, sock=listening, backlog=1024)
    print(listening.getsockname()[1], flush=True)
    await asyncio.to_thread(sys.stdin.read)
    server.close()
    await broker.linger()
    os._exit(0)  # nothing is left to save, and amqtt's own shutdown waits on stalled clients


if __name__ == "__main__":
    logging.disable()
    # A service manager signals every process at once, but the monitor has to finish first.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    run_async(_main(sys.argv[1], [int(port) for port in sys.argv[2:]]))
