"""Bluetooth LE sensors, with no bridge: the sources `ble` and `ble:NAME`."""

from rtsync_drivers.ble.finder import BleFinder
from rtsync_drivers.lsl.catalog import LslFinder
from rtsync_drivers.streaming.driver import StreamDriver


class BleDriver(StreamDriver):
    joins = ("lsl",)
    finders = (BleFinder, LslFinder)
