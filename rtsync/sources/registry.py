"""Finds the driver for a source, through the entry-point group `rtsync.drivers`."""

from collections.abc import Sequence
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Protocol, cast

from rtsync.errors import InputError
from rtsync.sources.contract import Choice, Driver, Feed, FeedInfo, Marker

FALLBACK = "files"


class FileReader(Protocol):
    """What the driver of files does besides opening sources."""

    def open_data(self, data: object, choice: Choice, name: str = "data") -> Feed:
        """A DataFrame, a mapping of arrays or an MNE Raw, read as the same file would be."""

    def recordings_in(self, folder: Path) -> list[Path]:
        """The sources that a folder stands for, without their companion files."""

    def read_spans(self, path: Path, recording: FeedInfo) -> list[Marker]:
        """A table of spans or a hypnogram, timed from the recording's first sample."""


@cache
def _installed() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="rtsync.drivers")}


def installed_drivers() -> list[str]:
    return sorted(_installed())


def driver_name(source: str) -> str:
    prefix = source.partition(":")[0]
    return prefix if prefix in _installed() else FALLBACK


def find_driver(sources: Sequence[str]) -> Driver:
    names = {driver_name(source) for source in sources}
    if not names:
        raise InputError(
            "No source given. Name a file, lsl, lsl:NAME, ble, ble:NAME or sim:SCENARIO."
        )
    if not names <= _installed().keys():
        raise InputError("rtsync's drivers are not installed. Install the package with pip.")
    for name in sorted(names):
        driver: Driver = _installed()[name].load()()
        if names <= {name, *getattr(driver, "joins", ())}:
            return driver
    raise InputError(
        f"{', '.join(sources)} are of different kinds and share no clock. "
        "One subject takes only files, or only LSL streams and Bluetooth sensors."
    )


def file_reader() -> FileReader:
    return cast(FileReader, find_driver([FALLBACK]))


def open_feed(sources: Sequence[str], choice: Choice) -> Feed:
    return find_driver(sources).open(sources, choice)
