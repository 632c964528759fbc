"""Text tables, as programs export them and people save them."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtsync.arrays import Floats
from rtsync.errors import InputError
from rtsync.sources.channel_names import guess_from_name
from rtsync.sources.contract import Channel, Marker, Role, UnclearChoiceError
from rtsync.sources.roles import channel_name, guess_role
from rtsync.tables.dialect import clock_time, detect_dialect
from rtsync.tables.text import read_head
from rtsync_drivers.files.beats import add_beats, are_beat_times, are_intervals
from rtsync_drivers.files.recording import DAY, Contents, Recording, Signal, cut_short
from rtsync_drivers.files.tables.body import Body
from rtsync_drivers.files.tables.exports import export_layout
from rtsync_drivers.files.tables.grid import PAUSE
from rtsync_drivers.files.tables.layout import Layout, find_layout, is_time_name
from rtsync_drivers.files.tables.timing import Timing, Timings

_LONGEST_LIST = 1_000_000  # beats; a week has fewer
_MOST_UNREADABLE = 0.05  # share of a column's cells


class TableRecording(Recording):
    """`layout` is for a table whose header is in another file."""

    def __init__(
        self, path: Path, name: str, rate: float | None, layout: Layout | None = None
    ) -> None:
        head = read_head(path)
        layout = (
            layout or export_layout(head, name) or find_layout(head, detect_dialect(head), name)
        )
        self._name, self._layout, self._columns = name, layout, layout.columns
        self._asked_rate = rate
        self._rate = (rate or layout.rate) if layout.is_rate_a_hint else (layout.rate or rate)
        self._first_cells = layout.dialect.split("".join(head[layout.first_row :][:1]))
        self._body = Body(path, name, layout)
        self._timings = Timings(layout, self._body, self._rate, name)
        claimed = max(column.count or 0 for column in self._columns)
        if claimed > self._body.rows:
            raise cut_short(name, f"{claimed} samples", str(self._body.rows))
        if self._body.rows < 2:
            raise InputError(f"{name} has fewer than two rows. Save it with a row for each sample.")
        self.channels = self._list_channels()

    def load(self, chosen: Mapping[Role, Channel]) -> Contents:
        contents = Contents(start=self._layout.start, time_of_day=self._time_of_day())
        contents.notices = [notice for c in chosen.values() for notice in self._check_cells(c)]
        timings = {role: self._require_timing(c) for role, c in chosen.items() if role != "beats"}
        origin = min((timing.grid.start for timing in timings.values()), default=0.0)
        for role, timing in timings.items():
            signal = timing.grid.lay(self._samples(chosen[role].number - 1, timing))
            contents.signals[role] = signal.delayed(timing.grid.start - origin)
        if timings:
            timing = next(iter(timings.values()))
            contents.markers = self._markers(timing, origin)
            contents.notices += self._timing_notices(timing)
            if self._timings.time_column(0) is not None:
                contents.start = origin
        if "beats" in chosen:
            self._load_beats(contents, chosen["beats"])
        return contents

    def _list_channels(self) -> list[Channel]:
        channels = [
            Channel(label=c.label, number=number, origin=self._name, unit=c.unit, kind=c.kind)
            for number, c in enumerate(self._columns, 1)
            if c.form == "number"
            and not c.is_time
            and (self._body.filled[number - 1] or self._body.unreadable[number - 1])
        ]
        roles = set(map(guess_role, channels)) - {None}
        if not roles and (beats := self._unnamed_beats(channels)):
            return [beats]
        for position, channel in enumerate(channels):
            if roles != {"beats"} and guess_role(channel) != "beats":
                timing = self._timings.of(channel.number - 1)
                channels[position] = replace(channel, rate=timing.grid.rate if timing else None)
        return channels

    def _unnamed_beats(self, channels: list[Channel]) -> Channel | None:
        """A list that does not say what it is: bare numbers, or nothing but times."""
        hint = guess_from_name(self._name)
        if self._body.rows > _LONGEST_LIST:
            return None
        times = self._timings.stamps(0, of_beats=True)
        if len(channels) == 1:
            values = self._body.values(channels[0].number - 1)
            values = values[np.isfinite(values)]
            if times is None and are_beat_times(values):
                return replace(channels[0], kind="beat times")
            # Raw counts look like milliseconds, so only a list without a rate can be intervals.
            is_slow = not self._rate if times is None else are_beat_times(times)
            if are_intervals(values) and (hint.role == "beats" if hint else is_slow):
                return replace(channels[0], kind="R-R intervals")
        index = self._timings.time_column(0)
        if index is None or times is None or not are_beat_times(times):
            return None
        if channels and not np.std(np.diff(times)) > 0.005:
            return None  # even steps are a monitor's trend, and not a heart
        label = self._columns[index].label
        return Channel(label="beat times", number=index + 1, origin=self._name, kind=label)

    def _require_timing(self, channel: Channel) -> Timing:
        if timing := self._timings.of(channel.number - 1):
            return timing
        if any(c.form == "text" and is_time_name(c.label) for c in self._columns):
            problem = (
                f"The times in {self._name} are neither numbers nor clock times such as "
                "10:15:02.5. Convert them, or give the sampling rate"
            )
        elif self._timings.time_column(0) is None:
            problem = f"{self._name} has no time column, so its sampling rate is unknown. Give it"
        else:
            problem = (
                f"The times in {self._name} could be seconds, milliseconds or a count. "
                "Name their unit in the heading, as in `time [ms]`, or give the sampling rate"
            )
        raise UnclearChoiceError(f"{problem} with --rate HZ.")

    def _samples(self, index: int, timing: Timing) -> Signal:
        if timing.rows is None:
            return self._body.column(index)
        return Signal.in_memory(1.0, self._body.values(index)[timing.rows])

    def _load_beats(self, contents: Contents, channel: Channel) -> None:
        index = channel.number - 1
        values = self._body.values(index)
        stamps = self._timings.stamps(index, of_beats=not contents.signals)
        if self._columns[index].is_time and stamps is not None:
            values, stamps = stamps, None
        elif stamps is not None:
            contents.start = float(stamps[0]) if contents.start is None else contents.start
            stamps = stamps - contents.start
        elif self._rate and self._body.filled[index] and _fills_the_table(values, contents):
            stamps = np.arange(len(values)) / self._rate
        add_beats(contents, channel, values, stamps)

    def _check_cells(self, channel: Channel) -> list[str]:
        index = channel.number - 1
        if not (count := self._body.unreadable[index]):
            return []
        line, cell = self._body.first_unreadable[index]
        problem = (
            f"{count} cells under {channel_name(channel)} in {self._name} are not numbers, "
            f"the first in line {line}"
        )
        if count > _MOST_UNREADABLE * self._body.filled[index]:
            raise InputError(f"{problem}: '{cell}'. Correct them, or leave them empty.")
        return [f"{problem}. They count as missing."]

    def _time_of_day(self) -> float | None:
        for column, cell in zip(self._columns, self._first_cells, strict=False):
            # Times that start at zero are elapsed ones.
            if column.form == "clock" and (seconds := clock_time(cell, zoned=False)):
                return seconds % DAY
        return None

    def _markers(self, timing: Timing, origin: float) -> list[Marker]:
        rows = np.array([row for row, _ in self._body.notes], int).clip(max=self._body.rows - 1)
        if timing.rows is not None:
            order = np.argsort(timing.rows)
            rows = order[timing.rows[order].searchsorted(rows).clip(max=len(order) - 1)]
        times = (timing.grid.times(rows) + timing.grid.start - origin).tolist()
        return [Marker(t, text) for t, (_, text) in zip(times, self._body.notes, strict=True)]

    def _timing_notices(self, timing: Timing) -> list[str]:
        notices, rate = [], timing.grid.rate
        if timing.restarts:
            notices.append(
                f"{self._name} has {timing.restarts + 1} blocks. They follow one another, "
                f"with a hole of {PAUSE:g} s between."
            )
        if lines := self._body.untimed_lines:
            notices.append(
                f"Rows of {self._name} without a readable time are left out: {len(lines)}, "
                f"the first in line {lines[0]}."
            )
        if self._asked_rate and abs(rate / self._asked_rate - 1) > 0.01:
            notices.append(f"{self._name} gives its own rate, {rate:g} Hz, so --rate is not used.")
        return notices


def _fills_the_table(values: Floats, contents: Contents) -> bool:
    """Whether a column of beats runs alongside the samples, and is not a short list beside them."""
    reaches_far = np.isfinite(values[len(values) // 2 :]).any()
    return bool(reaches_far and (contents.signals or np.nanmax(values) == 1))
