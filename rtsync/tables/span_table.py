"""A table of labelled spans, such as sleep stages."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import product, zip_longest
from typing import NamedTuple

from rtsync.errors import InputError
from rtsync.sources.channel_names import guess_from_name, words
from rtsync.sources.contract import FeedInfo, Marker
from rtsync.tables.dialect import (
    Dialect,
    clock_time,
    detect_dialect,
    is_comment,
    names_its_unit,
)
from rtsync.tables.span_clock import DAY, are_times_of_day, since
from rtsync.tables.stages import stages_among, with_ends
from rtsync.tables.units import named_unit
from rtsync.text import printable

_MOST_TITLES = 200  # lines above the header
_UNIT = r"( time)?( \w+){0,4}"
_SUMMARY = re.compile(
    r"((grand|sub) ?)?(totals?|sum|summe|gesamt\w*|mean|average|合计|合計|итого)(?P<more> .*)?"
)
_TIMES = "Give seconds from the first sample, or h:mm:ss."
# In order of preference: beside `stage`, `name` is the patient's.
_HEADINGS = {
    "label": (
        "label|trial type|(sleep )?stage|condition|phase|span",
        "description|annotation|event|marker",
        "name",
    ),
    "start": (
        rf"((clock|elapsed) )?(start|onset|beginn?|from){_UNIT}",
        rf"((clock|elapsed) )?(time(stamp)?|t|clock|elapsed|uhrzeit|zeit){_UNIT}",
    ),
    "end": (rf"(ende?|stop|to|offset){_UNIT}",),
    "duration": (rf"(duration|length|dauer){_UNIT}",),
}
_COUNTS = re.compile(r"\b(samples?|epochs?|frames?|idx|index|rows?|beats?)\b")


class _Row(NamedTuple):
    label: str
    start: float
    end: float | None
    duration: float | None
    is_clock: bool  # written as h:mm:ss
    has_date: bool
    place: str


def is_span_table(lines: Sequence[str]) -> bool:
    """Not a table of samples that has a column of labels."""
    if not (found := _find_header(lines)):
        return False
    heading = found[1].split(lines[found[0]])
    columns = _columns(heading)
    others = [cell for index, cell in enumerate(heading) if index not in columns.values()]
    has_ends = bool(columns.keys() & {"end", "duration"})
    return not any(map(guess_from_name, others)) and (has_ends or not any(others))


def read_span_lines(lines: Sequence[str], name: str, recording: FeedInfo | None) -> list[Marker]:
    """Read columns `label`, `start` (or `onset`) and `end` or `duration`, in order of time.

    A span with neither lasts until the next one. If it is the last, its duration is None.
    """
    if not (found := _find_header(lines)):
        raise InputError(
            f"{name} needs a header row with the columns label and start (or onset), and may have "
            "end or duration. Times are seconds from the first sample. A hypnogram may also have "
            "one stage a line."
        )
    top, dialect = found
    rows = [[] if is_comment(line) else dialect.split(line) for line in lines]
    heading, columns = rows[top], _columns(rows[top])
    body = [
        (n, row) for n, row in enumerate(rows[top + 1 :], top + 2) if any(row) and row != heading
    ]
    while len(body) > 1 and _is_summary(body[-1][1], columns, dialect):
        body.pop()
    units: list[str] = []
    spans = []
    for number, row in body:
        if _is_unit_row(row, columns):
            units = row
        else:
            described = list(zip_longest(heading, units[: len(heading)], fillvalue=""))
            spans.append(_read_span(row, described, columns, dialect, f"Line {number} of {name}"))
    starts = [span.start for span in spans if span.is_clock]
    is_of_day = bool(starts) and are_times_of_day(
        starts,
        words(heading[columns["start"]]),
        name,
        recording,
        has_dates=any(span.has_date for span in spans),
        are_stages=bool(stages_among([span.label for span in spans])),
    )
    # BIDS counts events from the start of the scan, and says when its other recordings began.
    is_bids = words(heading[columns["start"]]) == "onset"
    origin = (recording and is_bids and recording.start) or 0.0
    markers = []
    for span in spans:
        duration = span.duration if span.end is None else span.end - span.start
        if duration is not None and duration < 0 and not (is_of_day and duration < -DAY / 2):
            raise InputError(f"{span.place}: the span ends before it starts.")
        t = since(span.start, recording) if recording and is_of_day else span.start - origin
        markers.append(
            Marker(t, span.label, duration % DAY if is_of_day and duration else duration)
        )
    return with_ends(markers)


def _find_header(lines: Sequence[str]) -> tuple[int, Dialect] | None:
    """Labels may hold any separator, so the header decides which one is in use."""
    likely = detect_dialect(lines)
    for index, line in enumerate(lines[:_MOST_TITLES]):
        for dialect in (likely, *(replace(likely, separator=mark) for mark in ",;\t")):
            if not is_comment(line) and {"label", "start"} <= _columns(dialect.split(line)).keys():
                return index, dialect
    return None


def _columns(heading: Sequence[str]) -> dict[str, int]:
    names = list(enumerate(map(words, heading)))
    found: dict[str, int] = {}
    # Counts come last, so that they are refused only where there are no times.
    for are_counts in (False, True):
        for meaning, patterns in _HEADINGS.items():
            for pattern, (index, name) in product(patterns, names):
                if re.fullmatch(pattern, name) and bool(_COUNTS.search(name)) == are_counts:
                    found.setdefault(meaning, index)
    return found


def _is_summary(row: Sequence[str], columns: dict[str, int], dialect: Dialect) -> bool:
    """`Total`, or `Total sleep` without a start of its own, but not a span of `average load`."""
    label, start = ("".join(row[columns[meaning] :][:1]) for meaning in ("label", "start"))
    has_start = (dialect.number(start) or clock_time(start) or 0) > 0
    found = (_SUMMARY.fullmatch(words(cell)) for cell in (label, start, row[0]))
    return any(match and not (match["more"] and has_start) for match in found)


def _is_unit_row(row: Sequence[str], columns: dict[str, int]) -> bool:
    cells = ["".join(row[i : i + 1]) for meaning, i in columns.items() if meaning != "label"]
    return all(cell == "-" or _is_unit(cell) for cell in cells)


def _is_unit(cell: str) -> bool:
    unit = None if re.search(r"\d", cell) else named_unit(cell.strip("[]()"))
    return unit is not None or bool(re.fullmatch(r"\W*h+:mm(:ss)?\W*", cell))


def _read_span(
    row: Sequence[str],
    heading: Sequence[tuple[str, str]],
    columns: dict[str, int],
    dialect: Dialect,
    place: str,
) -> _Row:
    if any(row[len(heading) :]):
        raise InputError(f"{place} has more cells than the header. Quote cells that hold commas.")
    cells = {meaning: "".join(row[index : index + 1]) for meaning, index in columns.items()}
    times = {
        meaning: _seconds(cell, meaning, heading[columns[meaning]], dialect, place)
        for meaning, cell in cells.items()
        if meaning != "label"
    }
    if not (label := printable(cells["label"])):
        raise InputError(f"{place} has no label.")
    start, is_clock = times["start"], dialect.number(cells["start"]) is None
    if start is None:
        raise InputError(
            f"{place}: the start '{printable(cells['start'])}' is not a time. {_TIMES}"
        )
    has_date = is_clock and not re.fullmatch(r"[\d:.,]+", cells["start"])
    return _Row(label, start, times.get("end"), times.get("duration"), is_clock, has_date, place)


def _seconds(
    cell: str, meaning: str, heading: tuple[str, str], dialect: Dialect, place: str
) -> float | None:
    number = dialect.number(cell)
    if number is None and (clock := clock_time(cell, zoned=False)) is not None:
        is_short = re.fullmatch(r"\d+:\d\d", cell) and re.search(r"h:mm(?!:)|clock", str(heading))
        return clock * 60 if is_short else clock
    if number is None or math.isinf(number):
        raise InputError(f"{place}: the {meaning} '{printable(cell)}' is not a time. {_TIMES}")
    if math.isnan(number):
        return None
    if names_its_unit(cell):
        return number
    if count := _COUNTS.search(words(" ".join(heading))):
        raise InputError(f"{place}: the {meaning} is a count ({count[0]}). Convert it to seconds.")
    if (unit := named_unit(*heading)) and not unit.seconds:
        raise InputError(
            f"{place}: rtsync does not know the unit '{printable(unit.name)}' of the {meaning}. "
            "Convert it to seconds."
        )
    return number * ((unit and unit.seconds) or 1.0)
