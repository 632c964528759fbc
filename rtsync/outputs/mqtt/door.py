"""Stands between each client and amqtt, and sees to what amqtt gets wrong about connections.

amqtt erases a client's subscriptions before it has checked the password of another with the same
id, leaves a client connected whose id was taken over, and does not enforce keep-alive. Here it
meets each connection as a new client without a will, and those three things are done for it.
"""

import asyncio
import math
import socket
import time
import uuid
from contextlib import suppress
from typing import Any

from amqtt.adapters import BufferReader, StreamReaderAdapter
from amqtt.mqtt.connack import UNACCEPTABLE_PROTOCOL_VERSION, ConnackPacket
from amqtt.mqtt.connect import ConnectPacket, ConnectVariableHeader
from amqtt.mqtt.packet import CONNECT, DISCONNECT, PUBACK, PUBLISH, MQTTFixedHeader
from amqtt.mqtt.publish import PublishVariableHeader

from rtsync.outputs.mqtt.relay import BoundedWriter, LabBroker

ANSWER_TIME = 20.0  # seconds for a client to log in, and for amqtt to answer a packet
LARGEST_PACKET = 8 << 20
_VERSION = 4  # MQTT 3.1.1


class Door:
    def __init__(self, broker: LabBroker) -> None:
        self.broker = broker
        self.visits: set[Visit] = set()
        self.by_identifier: dict[str, Visit] = {}

    async def serve(self, connection: socket.socket) -> None:
        with suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            await Visit(self, *await asyncio.open_connection(sock=connection)).serve()

    def drop_the_silent(self) -> None:
        now = time.monotonic()
        for visit in [each for each in self.visits if each.deadline < now]:
            visit.end()


class Visit:
    """One connection."""

    def __init__(self, door: Door, reader: asyncio.StreamReader, writer: asyncio.StreamWriter):
        self.deadline = time.monotonic() + ANSWER_TIME
        self._door, self._broker = door, door.broker
        self._reader, self._writer = StreamReaderAdapter(reader), BoundedWriter(writer)
        self._to_amqtt = asyncio.StreamReader()
        self._alias = uuid.uuid4().hex
        self._identifier: str | None = None
        self._will: tuple[str, bytes, int, bool] | None = None
        door.visits.add(self)

    async def serve(self) -> None:
        adapters = StreamReaderAdapter(self._to_amqtt), self._writer
        inside = asyncio.create_task(self._broker.external_connected(*adapters, "default"))
        inside.add_done_callback(lambda _: self.end())
        with suppress(Exception):  # a malformed packet ends its connection, as a lost one does
            await self._pass_packets(await self._admit())
        self.end()
        self._to_amqtt.feed_eof()
        await asyncio.wait([inside], timeout=ANSWER_TIME)
        inside.cancel()
        self._broker.forget(self._alias)

    def end(self) -> None:
        self._writer.hang_up()
        self._door.visits.discard(self)
        self._broker.writers.pop(self._alias, None)
        if self._identifier is not None:
            del self._door.by_identifier[self._identifier]
        will, self._will, self._identifier = self._will, None, None
        if will:
            self._broker.relay(*will)

    async def _admit(self) -> float:
        """Return how long the client may be silent."""
        header, body = await self._next_packet()
        start = await ConnectVariableHeader.from_stream(BufferReader(body), header)
        if start.proto_level != _VERSION:
            self._writer.add(ConnackPacket.build(0, UNACCEPTABLE_PROTOCOL_VERSION).to_bytes())
            raise ConnectionRefusedError
        hello = await ConnectPacket.from_stream(BufferReader(body), header)
        identifier, silence, will = hello.client_id, 1.5 * hello.keep_alive or math.inf, None
        if hello.will_flag:
            topic = _checked(hello.will_topic, hello.will_qos)
            will = topic, hello.will_message, hello.will_qos, hello.will_retain_flag
        hello.client_id, hello.clean_session_flag, hello.keep_alive = self._alias, True, 0
        hello.will_flag, hello.will_retain_flag, hello.will_qos = False, False, 0
        await self._ask_amqtt(hello.to_bytes())
        if earlier := self._door.by_identifier.get(identifier):
            earlier.end()
        self._door.by_identifier[identifier] = self
        self._broker.writers[self._alias] = self._writer
        self._identifier, self._will = identifier, will
        return silence

    async def _pass_packets(self, silence: float) -> None:
        while True:
            self.deadline = time.monotonic() + silence
            header, body = await self._next_packet()
            kind = header.packet_type
            if kind == DISCONNECT:
                self._will = None
            if kind in (CONNECT, DISCONNECT) or self not in self._door.visits:
                return
            if kind == PUBLISH:
                start = await PublishVariableHeader.from_stream(rest := BufferReader(body), header)
                topic = _checked(start.topic_name, qos := header.flags >> 1 & 3)
                self._broker.relay(topic, await rest.read(), qos, bool(header.flags & 1))
                if not qos:
                    continue  # nothing to acknowledge, and amqtt would triple its cost
            if kind == PUBACK:  # nothing is ever sent twice, so it only shows a busy subscriber
                self._broker.last_message = time.monotonic()
            else:
                await self._ask_amqtt(header.to_bytes() + body)

    async def _next_packet(self) -> tuple[Any, bytes]:
        header = await MQTTFixedHeader.from_stream(self._reader)
        if header is None or header.remaining_length > LARGEST_PACKET:
            raise ConnectionResetError
        return header, await self._reader.read(header.remaining_length)

    async def _ask_amqtt(self, packet: bytes) -> None:
        """Waiting for its answer keeps a client's packets in order, and amqtt's queues short."""
        self.deadline = time.monotonic() + ANSWER_TIME
        self._writer.answered.clear()
        self._to_amqtt.feed_data(packet)
        if not self._writer.transport.is_closing():
            await self._writer.answered.wait()
        if self._identifier is None and self._writer.transport.is_closing():
            raise ConnectionRefusedError


def _checked(topic: str, qos: int) -> str:
    if not topic or "+" in topic or "#" in topic or "\0" in topic or qos > 2:
        raise ValueError(topic)
    return topic
