"""Keeps a roster up to date from a broker, through any number of outages."""

import asyncio
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import aiomqtt

from rtsync.display.ward.roster import TOPICS, Roster
from rtsync.outputs.contract import Notice
from rtsync.outputs.mqtt.address import Address, run_async
from rtsync.outputs.mqtt.link import RETRY, connected, explain_failure


async def _listen(address: Address, roster: Roster) -> None:
    while True:
        started = time.monotonic()
        try:
            async with connected(address, max_queued_incoming_messages=20_000) as client:
                await client.subscribe([(topic, 0) for topic in TOPICS])
                roster.connected, roster.trouble = True, None
                async for message in client.messages:
                    roster.receive(message.topic.value, message.payload, message.retain)
        except aiomqtt.MqttError as error:
            text = f"No connection to {address}: {explain_failure(error)}. Trying again."
            roster.connected, roster.trouble = False, Notice(text, alarm=True)
        await asyncio.sleep(started + RETRY - time.monotonic())


async def _listen_until(stop: threading.Event, address: Address, roster: Roster) -> None:
    task = asyncio.create_task(_listen(address, roster))
    # Cancelled again and again, since a cancellation that meets a failure can get lost.
    while not task.done():
        if stop.is_set():
            task.cancel()
        await asyncio.wait([task], timeout=0.1)
    if not task.cancelled():
        roster.connected = False
        roster.trouble = Notice(f"The ward has stopped listening: {task.exception()!r}", alarm=True)


@contextmanager
def listening(address: Address) -> Iterator[Roster]:
    roster, stop = Roster(), threading.Event()
    thread = threading.Thread(
        target=lambda: run_async(_listen_until(stop, address, roster)), name="ward", daemon=True
    )
    thread.start()
    try:
        yield roster
    finally:
        stop.set()
        thread.join(5)
