"""Live signals from the Lab Streaming Layer: the sources `lsl` and `lsl:NAME`."""

from rtsync_drivers.lsl.catalog import LslFinder
from rtsync_drivers.streaming.driver import NoStreamError, StreamDriver

__all__ = ["LslDriver", "NoStreamError"]


class LslDriver(StreamDriver):
    finders = (LslFinder,)
