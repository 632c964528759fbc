"""The force on Vernier's respiration belt. Its samples have no time, so they are counted."""

import asyncio
import math
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from rtsync.arrays import Floats
from rtsync.sources.clock import StreamClock
from rtsync.sources.clock.timed import Timed, hole_at
from rtsync_drivers.ble.packets import vernier
from rtsync_drivers.ble.services.base import Condition, Delivery, SensorError, Service, reply_to

if TYPE_CHECKING:
    from bleak import BleakClient

PERIOD = 50_000  # microseconds, the shortest that belts are known to take
LONGEST_PERIOD = 500_000
FORCE = 1  # the usual channel
BRIDGE = 0.25  # seconds; breathing is too slow to lose anything in a shorter loss
ORDERLY = 0.8  # share of packets that must be numbered in order, for the numbers to be believed


class BeltForce(Service):
    label, unit, kind, rate = "Force", "N", "Respiration", 1e6 / PERIOD
    columns = ("Force", "Arrival time")

    def __init__(self, condition: Condition, deliver: Callable[[Delivery], None]) -> None:
        super().__init__(condition, deliver)
        self._joiner = vernier.Joiner()
        self._commands = 0
        self._awaited: tuple[int, int, asyncio.Future[bytes]] | None = None
        self._channel, self._period = FORCE, PERIOD / 1e6
        self._clock: StreamClock | None = None
        self._sequence = self._lost = 0  # packets, since the last samples
        self._in_order: deque[bool] = deque(maxlen=30)
        self._value = self._arrival = self._time = math.nan  # of the newest sample

    async def start(self, client: "BleakClient") -> None:
        self._joiner, self._commands, self._clock = vernier.Joiner(), 0, None
        await client.start_notify(vernier.RESPONSE, self.on_packet)
        await self._ask(client, vernier.INIT)
        self._channel, info = await self._find_force(client)
        period = info.period_near(PERIOD)
        if not 0 < period <= LONGEST_PERIOD:
            raise SensorError(f"samples only every {period / 1e6:g} s, too slowly for breathing.")
        await self._ask(client, vernier.STOP)
        await self._ask(client, vernier.set_period(period))
        self._period, self._clock = period / 1e6, None
        if any((await self._ask(client, vernier.start(self._channel)))[:1]):
            raise SensorError("refuses to start. Close other programs that use it.")

    async def stop(self, client: "BleakClient") -> None:
        if self._commands:
            await self._ask(client, vernier.STOP)
            await self._send(client, vernier.DISCONNECT)

    async def poll(self, client: "BleakClient") -> None:
        self.condition.battery = vernier.parse_battery(await self._ask(client, vernier.STATUS))

    def decode(self, data: bytes, arrival: float) -> Delivery | None:
        if (packet := self._joiner.push(data)) is None:
            return None
        self._count_lost(vernier.sequence_of(packet))
        if not vernier.is_measurement(packet):
            self._on_reply(vernier.parse_reply(packet))
        elif vernier.says_dropped(packet):
            self._clock = None
        elif len(values := vernier.parse_samples(packet, self._channel)):
            stamps = arrival + np.arange(1 - len(values), 1) * self._period
            rows = np.column_stack([values, np.full(len(values), arrival)])
            return Delivery(rows, stamps, 1 / self._period, self._timed(values, arrival))
        return None

    def _count_lost(self, sequence: int) -> None:
        step, self._sequence = (sequence - self._sequence) % 256, sequence
        if step > 1 and sum(self._in_order) > ORDERLY * max(len(self._in_order), 5):
            self._lost += step - 1
        self._in_order.append(step == 1)

    def _timed(self, values: Floats, arrival: float) -> list[Timed]:
        pieces = []
        lost, self._lost = self._lost * len(values), 0
        if self._clock is None:
            self._clock, lost = StreamClock(1 / self._period, may_hurry=False), 0
            if math.isfinite(self._time):
                pieces.append(hole_at(self._time + self._period, 1, self._period))
        if 0 < lost * self._period < arrival - self._arrival + 1:
            between = np.linspace(self._value, values[0], lost + 2)[1:-1]
            is_short = lost * self._period <= BRIDGE
            values = np.concatenate([between if is_short else between * np.nan, values])
        self._value, self._arrival = values[-1], arrival
        stamps = arrival + np.arange(1 - len(values), 1) * self._period
        pieces += self._clock.push(values[:, None], stamps, arrival + 2)
        self._time = float(pieces[-1].times[-1]) if pieces else self._time
        return pieces

    async def _find_force(self, client: "BleakClient") -> tuple[int, vernier.ChannelInfo]:
        channels = vernier.parse_channels(await self._ask(client, vernier.CHANNELS))
        for channel in sorted(channels, key=lambda channel: channel != FORCE):
            info = vernier.parse_channel_info(await self._ask(client, vernier.describe(channel)))
            if "force" in info.name.casefold():
                return channel, info
        raise SensorError("has no channel called Force.")

    async def _send(self, client: "BleakClient", payload: bytes) -> None:
        counter, self._commands = vernier.counter_of(self._commands), self._commands + 1
        for part in vernier.writes(payload, counter):
            await client.write_gatt_char(vernier.COMMAND, part, response=False)

    async def _ask(self, client: "BleakClient", payload: bytes) -> bytes:
        future: asyncio.Future[bytes] = asyncio.get_running_loop().create_future()
        self._awaited = payload[0], vernier.counter_of(self._commands), future
        await self._send(client, payload)
        return await reply_to(future)

    def _on_reply(self, reply: vernier.Reply) -> None:
        if self._awaited and self._awaited[:2] == reply[:2] and not self._awaited[2].done():
            self._awaited[2].set_result(reply.body)
