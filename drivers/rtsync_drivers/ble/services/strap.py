"""The R-R intervals of any standard heart-rate strap, with its battery and skin contact."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from rtsync.sources.clock.beats import LONGEST, SHORTEST
from rtsync.sources.clock.strap import StrapClock
from rtsync_drivers.ble.packets import heart_rate
from rtsync_drivers.ble.services.base import Condition, Delivery, SensorError, Service

if TYPE_CHECKING:
    from bleak import BleakClient

WITHOUT_INTERVALS = 10.0  # seconds of heart rate alone
_NO_INTERVALS = (
    "sends a heart rate but no R-R intervals, so it gives no beats. Wet a chest strap; "
    "most watches and optical sensors never send them."
)


class HeartRate(Service):
    label, unit, kind, rate = "RR", "ms", "RR", None
    columns = ("RR", "Heart rate")

    def __init__(self, condition: Condition, deliver: Callable[[Delivery], None]) -> None:
        super().__init__(condition, deliver)
        self._clock = StrapClock()
        self._bare_since: float | None = None

    async def start(self, client: "BleakClient") -> None:
        if not client.services.get_characteristic(heart_rate.MEASUREMENT):
            raise SensorError("offers no heart rate. Let it broadcast one, in its maker's app.")
        self._clock.interrupt()
        await client.start_notify(heart_rate.MEASUREMENT, self.on_packet)

    async def poll(self, client: "BleakClient") -> None:
        if client.services.get_characteristic(heart_rate.BATTERY):
            level = await client.read_gatt_char(heart_rate.BATTERY)
            self.condition.battery = heart_rate.parse_battery(bytes(level))

    def decode(self, data: bytes, arrival: float) -> Delivery:
        rate, self.condition.contact, intervals = heart_rate.parse_measurement(data)
        self._watch(arrival, is_bare=rate > 0 and not intervals)
        sent = [interval for interval in intervals if interval]  # some pad a packet with zeros
        beats = []
        # Off the skin, a strap takes noise for beats or repeats its last.
        if self.condition.contact is False or not all(SHORTEST <= i <= LONGEST for i in sent):
            self._clock.interrupt()
        else:
            beats = self._clock.push(sent, arrival)
        rows = np.array([[1000 * interval, rate] for interval in intervals or [np.nan]])
        return Delivery(rows, np.full(len(rows), arrival), 0.0, beats=beats)

    def _watch(self, arrival: float, *, is_bare: bool) -> None:
        if not is_bare or self.condition.contact is False:
            self._bare_since = None
            self.condition.warnings.pop(self.label, None)
        elif self._bare_since is None:
            self._bare_since = arrival
        elif arrival - self._bare_since > WITHOUT_INTERVALS:
            self.condition.warnings[self.label] = _NO_INTERVALS
