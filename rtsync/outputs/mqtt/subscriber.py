"""Hears topics on a broker, through any number of outages."""

import asyncio
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import NoReturn

from rtsync.outputs.mqtt.address import Address
from rtsync.outputs.mqtt.client import Caller
from rtsync.outputs.mqtt.failures import BrokerError, explain_failure
from rtsync.outputs.mqtt.loop_thread import RETRY, LoopThread

OnMessage = Callable[[str, bytes, bool], None]  # topic, payload, and whether it was retained
OnTrouble = Callable[[str | None], None]  # the cause, or None once subscribed


@contextmanager
def subscribed(
    address: Address, filters: Sequence[str], on_message: OnMessage, on_trouble: OnTrouble
) -> Iterator[None]:
    """Calls back from a thread of its own."""
    caller = Caller(address)

    async def serve(stirred: asyncio.Event) -> None:
        task = asyncio.create_task(_keep_listening(caller, filters, on_message, on_trouble))
        task.add_done_callback(lambda _: stirred.set())
        while not thread.closing:
            await stirred.wait()
            stirred.clear()
            if task.done():
                task.result()

    thread = LoopThread("rtsync-subscriber", serve, lambda e: on_trouble(explain_failure(e)))
    thread.start()
    with closing(thread):
        yield


async def _keep_listening(
    caller: Caller, filters: Sequence[str], on_message: OnMessage, on_trouble: OnTrouble
) -> NoReturn:
    while True:
        started, wake = time.monotonic(), asyncio.Event()
        try:
            client = await caller.connect(lambda m: on_message(m.topic, m.payload, m.retain), wake)
            try:
                if refused := await client.subscribe(filters, qos=0):
                    raise BrokerError(
                        f"it refused the subscription to {refused[0]}; "
                        "its access rules must allow this user to read that"
                    )
                on_trouble(None)
                while await wake.wait():
                    wake.clear()
                    client.check()
            finally:
                client.drop()
        except Exception as error:
            on_trouble(explain_failure(error))
        await asyncio.sleep(started + RETRY - time.monotonic())
