"""One feed's share of a sensor: its signals, and words on how it is doing."""

from collections.abc import Mapping

import numpy as np

from rtsync.errors import InputError
from rtsync.sources.clock.strap import OPENING
from rtsync.sources.clock.timed import Timed
from rtsync.sources.contract import Channel, RawBlock, RawStream, Role, SensorState
from rtsync.sources.liblsl import local_clock
from rtsync.sources.roles import SIGNAL_NAMES
from rtsync_drivers.ble.connection import Listener
from rtsync_drivers.ble.radio import Radio
from rtsync_drivers.ble.sensor import Sensor
from rtsync_drivers.ble.services.base import Delivery, Service
from rtsync_drivers.streaming.link import Link, Say

LOW_BATTERY = 15  # percent
SLOW_START = 5.0  # seconds without a first packet, after which that is worth a word


class SensorLink(Link):
    def __init__(
        self,
        radio: Radio,
        sensor: Sensor,
        channels: Mapping[Role, Channel],
        latency: float,
        say: Say,
    ) -> None:
        for role, channel in channels.items():
            if (role == "beats") != (channel.rate is None):
                raise InputError(f"{sensor.name}/{channel.label} cannot be {SIGNAL_NAMES[role]}.")
        super().__init__(channels, latency)
        self._radio, self._sensor, self._say = radio, sensor, say
        self._listener = Listener({channel.number for channel in channels.values()})
        self._connection = radio.listen(sensor, self._listener)
        self._pieces: list[Timed] = []
        self._beats: list[float] = []
        self._opened = self._heard = self._connected = local_clock()
        self._complaints: set[str] = set()  # said, and not since put right
        self._is_delivering = False

    @property
    def stream(self) -> Sensor:
        return self._sensor

    @property
    def state(self) -> SensorState:
        condition = self._connection.condition
        return SensorState(
            name=self._sensor.name,
            roles=self.roles,
            connected=self._connection.is_connected,
            battery=condition.battery,
            contact=condition.contact,
        )

    @property
    def first_time(self) -> float | None:
        return min([float(p.times[0]) for p in self._pieces[:1]] + self._beats[:1], default=None)

    @property
    def is_opening(self) -> bool:
        is_new = local_clock() - self._opened < 2 * OPENING
        return "beats" in self.roles and is_new and not self._beats

    def read(self, written: float) -> list[RawBlock]:
        blocks = []
        while self._listener.deliveries:
            number, delivery = self._listener.deliveries.popleft()
            blocks.append(self._raw(number, delivery))
            if number in self._listener.numbers:
                self._heard, self.has_delivered = local_clock(), True
                self._pieces += [p._replace(times=p.times - self.latency) for p in delivery.pieces]
                self._beats += [beat - self.latency for beat in delivery.beats]
        self.is_silent = local_clock() - self._heard > self.patience
        self._report()
        return blocks

    def take(self) -> tuple[list[Timed], list[float]]:
        taken, self._pieces, self._beats = (self._pieces, self._beats), [], []
        return taken

    def stop(self) -> None:
        self._radio.release(self._connection, self._listener)

    def join(self) -> None:
        self._radio.wait_for_partings()

    def _raw(self, number: int, delivery: Delivery) -> RawBlock:
        service = self._sensor.services[number - 1]
        stream = RawStream(
            name=f"{self._sensor.name} {service.label}",
            kind=service.kind,
            source_id=f"ble:{self._sensor.source_id}:{service.label}",
            rate=delivery.rate,
            labels=service.columns,
        )
        return RawBlock(stream=stream, samples=np.asarray(delivery.rows), stamps=delivery.stamps)

    def _report(self) -> None:
        """Say each trouble once, however many attempts it outlasts."""
        connection, name = self._connection, self._sensor.name
        is_delivering = (
            connection.is_connected
            and not connection.problem
            and self._heard > self._connected
            and not self.is_silent
        )
        if not connection.is_connected:
            self._connected = local_clock()
        complaints = self._troubles()
        if is_delivering and not self._is_delivering:
            self._say(f"{name} is delivering{self._battery()}.")
        for text in sorted(complaints - self._complaints):
            self._say(text)
        self._complaints = complaints if is_delivering else self._complaints | complaints
        self._is_delivering = is_delivering

    def _troubles(self) -> set[str]:
        connection, condition = self._connection, self._connection.condition
        services = [self._sensor.services[number - 1] for number in self._listener.numbers]
        words = [connection.problem, *(condition.warnings.get(s.label) for s in services)]
        if condition.contact is False:
            words.append("has no contact with the skin. Wet the strap, and tighten it.")
        if condition.battery is not None and condition.battery <= LOW_BATTERY:
            words.append("is low on battery.")
        is_slow = any(service.first_packet > Service.first_packet for service in services)
        if is_slow and self._heard <= self._connected < local_clock() - SLOW_START:
            words.append("is connected. Its first samples can take half a minute.")
        troubles = {f"{self._sensor.name} {each}" for each in words if each}
        if self._radio.problem and not connection.is_connected:
            troubles.add(self._radio.problem)
        return troubles

    def _battery(self) -> str:
        battery = self._connection.condition.battery
        return "" if battery is None else f", with {battery} % of its battery"
