"""The CSV files."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from rtsync.analysis.results import Results, Summary
from rtsync.analysis.trace import Trace
from rtsync.arrays import Floats
from rtsync.chance.usable import usable_time
from rtsync.methods import BY_NAME
from rtsync.text import printable

Cell = str | int | float | None
_OVERALL = ("duration", "usable", "heart_rate", "breath_rate", "rsa")
_BY_METHOD = ("percent", "chance", "p", "episodes", "note")
MEASURES = (*_OVERALL, *(f"{method}_{name}" for method in BY_NAME for name in _BY_METHOD))


def subject_tables(results: Results) -> dict[str, str]:
    """The text of each file, by name."""
    trace, spans = results.trace, results.summary["spans"]
    tables = {
        "beats.csv": _beats(trace),
        "breaths.csv": _breaths(trace),
        "episodes.csv": as_csv(("method", "n", "m", "start", "end", "index"), episode_rows(trace)),
    }
    if spans:
        rows = ((label, int(part["paced"]), *measures(part)) for label, part in spans.items())
        tables["by_span.csv"] = as_csv(("label", "paced", *MEASURES), rows)
    return tables


def episode_rows(trace: Trace) -> list[tuple[Any, ...]]:
    """The method and then the fields of each episode, in order of time."""
    rows = [(method, *row) for method, found in trace.episodes.items() for row in found.tolist()]
    return sorted(rows, key=lambda row: row[3])


def measures(part: Summary) -> list[Cell]:
    """The cells under `MEASURES`."""
    methods = [part.get("methods", {}).get(method, {}) for method in BY_NAME]
    return [*map(part.get, _OVERALL), *(own.get(name) for own in methods for name in _BY_METHOD)]


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: Cell) -> Cell:
    if isinstance(value, float):
        return f"{value:.6f}".rstrip("0").rstrip(".") if math.isfinite(value) else None
    if isinstance(value, str):
        # A spreadsheet would run text with such a start as a formula.
        text = printable(value)
        return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
    return value


def _beats(trace: Trace) -> str:
    series = trace.series
    rr = np.where(series.beat_joined, np.diff(series.beats, prepend=np.nan), np.nan)
    segments = _segments(trace, series.beats)
    phases = np.where(np.isfinite(segments), series.phase_at(series.beats), np.nan)
    rows = np.column_stack([series.beats, rr, phases, segments]).tolist()
    return as_csv(("t", "rr", "resp_phase", "segment"), rows)


def _breaths(trace: Trace) -> str:
    rows = np.column_stack([*trace.breaths, _segments(trace, trace.breaths.t)]).tolist()
    return as_csv(("t", "period", "rsa", "segment"), rows)


def _segments(trace: Trace, times: Floats) -> Floats:
    """The number of the usable stretch that holds each time, or NaN."""
    stretches = usable_time(trace.series, trace.main_method)
    begun = np.searchsorted(stretches[:, 0], times, side="right")
    ended = np.searchsorted(stretches[:, 1], times, side="left")
    return np.where(begun > ended, ended, np.nan)
