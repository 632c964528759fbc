"""Keeps one sensor connected and its signals running, for as long as anyone listens."""

import asyncio
import math
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from bleak import BleakClient
from bleak.backends.device import BLEDevice

from rtsync.sources.liblsl import local_clock
from rtsync_drivers.ble import problems
from rtsync_drivers.ble.sensor import Sensor
from rtsync_drivers.ble.services.base import Condition, Delivery, SensorError, Service

CONNECT_TIMEOUT = 20.0
START_TIMEOUT = 40.0  # with time to answer a request for pairing
STOP_TIMEOUT = 2.0
HUNG = 10.0  # seconds without a packet, after which a connection is made anew
POLL = 60.0  # seconds between looks at the battery
RETRY = 1.0
TICK = 0.05
MOST_WAITING = 100_000  # packets, for a listener that is not read


class Listener:
    def __init__(self, numbers: set[int]) -> None:
        self.numbers = numbers  # of the channels that it needs
        self.deliveries: deque[tuple[int, Delivery]] = deque(maxlen=MOST_WAITING)


class Connection:
    """`run` is the radio's. Other threads only read attributes, and the radio sets `listeners`."""

    def __init__(self, sensor: Sensor, seen_since: Callable[[float], BLEDevice | None]) -> None:
        self.sensor = sensor
        self.listeners: tuple[Listener, ...] = ()
        self.condition = Condition()
        self.is_connected = False
        self.is_lost = False  # so that it has to be looked for
        self.problem: str | None = None  # words to follow its name
        self.ended = threading.Event()
        self._seen_since = seen_since
        self._services = [
            kind(self.condition, partial(self._deliver, number))
            for number, kind in enumerate(sensor.services, 1)
        ]

    async def run(self) -> None:
        """Until cancelled."""
        since = -math.inf
        while True:
            while (device := self._seen_since(since)) is None:
                self.is_lost = True
                await asyncio.sleep(TICK)
            self.is_lost = False
            await self._attempt(device)
            since = local_clock()
            self.is_lost = True
            await asyncio.sleep(RETRY)

    async def _attempt(self, device: BLEDevice) -> None:
        try:
            client = BleakClient(device, timeout=CONNECT_TIMEOUT)
            await client.connect()
        except Exception:  # every system has errors of its own
            # Among those is a sensor that has gone again, which is then no longer seen.
            self.problem = (
                problems.REFUSED if self._seen_since(local_clock() - 3) else problems.LOST
            )
            return
        started: dict[Service, float] = {}
        try:
            self.is_connected = True
            if self.problem in (problems.LOST, problems.REFUSED):
                self.problem = None
            await self._serve(client, started)
            self.problem = problems.LOST
        except Exception as error:
            self.problem = problems.of_sensor(error) if client.is_connected else problems.LOST
        finally:
            self.is_connected, self.condition.contact = False, None
            # A request to stop may come in the middle of this.
            leaving = asyncio.ensure_future(_leave(client, list(started)))
            try:
                await asyncio.shield(leaving)
            finally:
                await leaving

    async def _serve(self, client: BleakClient, started: dict[Service, float]) -> None:
        """Return when the connection is lost."""
        polled = -math.inf
        while client.is_connected:
            needed = self._needed()
            for service in needed:
                if service not in started:
                    started[service] = math.inf
                    await _start(service, client)
                    started[service] = local_clock()
            # A strap's heart-rate service also tells its battery and contact.
            if (extra := self._services[-1]) not in started:
                started[extra] = local_clock()
                with suppress(Exception):
                    await _start(extra, client)
            if local_clock() - polled > POLL:
                polled = local_clock()
                with suppress(Exception):  # the signal matters more than the battery's level
                    async with asyncio.timeout(HUNG / 2):
                        await extra.poll(client)
            for service in needed:
                await self._check(service, started[service])
            await asyncio.sleep(TICK)

    def _needed(self) -> list[Service]:
        numbers = {number for listener in self.listeners for number in listener.numbers}
        return [self._services[number - 1] for number in sorted(numbers)]

    async def _check(self, service: Service, started: float) -> None:
        def is_overdue() -> bool:
            due = service.heard + HUNG if service.heard else started + service.first_packet
            return local_clock() > due

        if service.fault:
            raise service.fault
        if is_overdue():
            await asyncio.sleep(0.5)  # it may be this process that stood still
            if is_overdue():
                raise SensorError(problems.SILENT)
        if service.heard:
            self.problem = None

    def _deliver(self, number: int, delivery: Delivery) -> None:
        for listener in self.listeners:
            listener.deliveries.append((number, delivery))


async def _start(service: Service, client: BleakClient) -> None:
    service.heard = service.fault = None
    async with asyncio.timeout(START_TIMEOUT):
        try:
            await service.start(client)
        except Exception as error:
            if not problems.wants_pairing(error):
                raise
            try:
                await client.pair()
            except Exception:
                raise error from None
            raise SensorError("is paired now. Connecting again.") from None


async def _leave(client: BleakClient, services: list[Service]) -> None:
    for service in services:
        with suppress(Exception):
            async with asyncio.timeout(STOP_TIMEOUT):
                if client.is_connected:
                    await service.stop(client)
    with suppress(Exception):
        async with asyncio.timeout(STOP_TIMEOUT):
            await client.disconnect()
