"""Reads a table's time column: its unit, the turn of midnight, and a counter's overflow."""

import numpy as np

from rtsync.arrays import Floats
from rtsync.errors import InputError
from rtsync_drivers.files.recording import DAY, Signal
from rtsync_drivers.files.tables.columns import Column

_SCALES = (1.0, 1e-3, 1e-6, 1e-9)
_SAMPLE = 5000  # rows
_UNIX_TIME = 1.5e9
_LONGEST_PERIOD = 0.26  # seconds; of a waveform whose time column names no unit


def seconds_per_unit(
    column: Column, stamps: Signal, rate: float | None, *, of_beats: bool, has_ecg: bool
) -> float | None:
    """None for an unknown unit, and for steps such as 1 that could be seconds, ms or a count."""
    if column.form == "clock":
        return 1.0
    unit = column.time_unit
    if unit and unit.seconds:
        return unit.seconds
    if unit and unit.is_samples:
        return 1 / rate if rate else None
    head = stamps.read(0, min(stamps.length, _SAMPLE))
    head = head[np.isfinite(head)]
    lag = max(len(head) // 10, 1)
    step = float(np.median(np.abs(head[lag:] - head[:-lag]))) / lag if len(head) > 1 else 0.0
    if not step:
        return 1.0
    for scale in _SCALES:
        if 0.6 < head[0] * scale / _UNIX_TIME < 1.6 and step * scale > 1e-5:
            return scale
    for scale in (*_SCALES, 60.0, 3600.0, DAY):
        if rate and 0.8 < step * scale * rate < 1.25:
            return scale
    if unit:
        return None
    if (20_000 < head[0] < 80_000 or 700_000 < head[0] < 800_000) and step < 5e-6:
        return DAY  # a spreadsheet's dates, or MATLAB's
    if of_beats:
        return 1.0 if step < 10 else 1e-3
    if _LONGEST_PERIOD <= step <= 1.01:
        return 1e-3 if has_ecg and step < 0.99 else None
    return next((scale for scale in _SCALES if step * scale < _LONGEST_PERIOD), None)


def read_seconds(column: Column, stamps: Floats, scale: float, name: str) -> Floats:
    """Times in seconds. Rows without one lie evenly between their neighbours."""
    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) < 2 or np.abs(stamps[known]).max() > 1e12 / scale:
        problem = "fewer than two times" if len(known) < 2 else "numbers too large to be times"
        raise InputError(
            f"The time column of {name} holds {problem}. A spreadsheet may have rounded them: "
            "export the table again, or remove the column and give --rate HZ."
        )
    times = _without_overflow(stamps[known]) * scale
    if column.form == "clock":
        # Dates are ignored, and a spreadsheet may show only minutes and seconds.
        turn = 3600.0 if times.max() < 3600 else DAY
        steps = np.diff(times, prepend=times[0])
        wraps = np.abs(steps) > (turn - 60 if turn < DAY else DAY / 2)
        times -= turn * np.cumsum(np.sign(steps) * wraps)
    if len(known) == len(stamps):
        return times
    rows = np.arange(len(stamps))
    step = np.median(np.diff(times) / np.diff(known))
    seconds: Floats = np.interp(rows, known, times) + step * (rows - rows.clip(known[0], known[-1]))
    return seconds


def _without_overflow(ticks: Floats) -> Floats:
    """A microcontroller's clock starts again at a power of two, with no sample lost."""
    steps = np.diff(ticks, prepend=ticks[0])
    size = 2.0 ** np.ceil(np.log2(max(ticks.max() + 1, 2**16)))
    is_overflow = (steps < -0.99 * size) & (steps + size <= 3 * np.median(steps))
    unwound: Floats = ticks + size * np.cumsum(is_overflow)
    return unwound
