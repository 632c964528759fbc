"""A table of labelled spans, such as sleep stages."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, product, zip_longest
from pathlib import Path

from rtsync.errors import InputError
from rtsync.sources.channel_names import words
from rtsync.sources.contract import Marker
from rtsync.tables.dialect import (
    TIME_UNITS,
    Dialect,
    clock_time,
    detect_dialect,
    is_comment,
    names_its_unit,
)
from rtsync.tables.text import read_blocks
from rtsync.text import printable

_MOST_TITLES = 200  # lines above the header
_UNIT = r"( time)?( \w+)?"
# In order of preference: beside `stage`, `name` is the patient's.
_HEADINGS = {
    "label": (
        "label|trial type|(sleep )?stage|condition|phase|span",
        "description|annotation|event|marker",
        "name",
    ),
    "start": (rf"(start|onset|beginn?|from){_UNIT}", rf"(time|t){_UNIT}"),
    "end": (rf"(ende?|stop|to|offset){_UNIT}",),
    "duration": (rf"(duration|length|dauer){_UNIT}",),
}
_COUNTS = re.compile(r"\b(samples?|epochs?|frames?|idx|index|rows?|beats?)\b")


def read_spans(path: Path | str) -> list[Marker]:
    """Read columns `label`, `start` (or `onset`) and `end` or `duration`, in order of time.

    A span with neither lasts until the next one. If it is the last, its duration is None.
    """
    name = printable(Path(path).name)
    lines = [line for block in read_blocks(Path(path)) for line in block]
    top, dialect = _find_header(lines, name)
    rows = [[] if is_comment(line) else dialect.split(line) for line in lines]
    heading, columns = rows[top], _columns(rows[top])
    described, spans = heading, []
    for number, row in enumerate(rows[top + 1 :], top + 2):
        if _is_unit_row(row, columns):
            described = [" ".join(cells) for cells in zip_longest(heading, row, fillvalue="")]
        elif any(row) and row != heading:
            spans.append(_read_span(row, described, columns, dialect, f"Line {number} of {name}"))
    spans.sort(key=lambda span: span.t)
    until_next = [later.t - span.t for span, later in pairwise(spans)]
    return [
        Marker(span.t, span.label, rest if span.duration is None else span.duration)
        for span, rest in zip(spans, [*until_next, None], strict=False)
    ]


def _find_header(lines: Sequence[str], name: str) -> tuple[int, Dialect]:
    """Labels may hold any separator, so the header decides which one is in use."""
    likely = detect_dialect(lines)
    for index, line in enumerate(lines[:_MOST_TITLES]):
        for dialect in (likely, *(replace(likely, separator=mark) for mark in ",;\t")):
            if not is_comment(line) and {"label", "start"} <= _columns(dialect.split(line)).keys():
                return index, dialect
    raise InputError(
        f"{name} needs a header row with the columns label and start (or onset), "
        "and may have end or duration. Times are seconds from the first sample."
    )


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


def _is_unit_row(row: Sequence[str], columns: dict[str, int]) -> bool:
    cells = ["".join(row[i : i + 1]) for meaning, i in columns.items() if meaning != "label"]
    return all(words(cell) in TIME_UNITS or cell == "-" for cell in cells)


def _read_span(
    row: Sequence[str],
    heading: Sequence[str],
    columns: dict[str, int],
    dialect: Dialect,
    place: str,
) -> Marker:
    if any(row[len(heading) :]):
        raise InputError(f"{place} has more cells than the header. Quote cells that hold commas.")
    cells = {meaning: "".join(row[index : index + 1]) for meaning, index in columns.items()}
    times = {}
    for meaning in cells.keys() - {"label"}:
        unit = words(heading[columns[meaning]]).split()[-1]
        if _COUNTS.fullmatch(unit):
            raise InputError(f"{place}: the {meaning} is a count ({unit}). Convert it to seconds.")
        scale = 1.0 if names_its_unit(cells[meaning]) else TIME_UNITS.get(unit, 1.0)
        number = dialect.number(cells[meaning])
        # A date gives the time of day, which does not say how far into the recording it is.
        elapsed = clock_time(cells[meaning]) if re.fullmatch(r"[\d:.,]+", cells[meaning]) else None
        seconds = elapsed if number is None else number * scale
        if seconds is None or math.isinf(seconds) or (meaning == "start" and math.isnan(seconds)):
            raise InputError(
                f"{place}: the {meaning} '{printable(cells[meaning])}' is not a time. "
                "Give seconds from the first sample, or h:mm:ss."
            )
        if not math.isnan(seconds):
            times[meaning] = seconds
    duration = times["end"] - times["start"] if "end" in times else times.get("duration")
    if duration is not None and duration < 0:
        raise InputError(f"{place}: the span ends before it starts.")
    if not (label := printable(cells["label"])):
        raise InputError(f"{place} has no label.")
    return Marker(times["start"], label, duration)
