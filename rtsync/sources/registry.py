"""Finds the driver for a source, through the entry-point group `rtsync.drivers`."""

from collections.abc import Sequence
from functools import cache
from importlib.metadata import EntryPoint, entry_points

from rtsync.errors import InputError
from rtsync.sources.contract import Choice, Driver, Feed

FALLBACK = "files"


@cache
def _installed() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="rtsync.drivers")}


def driver_name(source: str) -> str:
    prefix = source.partition(":")[0]
    return prefix if prefix in _installed() else FALLBACK


def find_driver(sources: Sequence[str]) -> Driver:
    names = {driver_name(source) for source in sources}
    if not names:
        raise InputError("No source given. Name a file, lsl, lsl:NAME or sim:SCENARIO.")
    if len(names) > 1:
        raise InputError(
            f"{', '.join(sources)} are of different kinds and share no clock. "
            "One subject takes only files, or only LSL streams."
        )
    name = names.pop()
    if name not in _installed():
        raise InputError("rtsync's drivers are not installed. Install the package with pip.")
    driver: Driver = _installed()[name].load()()
    return driver


def open_feed(sources: Sequence[str], choice: Choice) -> Feed:
    return find_driver(sources).open(sources, choice)
