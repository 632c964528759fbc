"""The CSV files. Released columns keep their places, so new ones go last."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, fields

import numpy as np

from rtsync.analysis.indices import indices
from rtsync.analysis.log import DIRECTIONS, Episode
from rtsync.analysis.results import Results, Summary
from rtsync.analysis.trace import Trace
from rtsync.arrays import Floats
from rtsync.methods import BY_NAME
from rtsync.text import printable

Cell = str | int | float | None
Columns = Mapping[str, Floats]
_OVERALL = ("duration", "usable", "heart_rate", "breath_rate", "rsa")
_BY_METHOD = ("percent", "chance", "p", "episodes", "note")
_MORE_BY_METHOD = ("excess", "chance_sd", "beyond_chance", "percent_beyond_chance", "index")
FIRST_MEASURES = (*_OVERALL, *(f"{method}_{name}" for method in BY_NAME for name in _BY_METHOD))
MORE_MEASURES = (
    *("bad", "rmssd", "sdnn", "ratio", "plv", "entropy", "phase_locked", "frequency_locked"),
    *(f"{way}_{name}" for way in DIRECTIONS for name in ("strength", "p", "note")),
    *(f"{method}_{name}" for method in BY_NAME for name in _MORE_BY_METHOD),
    *("beats_from", "preset"),
)
MEASURES = (*FIRST_MEASURES, *MORE_MEASURES)
SPAN_COLUMNS = ("label", "paced", *MEASURES)


def series_tables(trace: Trace) -> dict[str, Columns]:
    """The tables of beats, breaths and indices."""
    series = trace.series
    segments = _segments(trace, series.beats)
    return {
        "beats": {
            "t": series.beats,
            "rr": np.where(series.beat_joined, np.diff(series.beats, prepend=np.nan), np.nan),
            "resp_phase": np.where(np.isfinite(segments), series.phase_at(series.beats), np.nan),
            "segment": segments,
        },
        "breaths": trace.breaths._asdict() | {"segment": _segments(trace, trace.breaths.t)},
        "indices": indices(trace),
    }


def subject_tables(results: Results) -> dict[str, str]:
    """The text of each file, by name."""
    trace = results.trace
    tables = {f"{name}.csv": _numbers(own) for name, own in series_tables(trace).items()}
    if trace.info.beats_from == "pulse":
        marked = tables["beats.csv"].replace("\n", ",pulse\n")
        tables["beats.csv"] = marked.replace(",pulse", ",source", 1)
    tables["episodes.csv"] = as_csv([f.name for f in fields(Episode)], map(astuple, trace.listed))
    if rows := span_rows(results.summary):
        tables["by_span.csv"] = rows_as_csv(SPAN_COLUMNS, rows)
    return tables


def span_rows(summary: Summary) -> list[dict[str, Cell]]:
    return [
        {"label": label, "paced": int(part["paced"]), **measures(summary, part)}
        for label, part in summary["spans"].items()
    ]


def measures(summary: Summary, part: Summary) -> dict[str, Cell]:
    """The cells under `MEASURES`, of a summary's span or of itself."""
    flat = part | part["relative_phase"] | {key: summary[key] for key in ("beats_from", "preset")}
    for name, own in (part["methods"] | part.get("coupling", {})).items():
        flat |= {f"{name}_{key}": value for key, value in own.items()}
        if own.get("chance") is not None:
            flat[f"{name}_excess"] = own["percent"] - own["chance"]
    return {column: flat.get(column) for column in MEASURES}


def rows_as_csv(header: Sequence[str], rows: Iterable[Mapping[str, Cell]]) -> str:
    return as_csv(header, (map(row.get, header) for row in rows))


def as_csv(header: Sequence[str], rows: Iterable[Iterable[Cell]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: Cell) -> Cell:
    if isinstance(value, float):
        if 0 < abs(value) < 1e-4:
            return f"{value:.3g}"  # a small p must not read as 0
        return f"{value:.6f}".rstrip("0").rstrip(".") if math.isfinite(value) else None
    if isinstance(value, str):
        # A spreadsheet would run text with such a start as a formula.
        text = printable(value)
        return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
    return value


def _numbers(columns: Columns) -> str:
    """One formatting of the whole table, which takes a tenth of the time of one for each cell."""
    table = np.column_stack(list(columns.values())).round(6) + 0.0  # no "-0"
    line = ",".join(["%.14g"] * len(columns)) + "\n"
    body = line * len(table) % tuple(table.ravel().tolist())
    return ",".join(columns) + "\n" + body.replace("nan", "")


def _segments(trace: Trace, times: Floats) -> Floats:
    """The number of the usable stretch that holds each time, or NaN."""
    begun = np.searchsorted(trace.usable[:, 0], times, side="right")
    ended = np.searchsorted(trace.usable[:, 1], times, side="left")
    return np.where(begun > ended, ended, np.nan)
