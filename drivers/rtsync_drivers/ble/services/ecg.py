"""The Polar H10's ECG. Each frame carries the sensor's time, which shows exactly what was lost."""

import asyncio
import math
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from rtsync.sources.clock.envelope import Envelope
from rtsync.sources.clock.timed import Timed, hole_at
from rtsync_drivers.ble.packets import PacketError, polar
from rtsync_drivers.ble.services.base import Condition, Delivery, SensorError, Service, reply_to

if TYPE_CHECKING:
    from bleak import BleakClient

RATE_TOLERANCE = 0.04
TOO_EARLY, TOO_LATE = 0.3, 5.0  # seconds from the expected arrival: the sensor's clock was set
_FALLBACK = "Its R-R intervals may work: add --beats RR."
_HELD = "is sending its ECG to another device. Close the app on the phone or watch that holds it."
_REFUSALS = {
    polar.ALREADY: _HELD,
    polar.BAD_STATE: _HELD,
    polar.SMALL_MTU: f"needs longer packets than this Bluetooth adapter allows. {_FALLBACK}",
    polar.CHARGING: "gives no ECG while it is charging.",
}


class PolarEcg(Service):
    label, unit, kind, rate = "ECG", "microvolts", "ECG", float(polar.RATE)
    columns = ("ECG", "Sensor time", "Arrival time")
    first_packet = 60.0

    def __init__(self, condition: Condition, deliver: Callable[[Delivery], None]) -> None:
        super().__init__(condition, deliver)
        self._awaited: tuple[int, asyncio.Future[bytes]] | None = None
        self._is_ours = False  # whether the stream may be running at our request
        self._envelope = Envelope()
        self._zero = self._nanoseconds = 0  # the sensor's clock at its first and newest frames
        self._time = -math.inf
        self._period = 1 / polar.RATE  # on the sensor's clock

    async def start(self, client: "BleakClient") -> None:
        if not client.services.get_characteristic(polar.CONTROL):
            raise SensorError(f"offers no ECG. {_FALLBACK}")
        await client.start_notify(polar.CONTROL, self._on_reply)
        await client.start_notify(polar.DATA, self.on_packet)
        self._is_ours = True
        status = await self._ask(client, polar.START)
        if status == polar.ALREADY:  # perhaps left running by a program that crashed
            await self._ask(client, polar.STOP)
            status = await self._ask(client, polar.START)
        if status != polar.SUCCESS:
            self._is_ours = False
            other = f"refuses to start its ECG (status {status}). {_FALLBACK}"
            raise SensorError(_REFUSALS.get(status, other))

    async def stop(self, client: "BleakClient") -> None:
        if self._is_ours:  # or it runs on until the battery is empty
            self._is_ours = False
            await self._ask(client, polar.STOP)

    def decode(self, data: bytes, arrival: float) -> Delivery | None:
        nanoseconds, values = polar.parse_frame(data)
        if nanoseconds == self._nanoseconds:
            return None  # sent twice
        elapsed, count = (nanoseconds - self._nanoseconds) / 1e9, len(values)
        follows = abs(elapsed / (count * self._period) - 1) < max(RATE_TOLERANCE, 0.3 / count)
        if self._was_set(nanoseconds, elapsed, arrival, follows):
            self._envelope, self._zero, follows = Envelope(), nanoseconds, False
        elif follows and abs(elapsed / count * polar.RATE - 1) < RATE_TOLERANCE:
            self._period += (elapsed / count - self._period) / 8
        time = self._envelope.add((nanoseconds - self._zero) / 1e9, arrival)
        period = (time - self._time) / count if follows else self._period * self._envelope.slope
        steps = np.arange(1 - count, 1)
        pieces = [Timed(time + steps * period, values[:, None], period)]
        if not follows and math.isfinite(self._time):
            pieces.insert(0, hole_at(self._time + period, 1, period))
        self._nanoseconds, self._time = nanoseconds, time
        own_times = nanoseconds / 1e9 + steps * self._period
        rows = np.column_stack([values, own_times, np.full(count, arrival)])
        return Delivery(rows, pieces[-1].times, polar.RATE, pieces)

    def _was_set(self, nanoseconds: int, elapsed: float, arrival: float, follows: bool) -> bool:
        """A sensor resets its clock when it sleeps, and a phone may set it."""
        if not self._envelope.count or elapsed < 0:
            return True
        delay = arrival - self._envelope.time_of((nanoseconds - self._zero) / 1e9)
        return delay < -TOO_EARLY or (delay > TOO_LATE and not follows)

    async def _ask(self, client: "BleakClient", command: bytes) -> int:
        future: asyncio.Future[bytes] = asyncio.get_running_loop().create_future()
        self._awaited = command[0], future
        await client.write_gatt_char(polar.CONTROL, command, response=True)
        return polar.parse_reply(await reply_to(future)).status

    def _on_reply(self, _: object, data: bytearray) -> None:
        if polar.says_stopped(bytes(data)):
            self.fault = SensorError("has stopped its ECG. Is the strap on, and wet?")
        with suppress(PacketError):
            opcode = polar.parse_reply(bytes(data)).opcode
            if self._awaited and self._awaited[0] == opcode and not self._awaited[1].done():
                self._awaited[1].set_result(bytes(data))
