"""Signals that are in Python already: a DataFrame, a mapping of arrays or an MNE Raw."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rtsync.arrays import Floats
from rtsync.errors import InputError
from rtsync.tables.dialect import Dialect
from rtsync.text import printable
from rtsync_drivers.files.arrays import open_arrays, sample_rows
from rtsync_drivers.files.recording import Recording, Source, check_channel_count
from rtsync_drivers.files.tables.cells import ArrayCells
from rtsync_drivers.files.tables.columns import (
    Column,
    Layout,
    find_key,
    holds_notes,
    is_time_name,
    mark_times,
)
from rtsync_drivers.files.tables.layout import name_columns
from rtsync_drivers.files.tables.long_form import as_recordings

_SECOND = pd.Timedelta(1, "s")


def open_data(data: Any, source: Source) -> list[Recording]:
    if isinstance(data, pd.Series | pd.DataFrame):
        return _open_frame(pd.DataFrame(data), source)
    if isinstance(data, Mapping):
        return open_arrays(source, {str(key): _variable(key, x) for key, x in data.items()})
    if hasattr(data, "first_samp") and hasattr(data, "get_data"):
        from rtsync_drivers.files.mne_files import RawRecording

        return [RawRecording(data, source.name, "an MNE Raw")]
    raise InputError(
        f"A {type(data).__name__} cannot be analysed. Give a file's name, a DataFrame, an MNE Raw, "
        'or arrays by name, as in {"ecg": ecg, "resp": resp}.'
    )


def _variable(key: object, value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(inner): _variable(inner, x) for inner, x in value.items()}
    if value is None or isinstance(value, str):
        return value
    try:
        array = np.asarray(value)
        if array.dtype.kind in "mM":
            return _numbers(pd.Series(value), Column())
        if array.dtype.kind in "US":
            return array.astype(str).ravel().tolist()
        if array.dtype.kind != "c":
            return array if array.dtype.kind in "biuf" else array.astype(np.float64)
    except (TypeError, ValueError):
        pass
    raise InputError(f"'{printable(str(key))}' is not an array of real numbers.")


def _open_frame(frame: Any, source: Source) -> list[Recording]:
    index = frame.index
    series = [frame.iloc[:, place] for place in range(frame.shape[1])]
    labels = [" ".join(map(str, x)) if isinstance(x, tuple) else str(x) for x in frame.columns]
    labels = [""] * len(labels) if isinstance(frame.columns, pd.RangeIndex) else labels
    has_times = any(map(is_time_name, labels))
    if not has_times and (index.dtype.kind in "mMf" or is_time_name(str(index.name or ""))):
        # Last, so that the columns keep their numbers.
        series.append(index.to_series())
        labels.append(str(index.name) if is_time_name(str(index.name or "")) else "time")
    check_channel_count(source.name, len(series))
    columns = name_columns(labels, [], ["number"] * len(series))
    series = [_typed(values) for values in series]
    arrays = [_numbers(values, column) for values, column in zip(series, columns, strict=True)]
    layout = Layout(dialect=Dialect("\t"), columns=columns, first_row=0)
    shown = [
        values.to_numpy(object) if column.form == "text" else array
        for values, column, array in zip(series, columns, arrays, strict=True)
    ]
    near, far = sample_rows(shown)
    mark_times(layout, near, far)
    layout.key = find_key(layout, [*near, *far])
    keys = []
    if layout.key is not None:
        codes, keys = pd.factorize(series[layout.key])
        arrays[layout.key] = codes.astype(np.float64)
    cells = ArrayCells(arrays)
    cells.keys = dict.fromkeys(map(str, keys), "")
    for place, column in enumerate(columns):
        if column.form == "text" and holds_notes(column) and place != layout.key:
            notes = series[place].astype(object).fillna("").astype(str).to_numpy(object)
            changes = np.flatnonzero(notes != np.append("", notes[:-1]))
            cells.notes += [(row, notes[row]) for row in changes.tolist() if notes[row]]
    return as_recordings(source, layout, cells)


def _typed(values: Any) -> Any:
    """Numbers and dates that were left as text become what a file's reader would make of them."""
    if values.dtype.kind in "biufmM":
        return values
    sample = values.dropna().iloc[:100].astype(str)
    if pd.to_numeric(sample, errors="coerce").notna().mean() > 0.5:
        return pd.to_numeric(values.astype(object), errors="coerce")
    if sample.str.contains(r"\d:\d\d:\d\d").mean() > 0.5:
        return pd.to_datetime(values.astype(str), errors="coerce", format="mixed", utc=True)
    return values


def _numbers(values: Any, column: Column) -> Floats:
    """Also notes in the column what its values are."""
    if values.dtype.kind == "M":
        column.form = "clock"
        values = values - values.min().normalize() if values.notna().any() else values - values
    if values.dtype.kind == "m":
        column.unit, column.is_time = "s", column.form == "clock"
        values = values / _SECOND
    if values.dtype.kind not in "biuf":
        column.form = "text"
        return np.full(len(values), np.nan)
    return np.asarray(values.to_numpy(np.float64, na_value=np.nan))
