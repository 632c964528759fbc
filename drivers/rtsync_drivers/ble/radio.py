"""The process's one user of bleak: a thread that scans and holds the connections."""

import asyncio
import atexit
import logging
import math
import threading
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

from bleak import BleakAdapter, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData

from rtsync.limits import MAX_STREAMS
from rtsync.sources.liblsl import local_clock
from rtsync_drivers.ble import problems
from rtsync_drivers.ble.connection import RETRY, STOP_TIMEOUT, TICK, Connection, Listener
from rtsync_drivers.ble.sensor import SERVICE_IDS, Sensor, recognise

FORGET = 15.0  # seconds without an advertisement, after which a sensor is gone
ROUND = 10.0  # a scan is started anew after this, since some end without a word
LINGER = 15.0  # a connection waits so long for its next listener, where asked to
PARTING = 3 * STOP_TIMEOUT

# Its warnings would land on the terminal's display. What matters comes as an error too.
logging.getLogger("bleak").propagate = False


class Sighting(NamedTuple):
    sensor: Sensor
    device: BLEDevice
    first: float
    last: float


class Radio:
    """Any thread may call it, and only `wait_for_partings` waits."""

    def __init__(self) -> None:
        self.problem: str | None = None
        self.scanning_since = math.inf
        self.lookers: set[object] = set()  # it scans only for them, as that costs connections time
        self.holders: set[object] = set()  # for whom connections linger
        self._sightings: dict[str, Sighting] = {}
        self._connections: dict[str, Connection] = {}
        self._idle_since: dict[str, float] = {}
        self._parting: set[Connection] = set()
        self._tasks: dict[Connection, asyncio.Task[None]] = {}
        self._lock = threading.Lock()
        # bleak ties its state to a loop, so this one lasts as long as the process.
        threading.Thread(
            target=asyncio.run, args=[self._run()], name="rtsync-ble", daemon=True
        ).start()
        atexit.register(self._leave_all)

    def look_for(self, looker: object) -> None:
        with self._lock:
            if not self._has_to_scan():  # anything may have come or gone meanwhile
                self._sightings, self.problem = {}, None
                self.scanning_since = max(self.scanning_since, local_clock())
            self.lookers.add(looker)

    def in_reach(self) -> list[tuple[Sensor, float]]:
        """With the time at which each appeared. A connected sensor does not advertise."""
        now = local_clock()
        with self._lock:
            held = {uid: c.sensor for uid, c in self._connections.items() if c.is_connected}
            found = {uid: (sensor, -math.inf) for uid, sensor in held.items()}
            for uid, seen in self._sightings.items():
                if now - seen.last < FORGET and uid not in held:
                    found[uid] = seen.sensor, seen.first
        return sorted(found.values(), key=lambda each: (each[0].name, each[0].uid))

    def connection_to(self, sensor: Sensor) -> Connection | None:
        return self._connections.get(sensor.uid)

    def listen(self, sensor: Sensor, listener: Listener) -> Connection:
        with self._lock:
            if sensor.uid not in self._connections:
                self._connections[sensor.uid] = Connection(sensor, partial(self._seen, sensor.uid))
            connection = self._connections[sensor.uid]
            connection.listeners += (listener,)
            self._idle_since.pop(sensor.uid, None)
        return connection

    def release(self, connection: Connection, listener: Listener) -> None:
        with self._lock:
            if listener in connection.listeners:
                connection.listeners = tuple(x for x in connection.listeners if x is not listener)
                if not connection.listeners:
                    self._idle_since[connection.sensor.uid] = local_clock()
        self._part_with_idle()

    def wait_for_partings(self) -> None:
        """Until the sensors that nobody needs have stopped their streams."""
        self._part_with_idle()
        deadline = local_clock() + PARTING
        for connection in self._parting.copy():
            connection.ended.wait(max(deadline - local_clock(), 0))

    def _leave_all(self) -> None:
        self.holders.clear()
        for connection in list(self._connections.values()):
            for listener in connection.listeners:
                self.release(connection, listener)
        self.wait_for_partings()

    def _part_with_idle(self) -> None:
        with self._lock:
            for uid, since in list(self._idle_since.items()):
                if not self.holders or local_clock() - since > LINGER:
                    del self._idle_since[uid]
                    self._parting.add(self._connections.pop(uid))

    def _seen(self, uid: str, since: float) -> BLEDevice | None:
        seen = self._sightings.get(uid)
        return seen.device if seen and seen.last > max(since, local_clock() - FORGET) else None

    async def _run(self) -> None:
        scanner = asyncio.create_task(self._scan())
        while not scanner.done():
            self._part_with_idle()
            self._manage_tasks()
            await asyncio.sleep(TICK)

    def _manage_tasks(self) -> None:
        with self._lock:
            wanted, parting = list(self._connections.values()), list(self._parting)
        for connection in parting:
            task = self._tasks.get(connection)
            if task is None or task.done():
                self._tasks.pop(connection, None)
                self._parting.discard(connection)
                connection.ended.set()
            elif not task.cancelling():
                task.cancel()
        busy = {connection.sensor.uid for connection in self._tasks}
        for connection in wanted:
            if connection.sensor.uid not in busy:
                self._tasks[connection] = asyncio.create_task(connection.run())

    def _has_to_scan(self) -> bool:
        return bool(self.lookers) or any(c.is_lost for c in list(self._connections.values()))

    async def _scan(self) -> None:
        while True:
            if not self._has_to_scan():
                self.scanning_since, self.problem = math.inf, None
                await asyncio.sleep(TICK)
                continue
            try:
                async with asyncio.timeout(3 * ROUND):
                    await self._scan_round()
            except Exception as error:  # every system has errors of its own
                self.scanning_since, self.problem = math.inf, problems.of_adapter(error)
                await asyncio.sleep(RETRY)

    async def _scan_round(self) -> None:
        async with BleakScanner(self._on_advertisement):
            started = local_clock()
            self.scanning_since, self.problem = min(self.scanning_since, started), None
            await self._add_connected()
            while self._has_to_scan() and local_clock() - started < ROUND:
                await asyncio.sleep(TICK)

    async def _add_connected(self) -> None:
        """The system may hold a sensor, as after a crash, and then it does not advertise."""
        with suppress(Exception):
            adapter = await BleakAdapter.get()
            for service_id in SERVICE_IDS:
                for device in await adapter.get_connected_devices([service_id]):
                    self._note(device, device.name, [service_id])

    def _on_advertisement(self, device: BLEDevice, data: AdvertisementData) -> None:
        self._note(device, data.local_name or device.name, data.service_uuids)

    def _note(self, device: BLEDevice, name: str | None, service_ids: list[str]) -> None:
        now, known = local_clock(), self._sightings.get(device.address)
        # A name and the services may come in different packets.
        sensor = recognise(name, device.address, service_ids) if name or not known else None
        if not (sensor := sensor or (known and known.sensor)):
            return
        is_same = known is not None and known.sensor == sensor and now - known.last < FORGET
        with self._lock:
            kept = {uid: s for uid, s in self._sightings.items() if now - s.last < FORGET}
            if device.address in kept or len(kept) < MAX_STREAMS:
                first = known.first if known and is_same else now
                kept[device.address] = Sighting(sensor, device, first, now)
            self._sightings = kept


_making = threading.Lock()
_only_radio = cache(Radio)


def shared_radio() -> Radio:
    with _making:
        return _only_radio()
