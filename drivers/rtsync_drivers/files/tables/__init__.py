"""Text tables, as programs export them and people save them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rtsync.arrays import Floats, Ints
from rtsync.errors import InputError
from rtsync.sources.channel_names import guess_from_name
from rtsync.sources.contract import Channel, Marker, Role, UnclearChoiceError
from rtsync.sources.dialect import clock_time, detect_dialect
from rtsync.sources.roles import guess_role
from rtsync.sources.text import printable, read_head
from rtsync_drivers.files.beats import add_beats, are_beat_times, are_intervals
from rtsync_drivers.files.recording import DAY, Contents, Recording, Signal, cut_short
from rtsync_drivers.files.tables.body import Body
from rtsync_drivers.files.tables.exports import export_layout
from rtsync_drivers.files.tables.layout import Layout, find_layout
from rtsync_drivers.files.tables.time_column import read_seconds, seconds_per_unit
from rtsync_drivers.files.tables.times import PAUSE, Grid, even_grid, fit_grid, in_one_run

_LONGEST_LIST = 1_000_000  # beats; a week has fewer


@dataclass(frozen=True)
class _Timing:
    """When a column's rows were sampled."""

    grid: Grid
    rows: Ints | None = None  # those that hold its samples, in order, if not simply all
    restarts: int = 0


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
        self._asked_rate, self._rate = rate, layout.rate or rate
        self._first_cells = layout.dialect.split("".join(head[layout.first_row :][:1]))
        self._body = Body(path, name, layout)
        self._timings: dict[tuple[int | None, int | None], _Timing | None] = {}
        claimed = max(column.count or 0 for column in self._columns)
        if claimed > self._body.rows:
            raise cut_short(name, f"{claimed} samples", str(self._body.rows))
        if self._body.rows < 2:
            raise InputError(f"{name} has fewer than two rows of numbers.")
        self.channels = self._list_channels()

    def load(self, chosen: Mapping[Role, Channel]) -> Contents:
        contents = Contents(start=self._layout.start, time_of_day=self._time_of_day())
        timings = {role: self._require_timing(c) for role, c in chosen.items() if role != "beats"}
        origin = min((timing.grid.start for timing in timings.values()), default=None)
        for role, channel in chosen.items():
            contents.notices += self._check_cells(channel)
            if role == "beats":
                self._load_beats(contents, channel, origin)
            else:
                grid = timings[role].grid
                signal = grid.lay(self._samples(channel.number - 1, timings[role]))
                contents.signals[role] = signal.delayed(grid.start - (origin or 0))
        if timings and origin is not None:
            timing = next(iter(timings.values()))
            contents.markers = self._markers(timing, origin)
            contents.notices += self._timing_notices(timing)
            if any(column.is_time for column in self._columns):
                contents.start = origin
        return contents

    def _list_channels(self) -> list[Channel]:
        channels = [
            Channel(label=c.label, number=number, origin=self._name, unit=c.unit, kind=c.kind)
            for number, c in enumerate(self._columns, 1)
            if c.form == "number" and not c.is_time and (c.label or self._body.filled[number - 1])
        ]
        if not any(map(guess_role, channels)) and (beats := self._unnamed_beats(channels)):
            return [beats]
        self._is_beat_list = {guess_role(c) for c in channels} - {None} == {"beats"}
        for position, channel in enumerate(channels):
            if guess_role(channel) != "beats" and not self._is_beat_list:
                timing = self._timing(channel.number - 1)
                channels[position] = replace(channel, rate=timing.grid.rate if timing else None)
        return channels

    def _unnamed_beats(self, channels: list[Channel]) -> Channel | None:
        """A list that does not say what it is: bare numbers, or nothing but times."""
        self._is_beat_list = True
        hint = guess_from_name(self._name)
        if self._body.rows > _LONGEST_LIST or (hint and hint.role != "beats"):
            return None
        if len(channels) == 1 and self._body.filled[channels[0].number - 1] > 1:
            values = self._body.values(channels[0].number - 1)
            values, times = values[np.isfinite(values)], self._stamps(channels[0].number - 1)
            # Raw counts look like milliseconds, so only a file that has no rate can be intervals.
            is_slow = not self._rate if times is None else are_beat_times(times)
            if are_beat_times(values) and times is None:
                return replace(channels[0], kind="beat times")
            if are_intervals(values) and (is_slow or hint):
                return replace(channels[0], kind="R-R intervals")
        index = self._time_column(0)
        if index is not None and (times := self._stamps(0)) is not None and are_beat_times(times):
            # Beside other columns, even steps are a monitor's trend and not a heart.
            if not channels or np.std(np.diff(times)) > 0.005:
                label = self._columns[index].label
                return Channel(label=label, number=index + 1, origin=self._name, kind="beat times")
        return None

    def _time_column(self, index: int) -> int | None:
        """The nearest times to the left of a column. Of several side by side, the finest."""
        times = [i for i, c in enumerate(self._columns) if c.is_time and self._body.filled[i]]
        if not times:
            return None
        group = [max((i for i in times if i <= index), default=times[0])]
        group += [i for i in times if all(j in times for j in range(*sorted((i, group[0]))))]
        return min(group, key=lambda i: (self._columns[i].form == "clock", i))

    def _scale(self, time_index: int) -> float | None:
        column, stamps = self._columns[time_index], self._body.column(time_index)
        return seconds_per_unit(column, stamps, self._rate, of_beats=self._is_beat_list)

    def _stamps(self, index: int) -> Floats | None:
        """The times of a column's rows, as written but in seconds."""
        time_index = self._time_column(index)
        if time_index is None or (scale := self._scale(time_index)) is None:
            return None
        values = self._body.values(time_index)
        return read_seconds(self._columns[time_index], values, scale, self._name)

    def _timing(self, index: int) -> _Timing | None:
        # A column with many empty cells may have a rate of its own.
        is_sparse = 2 <= self._body.filled[index] < 0.99 * self._body.rows
        key = (self._time_column(index), index if is_sparse else None)
        if key not in self._timings:
            rows = np.flatnonzero(np.isfinite(self._body.values(index))) if is_sparse else None
            if rows is not None and np.mean(np.diff(rows) > 1) < 0.01:
                self._timings[key] = self._timing_by_rate(index) if key[0] is None else None
                rows = None if key[0] is None or self._body.filled[key[0]] > len(rows) else rows
            self._timings[key] = self._timing_by_stamps(index, rows) or self._timing_by_rate(
                index, rows
            )
        return self._timings[key]

    def _timing_by_stamps(self, index: int, rows: Ints | None) -> _Timing | None:
        time_index = self._time_column(index)
        if time_index is None or (scale := self._scale(time_index)) is None:
            return None
        if rows is None and (grid := even_grid(self._body.column(time_index), scale)):
            return _Timing(grid)
        values = self._body.values(time_index)
        times = read_seconds(self._columns[time_index], values, scale, self._name)
        steps = np.diff(times)
        if np.sum(steps < 0) > 20 * np.sum(steps > 0):  # newest first
            rows = (np.arange(len(times)) if rows is None else rows)[::-1]
        times, restarts = in_one_run(times if rows is None else times[rows], self._name)
        return _Timing(fit_grid(times, self._name), rows, restarts)

    def _timing_by_rate(self, index: int, rows: Ints | None = None) -> _Timing | None:
        if not self._rate:
            return None
        body, count = self._body, self._columns[index].count
        if count and count < 0.9 * body.rows and not np.isfinite(body.values(index)[count:]).any():
            if rows is None:  # a slower channel, written without spacing
                return _Timing(Grid(self._rate / round(body.rows / count)), np.arange(count))
        if rows is not None and np.mean(np.diff(rows) > 1) > 0.5:
            return _Timing(fit_grid(rows / self._rate, self._name), rows)
        if not (self._layout.counter_period or body.block_starts):
            return _Timing(Grid(self._rate))
        steps = np.ones(body.rows - 1)
        if period := self._layout.counter_period:
            counted = np.diff(body.values(0)) % period
            if np.mean(counted == 1) > 0.9:
                steps = np.where((counted > 0) & (counted < 60 * self._rate), counted, 1)
        starts = [row for row in body.block_starts if row < body.rows]
        steps[np.array(starts, int) - 1] = round(PAUSE * self._rate)
        places = np.concatenate([[0], np.cumsum(steps)])
        return _Timing(Grid(self._rate, places=places), restarts=len(starts))

    def _require_timing(self, channel: Channel) -> _Timing:
        self._is_beat_list = False
        if timing := self._timing(channel.number - 1):
            return timing
        if self._time_column(0) is None:
            problem = f"{self._name} has no time column, so its sampling rate is unknown."
        else:
            problem = (
                f"The times in {self._name} could be seconds, milliseconds or a count. "
                "Name the unit in the heading, as in `time [ms]`, or give the rate."
            )
        raise UnclearChoiceError(f"{problem} Use --rate HZ.")

    def _samples(self, index: int, timing: _Timing) -> Signal:
        if timing.rows is None:
            return self._body.column(index)
        return Signal.in_memory(1.0, self._body.values(index)[timing.rows])

    def _load_beats(self, contents: Contents, channel: Channel, origin: float | None) -> None:
        index = channel.number - 1
        stamps = self._stamps(index)
        if self._columns[index].is_time and stamps is not None:
            values, stamps = stamps, None
        else:
            values = self._body.values(index)
        if stamps is None and self._rate and (origin is not None or np.nanmax([0, *values]) == 1):
            stamps = np.arange(len(values)) / self._rate
        add_beats(contents, channel, values, stamps)
        if contents.beats is not None and stamps is not None:
            contents.start = float(stamps[0]) if origin is None else origin
            contents.beats -= contents.start

    def _check_cells(self, channel: Channel) -> list[str]:
        index = channel.number - 1
        name = f"column {printable(channel.label) or channel.number} of {self._name}"
        count, filled = self._body.unreadable[index], self._body.filled[index]
        if not count:
            if not filled:
                raise InputError(f"There are no values in {name}. Choose another channel, or none.")
            return []
        problem = (
            f"{count} cells in {name} are not numbers, first {self._body.first_unreadable[index]}"
        )
        if count > 0.05 * filled:
            raise InputError(f"{problem}. Correct them, or leave them empty.")
        return [f"{problem}. They count as missing."]

    def _time_of_day(self) -> float | None:
        for column, cell in zip(self._columns, self._first_cells, strict=False):
            # Times that start at zero are elapsed ones.
            if column.form == "clock" and (seconds := clock_time(cell, zoned=False)):
                return seconds % DAY
        return None

    def _markers(self, timing: _Timing, origin: float) -> list[Marker]:
        rows = np.array([row for row, _ in self._body.notes], int)
        if timing.rows is not None:
            order = np.argsort(timing.rows)
            rows = order[timing.rows[order].searchsorted(rows).clip(max=len(order) - 1)]
        times = timing.grid.times(rows.clip(max=self._body.rows - 1)) + timing.grid.start - origin
        return [
            Marker(float(t), text) for t, (_, text) in zip(times, self._body.notes, strict=True)
        ]

    def _timing_notices(self, timing: _Timing) -> list[str]:
        notices, rate = [], timing.grid.rate
        if timing.restarts:
            notices.append(
                f"{self._name} has {timing.restarts + 1} blocks. They follow one another, "
                f"with a hole of {PAUSE:g} s between."
            )
        if self._asked_rate and abs(rate / self._asked_rate - 1) > 0.01:
            notices.append(f"{self._name} gives its own rate, {rate:g} Hz, so --rate is not used.")
        return notices
