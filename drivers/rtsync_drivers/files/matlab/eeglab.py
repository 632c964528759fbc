"""EEGLAB's `.set`: a MATLAB file, with its samples inside or in an `.fdt` file beside it."""

import math
from collections.abc import Mapping
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from rtsync.arrays import Floats
from rtsync.errors import InputError
from rtsync.sources.contract import Channel, Marker, Role
from rtsync.text import printable
from rtsync_drivers.files.arrays import number, texts
from rtsync_drivers.files.pieces import Seam, part_at
from rtsync_drivers.files.recording import (
    Contents,
    Recording,
    Signal,
    Source,
    check_channel_count,
    cut_short,
    reading,
)


class EeglabRecording(Recording):
    FORM = "an EEGLAB data set"
    VARIABLES = frozenset({"data", "srate", "nbchan", "pnts"})

    def __init__(self, source: Source, variables: Mapping[str, Any]) -> None:
        self.name, self._data = source.name, variables["data"]
        self._rate = float(variables["srate"].item())
        self._count, self._length = (int(variables[key].item()) for key in ("nbchan", "pnts"))
        check_channel_count(self.name, self._count)
        if (number(variables.get("trials")) or 1) > 1:
            raise InputError(f"{self.name} is cut into epochs. Name the continuous data set.")
        if not (0 < self._rate < math.inf and self._length > 0):
            raise InputError(f"{self.name} gives no sampling rate, or holds no samples.")
        if isinstance(self._data, str):
            self._find_samples(source, self._data)
        else:
            self._data = self._data.reshape(self._count, self._length)
        self._events = _structs(variables.get("event"))
        places = _structs(variables.get("chanlocs")) + [{}] * self._count
        self.channels = [
            Channel(
                label="".join(texts(place.get("labels"))),
                number=index,
                origin=self.name,
                rate=self._rate,
                kind="".join(texts(place.get("type"))),
            )
            for index, place in enumerate(places[: self._count], 1)
        ]

    def load(self, chosen: Mapping[Role, Channel]) -> Contents:
        contents, seams = Contents(), []
        for role, channel in chosen.items():
            contents.add(role, channel, self._signal(channel.number - 1))
        for event in self._events:
            # Latencies count samples from 1, and a boundary lasts as long as what was cut out.
            code, latency = number(event.get("type")), number(event.get("latency"))
            label = "".join(texts(event.get("type"))) if code is None else f"{code:g}"
            length = number(event.get("duration")) or 0
            if latency is None or not math.isfinite(latency):
                continue
            duration = length / self._rate if 1 < length < math.inf else None
            if label in ("boundary", "-99"):
                seams.append(Seam(math.ceil(latency - 1) / self._rate, duration))
            else:
                contents.markers.append(Marker((latency - 1) / self._rate, label, duration))
        part_at(contents, seams, self.name)
        return contents

    def _find_samples(self, source: Source, stated: str) -> None:
        # Renaming the pair leaves the old name inside.
        stated = PureWindowsPath(stated).name
        paths = (source.path.with_suffix(".fdt"), source.path.parent / stated)
        found = next((x for x in paths if x.suffix.lower() == ".fdt" and x.is_file()), None)
        if found is None:
            raise InputError(f"{self.name} needs {printable(stated)}, as an .fdt file beside it.")
        self._path, held = found, found.stat().st_size // (4 * self._count)
        if held < self._length:
            raise cut_short(self.name, f"{self._length} samples in {found.name}", str(held))

    def _signal(self, index: int) -> Signal:
        if not isinstance(self._data, str):
            return Signal.in_memory(self._rate, self._data[index])

        def read(start: int, stop: int) -> Floats:
            with reading(self.name, self.FORM):
                shape = (self._length, self._count)
                frames = np.memmap(
                    self._path, "<f4", "r", 4 * start * shape[1], (stop - start, shape[1])
                )
                return np.array(frames[:, index], np.float64)

        return Signal(self._rate, self._length, read)


def _structs(value: Any) -> list[dict[str, Any]]:
    return [x for x in (value if isinstance(value, list) else [value]) if isinstance(x, dict)]
