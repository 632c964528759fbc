"""Bluetooth's standard Heart Rate and Battery services."""

import struct
from typing import NamedTuple

from rtsync_drivers.ble.packets import PacketError

SERVICE = "0000180d-0000-1000-8000-00805f9b34fb"
MEASUREMENT = "00002a37-0000-1000-8000-00805f9b34fb"
BATTERY = "00002a19-0000-1000-8000-00805f9b34fb"
_WIDE_RATE, _TOUCHES, _SENSES_CONTACT, _HAS_ENERGY, _HAS_INTERVALS = 1, 2, 4, 8, 16


class Measurement(NamedTuple):
    heart_rate: int
    contact: bool | None  # None where the strap cannot tell
    intervals: list[float]  # seconds, oldest first


def parse_measurement(data: bytes) -> Measurement:
    flags = data[0] if data else 0
    rate_end = 3 if flags & _WIDE_RATE else 2
    start = rate_end + (2 if flags & _HAS_ENERGY else 0)
    rest = data[start:] if flags & _HAS_INTERVALS else b""
    if len(data) < start or len(rest) % 2:
        raise PacketError("heart-rate packets that are cut short")
    return Measurement(
        heart_rate=int.from_bytes(data[1:rate_end], "little"),
        contact=bool(flags & _TOUCHES) if flags & _SENSES_CONTACT else None,
        intervals=[ticks / 1024 for (ticks,) in struct.iter_unpack("<H", rest)],
    )


def parse_battery(data: bytes) -> int | None:
    """Percent, or None for a value that is none."""
    return data[0] if data and data[0] <= 100 else None
