"""The sensors that rtsync can read, known by what they advertise."""

from collections.abc import Collection
from dataclasses import dataclass

from rtsync.sources.contract import Channel
from rtsync.text import printable
from rtsync_drivers.ble.packets import heart_rate, vernier
from rtsync_drivers.ble.services.base import Service
from rtsync_drivers.ble.services.belt import BeltForce
from rtsync_drivers.ble.services.ecg import PolarEcg
from rtsync_drivers.ble.services.strap import HeartRate
from rtsync_drivers.streaming.stream import Stream

SERVICE_IDS = (heart_rate.SERVICE, vernier.SERVICE)


@dataclass(frozen=True, kw_only=True)
class Sensor(Stream):
    """Its `source_id` is its address."""

    prefix = "ble"
    noun = "Bluetooth sensor"
    is_worn = True

    services: tuple[type[Service], ...]  # one for each channel

    def answers_to(self, name: str) -> bool:
        """Any whole words of its name will do, such as the id that is printed on it."""
        return super().answers_to(name) or f" {name.casefold()} " in f" {self.name.casefold()} "


def recognise(name: str | None, address: str, service_ids: Collection[str]) -> Sensor | None:
    name = printable(name or "") or address
    services: tuple[type[Service], ...]
    if name.startswith("Polar H10"):
        kind, services = "ECG strap", (PolarEcg, HeartRate)
    elif name.startswith("GDX-RB"):
        kind, services = "breathing belt", (BeltForce,)
    elif heart_rate.SERVICE in service_ids:
        kind, services = "heart-rate strap", (HeartRate,)
    else:
        return None
    channels = tuple(
        Channel(label=s.label, number=number, origin=name, rate=s.rate, unit=s.unit, kind=s.kind)
        for number, s in enumerate(services, 1)
    )
    return Sensor(
        uid=address, name=name, kind=kind, source_id=address, channels=channels, services=services
    )
