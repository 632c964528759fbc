"""When each column of a table was sampled: by its times, or else by a rate."""

from dataclasses import dataclass

import numpy as np

from rtsync.arrays import Floats, Ints
from rtsync.sources.channel_names import guess_from_name
from rtsync_drivers.files.pieces import Seam, seams_by_clock
from rtsync_drivers.files.recording import DAY, PAUSE
from rtsync_drivers.files.tables.cells import Cells
from rtsync_drivers.files.tables.columns import Layout
from rtsync_drivers.files.tables.grid import Grid, even_grid, fit_grid, in_one_run
from rtsync_drivers.files.tables.time_column import read_seconds, seconds_per_unit

_LONGEST_LOSS = 60.0  # seconds; a counter that jumps further has been reset


@dataclass(frozen=True)
class Timing:
    grid: Grid
    rows: Ints | None = None  # those that hold the samples, in order, if not simply all
    restarts: int = 0


class Timings:
    """Columns are given by index. Those that share their times share the work."""

    def __init__(self, layout: Layout, body: Cells, rate: float | None, name: str) -> None:
        self._layout, self._body, self._rate, self._name = layout, body, rate, name
        self._columns = layout.columns
        guesses = (guess_from_name(column.label) for column in layout.columns)
        self._has_ecg = any(guess and guess.role == "ecg" for guess in guesses)
        self._known: dict[tuple[int | None, int | None], Timing | None] = {}

    def time_column(self, index: int) -> int | None:
        """The nearest times to the left of a column. Of several side by side, the first numbers."""
        times = [i for i, c in enumerate(self._columns) if c.is_time and self._body.filled[i]]
        if not times:
            return None
        nearest = max((i for i in times if i <= index), default=times[0])
        group = [i for i in times if all(j in times for j in range(*sorted((i, nearest))))]
        return min(group, key=lambda i: (self._columns[i].form == "clock", i))

    def seconds_per_unit(self, index: int, *, of_beats: bool) -> float | None:
        """Of the times beside a column. None if it has none that can be used."""
        time_index = self.time_column(index)
        return None if time_index is None else self._scale(time_index, of_beats=of_beats)

    def stamps(self, index: int, *, of_beats: bool) -> Floats | None:
        """The times beside a column's cells, in seconds."""
        time_index = self.time_column(index)
        if time_index is None or (scale := self._scale(time_index, of_beats=of_beats)) is None:
            return None
        values = self._body.values(time_index)
        return read_seconds(self._columns[time_index], values, scale, self._name)

    def of(self, index: int) -> Timing | None:
        """None where the table does not say."""
        # A column with many empty cells may have a rate of its own.
        is_sparse = 2 <= self._body.filled[index] < 0.99 * self._body.rows
        key = (self.time_column(index), index if is_sparse else None)
        if key not in self._known:
            rows = np.flatnonzero(np.isfinite(self._body.values(index))) if is_sparse else None
            self._known[key] = self._by_stamps(index, rows) or self._by_rate(index, rows)
        return self._known[key]

    def seams(self, timing: Timing) -> list[Seam]:
        """What is missing between blocks, beyond any hole that their times have made."""
        rows = np.array([row for row in self._body.block_starts if row < self._body.rows], int)
        if timing.rows is not None or not len(rows):
            return []
        times, clocks = timing.grid.times(rows), map(self._body.block_clocks.get, [0, *rows])
        seams = seams_by_clock(list(zip([0.0, *times.tolist()], clocks, strict=True)))
        are_parted = times - timing.grid.times(rows - 1) > 2 / timing.grid.rate
        return [
            seam
            for seam, is_parted in zip(seams, are_parted, strict=True)
            if 0 < (seam.gap or 0) <= DAY or not is_parted
        ]

    def _scale(self, time_index: int, *, of_beats: bool) -> float | None:
        column, stamps = self._columns[time_index], self._body.column(time_index)
        return seconds_per_unit(
            column, stamps, self._rate, of_beats=of_beats, has_ecg=self._has_ecg
        )

    def _by_stamps(self, index: int, rows: Ints | None) -> Timing | None:
        time_index = self.time_column(index)
        if time_index is None or (scale := self._scale(time_index, of_beats=False)) is None:
            return None
        if rows is not None and not _is_spaced(rows) and self._body.filled[time_index] > len(rows):
            rows = None  # only holes
        if rows is None and (grid := even_grid(self._body.column(time_index), scale)):
            return Timing(grid)
        values = self._body.values(time_index)
        times = read_seconds(self._columns[time_index], values, scale, self._name)
        steps = np.diff(times)
        if np.sum(steps < 0) > 20 * np.sum(steps > 0):  # newest first
            rows = (np.arange(len(times)) if rows is None else rows)[::-1]
        times, restarts = in_one_run(times if rows is None else times[rows], self._name)
        return Timing(fit_grid(times, self._name), rows, restarts)

    def _by_rate(self, index: int, rows: Ints | None) -> Timing | None:
        if not self._rate:
            return None
        if rows is not None and _is_spaced(rows):
            return Timing(fit_grid(rows / self._rate, self._name), rows)
        if rows is not None and rows[-1] + 1 == self._columns[index].count:
            # A slower channel, whose samples fill only the first rows.
            return Timing(Grid(self._rate / round(self._body.rows / (rows[-1] + 1))), rows)
        starts = [row for row in self._body.block_starts if row < self._body.rows]
        if not (self._layout.counter_period or starts):
            return Timing(Grid(self._rate))
        steps = self._counted_steps(self._rate)
        steps[np.array(starts, int) - 1] = round(PAUSE * self._rate)
        places = np.concatenate([[0], np.cumsum(steps)])
        return Timing(Grid(self._rate, places=places), restarts=len(starts))

    def _counted_steps(self, rate: float) -> Floats:
        """Samples from each row to the next: more than one where a counter shows a loss."""
        if period := self._layout.counter_period:
            steps = np.diff(self._body.values(0)) % period
            if np.mean(steps == 1) > 0.9:
                return np.where((steps > 0) & (steps < _LONGEST_LOSS * rate), steps, 1.0)
        return np.ones(self._body.rows - 1)


def _is_spaced(rows: Ints) -> bool:
    """Whether the empty cells between these rows are a pattern, and not just holes."""
    return bool(np.mean(np.diff(rows) > 1) > 0.1)
