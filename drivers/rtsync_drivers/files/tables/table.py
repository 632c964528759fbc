"""A table's columns as channels: which there are, when they were sampled, and its markers."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rtsync.arrays import Floats
from rtsync.errors import InputError
from rtsync.sources.channel_names import guess_from_name
from rtsync.sources.contract import Channel, Marker, Role, UnclearChoiceError
from rtsync.sources.roles import channel_name, guess_role
from rtsync.tables.units import SCANNER_TIC
from rtsync.text import printable
from rtsync_drivers.files.beats import are_beat_times, are_intervals
from rtsync_drivers.files.pieces import part_at
from rtsync_drivers.files.recording import (
    DAY,
    PAUSE,
    BeatColumn,
    Contents,
    Recording,
    Signal,
    Source,
    cut_short,
)
from rtsync_drivers.files.tables.cells import Cells
from rtsync_drivers.files.tables.columns import Layout, is_time_name
from rtsync_drivers.files.tables.timing import Timing, Timings

_LONGEST_LIST = 1_000_000  # beats; a week has fewer
_MOST_UNREADABLE = 0.05  # share of a column's cells


class TableRecording(Recording):
    """`numbered` channels of the same file come before its first column."""

    def __init__(self, source: Source, layout: Layout, body: Cells, numbered: int = 0) -> None:
        self.name, self._layout, self._columns = source.name, layout, layout.columns
        self._body, self._first_number, self._time_scale = body, numbered + 1, source.time_scale
        rate = self._asked_rate = source.rate(*(column.label for column in layout.columns))
        self._rate = (rate or layout.rate) if layout.is_rate_a_hint else (layout.rate or rate)
        self._timings = Timings(layout, body, self._rate, self.name)
        claimed = max(column.count or 0 for column in self._columns)
        if claimed > body.rows:
            raise cut_short(self.name, f"{claimed} samples", str(body.rows))
        if body.rows < 2:
            raise InputError(
                f"{self.name} has fewer than two rows. Save it with a row for each sample."
            )
        self.channels = self._list_channels()

    def load(self, chosen: Mapping[Role, Channel]) -> Contents:
        contents = Contents(start=self._layout.start, events_start=self._layout.start)
        contents.notices = [notice for c in chosen.values() for notice in self._check_cells(c)]
        timings = {role: self._require_timing(c) for role, c in chosen.items() if role != "beats"}
        origin = min((timing.grid.start for timing in timings.values()), default=0.0)
        for role, timing in timings.items():
            signal = timing.grid.lay(self._samples(self._index(chosen[role]), timing))
            contents.signals[role] = signal.delayed(timing.grid.start - origin)
        for role, timing in list(timings.items())[:1]:
            contents.markers = self._markers(timing, origin)
            contents.notices += self._timing_notices(timing)
            contents.assumption = self._assumption(self._index(chosen[role]))
            if self._timings.seconds_per_unit(0, of_beats=False):
                contents.start = origin
        if "beats" in chosen:
            self._load_beats(contents, chosen["beats"])
        self._set_clock(contents, of_beats=not timings)
        for timing in list(timings.values())[:1]:
            part_at(contents, self._timings.seams(timing), self.name)
        return contents

    def _index(self, channel: Channel) -> int:
        return channel.number - self._first_number

    def _list_channels(self) -> list[Channel]:
        channels = [
            Channel(
                label=c.label,
                number=index + self._first_number,
                origin=self.name,
                unit=c.unit,
                kind=c.kind,
            )
            for index, c in enumerate(self._columns)
            if c.form == "number"
            and not c.is_time
            and (self._body.filled[index] or self._body.unreadable[index])
        ]
        roles = set(map(guess_role, channels)) - {None}
        if not roles and self._layout.key is None and (beats := self._unnamed_beats(channels)):
            return [beats]
        for position, channel in enumerate(channels):
            if roles != {"beats"} and guess_role(channel) != "beats":
                timing = self._timings.of(self._index(channel))
                channels[position] = replace(channel, rate=timing.grid.rate if timing else None)
        return channels

    def _unnamed_beats(self, channels: list[Channel]) -> Channel | None:
        """A list that does not say what it is: bare numbers, or nothing but times."""
        hint = guess_from_name(self.name)
        if self._body.rows > _LONGEST_LIST:
            return None
        times = self._timings.stamps(0, of_beats=True)
        if len(channels) == 1:
            values = self._body.values(self._index(channels[0]))
            values = values[np.isfinite(values)]
            if times is None and are_beat_times(values, self._time_scale):
                return replace(channels[0], kind="beat times")
            # Raw counts look like milliseconds, so only a list without a rate can be intervals.
            is_slow = not self._rate if times is None else are_beat_times(times, self._time_scale)
            if are_intervals(values, self._time_scale) and (
                hint.role == "beats" if hint else is_slow
            ):
                return replace(channels[0], kind="R-R intervals")
        index = self._timings.time_column(0)
        if index is None or times is None or not are_beat_times(times, self._time_scale):
            return None
        if channels and not np.std(np.diff(times)) > 0.005:
            return None  # even steps are a monitor's trend, and not a heart
        label = self._columns[index].label
        return Channel(
            label="beat times", number=index + self._first_number, origin=self.name, kind=label
        )

    def _require_timing(self, channel: Channel) -> Timing:
        if timing := self._timings.of(self._index(channel)):
            return timing
        if any(c.form == "text" and is_time_name(c.label) for c in self._columns):
            problem = (
                f"The times in {self.name} are neither numbers nor clock times such as "
                "10:15:02.5. Convert them, or give the sampling rate"
            )
        elif (index := self._timings.time_column(self._index(channel))) is None:
            problem = f"{self.name} has no time column, so its sampling rate is unknown. Give it"
        elif unit := self._columns[index].time_unit:
            problem = (
                f"The times in {self.name} are in '{printable(unit.name)}', and rtsync does not "
                "know how long that is. Convert them to s or ms, or give the sampling rate"
            )
        else:
            problem = (
                f"The times in {self.name} could be seconds, milliseconds or a count. "
                "Name their unit in the heading, as in `time [ms]`, or give the sampling rate"
            )
        raise UnclearChoiceError(f'{problem} with --rate HZ, or --rate "{self.name}=HZ".')

    def _samples(self, index: int, timing: Timing) -> Signal:
        if timing.rows is None:
            return self._body.column(index)
        return Signal.in_memory(1.0, self._body.values(index)[timing.rows])

    def _load_beats(self, contents: Contents, channel: Channel) -> None:
        index = self._index(channel)
        values = self._body.values(index)
        stamps = self._timings.stamps(index, of_beats=not contents.signals)
        if self._columns[index].is_time and stamps is not None:
            column = self._columns[index]
            if column.form == "clock" or column.time_unit or np.nanmedian(np.diff(values)) > 1e4:
                values, channel = stamps, replace(channel, unit="s")
            stamps = None
        elif stamps is not None:
            contents.start = float(stamps[0]) if contents.start is None else contents.start
            stamps = stamps - contents.start
            are_beat_types = all(len(text) == 1 for _, text in self._body.notes)
            if not (contents.signals or are_beat_types):
                notes = (note for note in self._body.notes if note[0] < len(values))
                contents.markers = [Marker(float(stamps[row]), text) for row, text in notes]
        elif self._timings.time_column(index) not in (None, index) and not self._rate:
            self._require_timing(channel)  # sums of intervals would close any gap
        is_column = self._body.filled[index] and _fills_the_table(values, contents)
        if stamps is None and self._rate and is_column and not self._columns[index].is_time:
            stamps = np.arange(len(values)) / self._rate
        contents.beat_column = BeatColumn(channel, values, stamps, self._rate)

    def _check_cells(self, channel: Channel) -> list[str]:
        index = self._index(channel)
        if not (count := self._body.unreadable[index]):
            return []
        line, cell = self._body.first_unreadable[index]
        problem = (
            f"{count} cells under {channel_name(channel)} in {self.name} are not numbers, "
            f"the first in line {line}"
        )
        if count > _MOST_UNREADABLE * self._body.filled[index]:
            raise InputError(f"{problem}: '{cell}'. Correct them, or leave them empty.")
        return [f"{problem}. They count as missing."]

    def _assumption(self, index: int) -> str | None:
        time_index = self._timings.time_column(index)
        if time_index is None or not self._timings.seconds_per_unit(index, of_beats=False):
            return "That rate was given with --rate." if self._rate == self._asked_rate else None
        column = self._columns[time_index]
        if column.form == "clock" or column.time_unit:
            return None
        return "Its times name no unit, which a heading such as `time [min]` would."

    def _set_clock(self, contents: Contents, *, of_beats: bool) -> None:
        """Give the time of day, and the notes that have times of their own."""
        used = self._timings.time_column(0)
        scale = self._timings.seconds_per_unit(0, of_beats=of_beats)
        if used is not None and scale and contents.start is not None:
            contents.markers += [
                Marker(cells[used] * scale - contents.start, text)
                for cells, text in self._body.timed_notes
                if np.isfinite(cells[used])
            ]
        contents.time_of_day = self._layout.time_of_day
        for index, column in enumerate(self._columns):
            unit = column.time_unit if column.is_time else None
            # A scanner counts its tics from midnight.
            if column.form == "clock" or (unit and unit.seconds == SCANNER_TIC):
                first = self._body.column(index).read(0, 1)[0] if column.form == "clock" else 0
                seconds = contents.start if index == used and contents.start else first
                # Times that start at zero are elapsed ones.
                if seconds + self._layout.zone > 1:
                    contents.time_of_day = float(seconds + self._layout.zone) % DAY
                    return

    def _markers(self, timing: Timing, origin: float) -> list[Marker]:
        rows = np.array([row for row, _ in self._body.notes], int).clip(max=self._body.rows - 1)
        if timing.rows is not None:
            order = np.argsort(timing.rows)
            rows = order[timing.rows[order].searchsorted(rows).clip(max=len(order) - 1)]
        times = (timing.grid.times(rows) + timing.grid.start - origin).tolist()
        return [Marker(t, text) for t, (_, text) in zip(times, self._body.notes, strict=True)]

    def _timing_notices(self, timing: Timing) -> list[str]:
        notices, rate = [], timing.grid.rate
        if timing.restarts and not self._timings.seams(timing):
            notices.append(
                f"{self.name} has {timing.restarts + 1} blocks. They follow one another, "
                f"with a hole of {PAUSE:g} s between."
            )
        if lines := self._body.untimed_lines:
            notices.append(
                f"Rows of {self.name} without a readable time are left out: {len(lines)}, "
                f"the first in line {lines[0]}."
            )
        if self._asked_rate and abs(rate / self._asked_rate - 1) > 0.01:
            notices.append(
                f"{self.name} gives its own rate, {rate:g} Hz, so --rate is not used for it."
            )
        return notices


def _fills_the_table(values: Floats, contents: Contents) -> bool:
    """Whether a column of beats runs alongside the samples, and is not a short list beside them."""
    reaches_far = np.isfinite(values[len(values) // 2 :]).any()
    return bool(reaches_far and (contents.signals or np.nanmax(values) == 1))
