"""A long table has a row for each value, and a column that says which signal it belongs to."""

from dataclasses import replace

import numpy as np

from rtsync_drivers.files.recording import Recording, Source, check_channel_count
from rtsync_drivers.files.tables.cells import ArrayCells, Cells
from rtsync_drivers.files.tables.columns import Layout, value_columns
from rtsync_drivers.files.tables.table import TableRecording


def as_recordings(source: Source, layout: Layout, cells: Cells) -> list[Recording]:
    """A wide table whole, or else a table for each signal."""
    if layout.key is None:
        return [TableRecording(source, layout, cells)]
    values = value_columns(layout.columns, layout.key)
    check_channel_count(source.name, len(cells.keys) * len(values))
    times = [index for index, column in enumerate(layout.columns) if column.is_time]
    arrays = [cells.values(index) for index in (*times, *values)]
    has_value = np.isfinite(arrays[len(times) :]).any(axis=0)
    codes = cells.values(layout.key)
    # Notes have rows of their own here, and so their own times.
    notes = [
        ([x[row] for x in arrays[: len(times)]], t) for row, t in cells.notes if row < cells.rows
    ]
    recordings: list[Recording] = []
    for code, (key, unit) in enumerate(cells.keys.items()):
        rows = np.flatnonzero((codes == code) & has_value)
        if len(rows) < 3:
            continue
        columns = [layout.columns[index] for index in times] + [
            replace(
                column,
                label=key if len(values) == 1 else f"{key} {column.label}",
                unit=unit or column.unit,
                kind=column.label,
            )
            for column in (layout.columns[index] for index in values)
        ]
        own = ArrayCells([array[rows] for array in arrays])
        own.untimed_lines, own.timed_notes = cells.untimed_lines, notes
        first = sum(len(recording.channels) for recording in recordings) - len(times)
        recordings.append(TableRecording(source, replace(layout, columns=columns), own, first))
    return recordings or [TableRecording(source, layout, cells)]
