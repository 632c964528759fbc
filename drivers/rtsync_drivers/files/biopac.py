"""BIOPAC AcqKnowledge files."""

import logging
from collections.abc import Mapping
from typing import Any

import bioread
import numpy as np

from rtsync.errors import InputError
from rtsync.sources.contract import Channel, Marker, Role
from rtsync_drivers.files.pieces import Seam, part_at, seams_by_clock
from rtsync_drivers.files.recording import (
    Contents,
    Recording,
    Signal,
    Source,
    check_channel_count,
    cut_short,
    reading,
)

_FORM = "a BIOPAC file"
_BEST_COMPRESSION = 1100  # zlib's

# Its complaints about a file would only repeat ours.
logging.getLogger("bioread").setLevel(logging.CRITICAL)


class BiopacRecording(Recording):
    def __init__(self, source: Source) -> None:
        path, name = self._path, self.name = source.path, source.name
        with reading(name, _FORM), path.open("rb") as file:
            reader = bioread.reader_for_streaming(file)
        if reader.datafile is None:
            raise InputError(f"{name} does not begin with a BIOPAC header.")
        channels = reader.datafile.channels
        check_channel_count(name, len(channels))
        claimed = sum(channel.data_length for channel in channels)
        held = path.stat().st_size - reader.data_start_offset
        if claimed > held * (_BEST_COMPRESSION if reader.is_compressed else 1):
            raise cut_short(name, f"{claimed} bytes of samples", str(held))
        if reader.is_compressed and len(reader.channel_compression_headers) < len(channels):
            raise cut_short(name, f"{len(channels)} channels", "fewer")
        self.channels = [
            Channel(
                label=c.name, number=number, origin=name, rate=c.samples_per_second, unit=c.units
            )
            for number, c in enumerate(channels, 1)
        ]

    def load(self, chosen: Mapping[Role, Channel]) -> Contents:
        with reading(self.name, _FORM):
            file = bioread.read(str(self._path), [c.number - 1 for c in chosen.values()])
            samples = {c: np.asarray(file.channels[c.number - 1].data) for c in chosen.values()}
        contents = Contents()
        for role, channel in chosen.items():
            found = file.channels[channel.number - 1]
            if not found.loaded or len(samples[channel]) != found.point_count:
                raise cut_short(self.name, f"{found.point_count} samples", "fewer")
            signal = Signal.in_memory(found.samples_per_second, samples[channel])
            contents.add(role, channel, signal)
        events, rate = file.event_markers or [], file.samples_per_second
        # A mark on several channels is listed once for each.
        marks = dict.fromkeys((mark.sample_index, mark.text) for mark in events)
        contents.markers = [Marker(index / rate, text) for index, text in marks]
        part_at(contents, _seams(events, rate), self.name)
        return contents


def _seams(events: list[Any], rate: float) -> list[Seam]:
    """An append mark begins each segment, and newer versions note when it was made."""
    # A mark before the start of a trimmed file has a negative place, stored without its sign.
    starts = {
        (mark.sample_index + 2**31) % 2**32 - 2**31: mark.date_created_utc
        for mark in events
        if mark.type_code == "apnd"
    }
    if min(starts, default=0) > 0:
        starts[0] = None
    return seams_by_clock([(i / rate, starts[i] and starts[i].timestamp()) for i in sorted(starts)])
