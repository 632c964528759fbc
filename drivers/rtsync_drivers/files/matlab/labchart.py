"""LabChart's MATLAB export: one vector, and where each channel's blocks lie in it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rtsync.arrays import Floats
from rtsync.errors import InputError
from rtsync.sources.contract import Channel, Marker, Role
from rtsync_drivers.files.arrays import texts
from rtsync_drivers.files.pieces import part_at, seams_by_clock
from rtsync_drivers.files.recording import (
    DAY,
    Contents,
    Recording,
    Signal,
    Source,
    check_channel_count,
    check_gap,
    cut_short,
    reading,
)


class LabChartRecording(Recording):
    FORM = "LabChart's MATLAB export"
    VARIABLES = frozenset({"data", "datastart", "dataend", "samplerate"})

    def __init__(self, source: Source, variables: Mapping[str, Any]) -> None:
        self.name, self._variables = source.name, variables
        self._data = variables["data"].ravel()
        titles = texts(variables.get("titles"))
        self._count = len(titles) or len(variables["datastart"])
        check_channel_count(self.name, self._count)
        # A row for each channel and a column for each block. An empty one starts at -1.
        self._starts, self._ends = (self._grid(key).astype(int) for key in ("datastart", "dataend"))
        self._rates = np.where(self._starts > 0, self._grid("samplerate"), 0)
        if self._ends.max() > len(self._data):
            raise cut_short(self.name, f"{self._ends.max()} samples", str(len(self._data)))
        sizes = (self._ends - self._starts + 1).clip(0)
        lengths = np.divide(sizes, self._rates, np.zeros(sizes.shape), where=self._rates > 0)
        self._block_starts = np.cumsum([0, *lengths.max(axis=0)])
        check_gap(self.name, self._block_starts[-1] / 30)
        units = dict(enumerate(texts(variables.get("unittext")), 1))
        self.channels = [
            Channel(
                label="".join(titles[index : index + 1]),
                number=index + 1,
                origin=self.name,
                rate=float(self._rates[index].max()),
                unit=units.get(int(self._grid("unittextmap")[index].max()), ""),
            )
            for index in range(self._count)
            if self._rates[index].max() > 0
        ]

    def load(self, chosen: Mapping[Role, Channel]) -> Contents:
        with reading(self.name, self.FORM):
            contents = Contents(markers=self._comments())
            for role, channel in chosen.items():
                contents.add(role, channel, self._signal(channel))
            clocks = (DAY * np.ravel(self._variables.get("blocktimes", []))).tolist()
            contents.time_of_day = clocks[0] % DAY if clocks and clocks[0] > 0 else None
            clocks += [None] * len(self._block_starts)
            starts = list(zip(self._block_starts[:-1].tolist(), clocks, strict=False))
            part_at(contents, seams_by_clock(starts), self.name)
        return contents

    def _grid(self, key: str, default: float = 0) -> Floats:
        shape = (self._count, self._variables["datastart"].size // self._count)
        values = np.asarray(self._variables.get(key, default), np.float64)
        return np.full(shape, values.item()) if values.size == 1 else values.reshape(shape)

    def _signal(self, channel: Channel) -> Signal:
        index, rate = channel.number - 1, channel.rate or 0.0
        # Only an export of 16-bit samples has these.
        gains, offsets = self._grid("scaleunits", 1)[index], self._grid("scaleoffset")[index]
        parts = []
        for block in np.flatnonzero(self._rates[index] > 0):
            if self._rates[index, block] != rate:
                raise InputError(
                    f"The blocks of {self.name} have different rates. Export them separately."
                )
            samples = self._data[self._starts[index, block] - 1 : self._ends[index, block]]
            part = Signal.in_memory(rate, (samples + offsets[block]) * gains[block])
            parts.append((round(self._block_starts[block] * rate), part))
        return Signal.joined(rate, parts, parts[-1][0] + parts[-1][1].length)

    def _comments(self) -> list[Marker]:
        """Each row has the channel, the block, the place in ticks, the type and the text."""
        labels = texts(self._variables.get("comtext"))
        ticks = np.ravel(self._variables.get("tickrate", self._rates.max(axis=0)))
        rows = np.reshape(self._variables.get("com", []), (-1, 5)).astype(int).tolist()
        return [
            Marker(
                float(self._block_starts[block - 1] + place / ticks[block - 1]), labels[text - 1]
            )
            for _, block, place, _, text in rows
            if 0 < text <= len(labels) and ticks[block - 1] > 0
        ]
