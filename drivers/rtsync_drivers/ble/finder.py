"""One subject's view of the sensors in reach."""

import math
from collections.abc import Mapping, Sequence

from rtsync.sources.contract import Channel, Role
from rtsync.sources.liblsl import local_clock
from rtsync_drivers.ble.link import SensorLink
from rtsync_drivers.ble.radio import shared_radio
from rtsync_drivers.ble.sensor import Sensor
from rtsync_drivers.streaming.link import Link
from rtsync_drivers.streaming.search import Context, Finder
from rtsync_drivers.streaming.stream import Scope, Stream

SETTLE = 2.5  # seconds in which a second strap will have advertised


class BleFinder(Finder):
    prefix = "ble"
    title = "Bluetooth sensors"
    # Until a strap is seen, nobody knows whether it will give an ECG or beats.
    late_roles = frozenset({"resp"})
    exclusive = True

    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        self._radio = shared_radio()
        self._radio.look_for(self)

    @property
    def problem(self) -> str | None:
        return self._radio.problem

    def visible(self) -> list[Sensor]:
        return [sensor for sensor, _ in self._radio.in_reach()]

    def signals(self) -> tuple[list[Sensor], float]:
        found = [(sensor, at) for sensor, at in self._radio.in_reach() if self.scope.holds(sensor)]
        is_looking = self in self._radio.lookers
        changed = (
            max([self._radio.scanning_since, *(at for _, at in found)]) if is_looking else -math.inf
        )
        return [sensor for sensor, _ in found], max(0.0, local_clock() - changed - SETTLE)

    def not_found(self, names: Sequence[str], wait: float) -> str:
        named = f" named {' or '.join(names)}" if names else ""
        there = "".join(f"\n  {s.name} ({s.kind}, {s.source_id})" for s in self.visible()[:40])
        return (
            f"No Bluetooth sensor{named} was found in {wait:g} s. Put the strap on, wet, since it "
            "sleeps otherwise, and switch the belt on. A sensor that a phone or watch holds is "
            "hidden: close that app, or switch off that device's Bluetooth. To look for longer, "
            f"add --wait.{there and ' The sensors in reach are:'}{there}"
        )

    def follow(self, stream: Stream, channels: Mapping[Role, Channel], context: Context) -> Link:
        assert isinstance(stream, Sensor)
        return SensorLink(self._radio, stream, channels, context.latency(stream), context.say)

    def note(self, stream: Stream) -> str:
        assert isinstance(stream, Sensor)
        if (connection := self._radio.connection_to(stream)) is None:
            return stream.kind
        condition = connection.condition
        if words := connection.problem or next(iter(condition.warnings.copy().values()), None):
            return f"It {words}"
        parts = [
            "" if connection.is_connected else "connecting",
            "" if condition.battery is None else f"battery {condition.battery} %",
            {None: "", True: "on the skin", False: "no skin contact"}[condition.contact],
        ]
        return ", ".join(filter(None, parts)) or stream.kind

    def rest(self) -> None:
        self._radio.lookers.discard(self)

    def hold_links(self) -> None:
        self._radio.holders.add(self)

    def close(self) -> None:
        self.rest()
        self._radio.holders.discard(self)
        self._radio.wait_for_partings()
