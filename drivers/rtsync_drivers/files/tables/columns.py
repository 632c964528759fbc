"""What a table's columns are for: times, signals, notes, or the names of a long table's rows."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise, zip_longest
from typing import Literal

from rtsync.sources.channel_names import guess_from_name, is_measure, words
from rtsync.tables.dialect import TIME_UNITS, Dialect, clock_time, names_its_unit
from rtsync.tables.units import Unit, named_unit

Rows = Sequence[Sequence[str]]
Form = Literal["number", "clock", "text"]

_TIME_NAME = re.compile(
    r"\b(\w*time(stamp)?s?|stamp|elapsed|\w*zeit\w*|temps|tiempo|tempo|tijd|tid|czas|cas|время)\b"
    r"|^ts?$|時間|时间|時刻|시간"
)
_NOTES = re.compile(
    r"\b(marker|event|comment|annotation|label|stage|condition)s?\b|标记|事件|метка"
)
UNIT_HEADINGS = ("unit", "units")
_KEY = re.compile(
    r"(channel|chan|signal|sensor|variable|parameter|stream|metric)( (name|id|type))?"
)
_VALUE = re.compile(r"(raw )?(values?|val|data|reading|measurement|amplitude|wert|y)( \w+)?")


@dataclass
class Column:
    label: str = ""
    unit: str = ""
    kind: str = ""
    form: Form = "number"
    is_time: bool = False
    count: int | None = None  # of its samples, where the header says

    @property
    def time_unit(self) -> Unit | None:
        return named_unit(self.label, self.unit)


@dataclass(kw_only=True)
class Layout:
    dialect: Dialect
    columns: list[Column]
    first_row: int  # index of the first line of data
    rate: float | None = None  # where the header gives one
    is_rate_a_hint: bool = False  # taken from a title, so that --rate overrules it
    start: float | None = None  # time of the first row, likewise
    counter_period: int | None = None  # where the first column counts samples, and wraps
    key: int | None = None  # in a long table, the column that names each row's signal
    time_of_day: float | None = None  # of the first row, where the header gives it
    zone: float = 0.0  # seconds from a clock column's values to the time that it shows
    end_mark: str = ""  # the start of a line that ends the data
    block_clock: float | None = None  # seconds at which the first block began
    block_header: dict[str, list[str]] = field(default_factory=dict)  # alike in every block


def is_time_name(label: str) -> bool:
    name = words(label)
    return not guess_from_name(label) and bool(_TIME_NAME.search(name) or name in TIME_UNITS)


def holds_notes(column: Column) -> bool:
    """Even one that seems to hold numbers, since its first text may come late."""
    return not column.is_time and bool(_NOTES.search(words(column.label)))


def value_columns(columns: Sequence[Column], key: int) -> list[int]:
    """Those of a long table."""
    numbers = [
        index
        for index, column in enumerate(columns)
        if column.form == "number" and not column.is_time and index != key
    ]
    named = [index for index in numbers if _VALUE.fullmatch(words(columns[index].label))]
    counted = [index for index in numbers if columns[index].label and _may_be_time(columns[index])]
    signals = [index for index in numbers if guess_from_name(columns[index].label)]
    return named or signals or counted or numbers


def find_key(layout: Layout, rows: Rows) -> int | None:
    """The column that says what each row holds, if the table is a long one."""
    scores = {
        index: _key_score(layout.columns, index, cells)
        for index, column in enumerate(layout.columns)
        if not column.is_time
        and len(cells := [x for row in rows for x in row[index : index + 1] if x]) > 0.9 * len(rows)
    }
    return max(scores, key=scores.__getitem__) if any(scores.values()) else None


def _key_score(columns: Sequence[Column], index: int, cells: Sequence[str]) -> int:
    column, keys = columns[index], set(cells)
    values = [columns[place] for place in value_columns(columns, index)]
    if not values or 4 * len(keys) > len(cells) or words(column.label) in UNIT_HEADINGS:
        return 0
    is_called_so = bool(_KEY.fullmatch(words(column.label)))
    has_value = bool(_VALUE.fullmatch(words(values[0].label)))
    if column.form != "text":
        return is_called_so and has_value and 1 < len(keys) <= 16
    # Single letters are more often the types of beats.
    names = [key for key in keys if len(key) > 1]
    signals = sum(bool(guess_from_name(key) or is_measure(key)) for key in names)
    alternates = bool(names) and sum(a != b for a, b in pairwise(cells)) > 0.4 * len(cells)
    if named := [c for c in columns if c.form == "number" and guess_from_name(c.label)]:
        # Headings that name signals make a wide table, unless other rows plainly intrude.
        are_beats = all(re.search("beat|normal", key, re.I) for key in names)
        return len(named) == 1 and alternates and signals > 0 and not are_beats
    has_signals = signals and (has_value or (len(values) == 1 and not holds_notes(column)))
    return (1 + 2 * signals + is_called_so) * bool(is_called_so or alternates or has_signals)


def mark_times(layout: Layout, rows: Rows, spread: Rows) -> None:
    """`rows` are the first ones, and `spread` every so many from the first on."""
    columns = layout.columns
    for column, cells in zip(columns, zip_longest(*rows, fillvalue=""), strict=False):
        if 2 * sum(map(names_its_unit, cells)) > len(cells):
            column.unit = "s"
        if column.form == "clock":
            column.is_time = True
            shown, zoned = (clock_time(cells[0], zoned=flag) or 0 for flag in (False, True))
            layout.zone = shown - zoned
        elif column.form == "number" and is_time_name(column.label):
            is_first = len(columns) > 1 and not any(other.is_time for other in columns)
            column.is_time = is_first or rise(cells, layout.dialect) is not None
        elif column.form == "number" and re.match(r"ts? ", words(column.label)):
            column.is_time = rise(cells, layout.dialect) is not None  # t_ecg, but not T3
    first = columns[0]
    parts = [c for c in columns if c.form == "number" and words(c.label) in TIME_UNITS]
    if {60.0, 1.0} <= {TIME_UNITS[words(c.label)] for c in parts}:
        for column in parts:
            column.is_time = False  # minutes beside seconds: neither is the whole time
    elif len(columns) > 1 and not any(c.is_time for c in columns) and _may_be_time(first):
        # Under any name, a first column that only rises is time, unless it counts rows.
        # One breath can fill the first rows, so rows from further on must rise too.
        near, far = ([row[0] for row in part if row] for part in (rows, [*rows[:3], *spread[1:]]))
        first.is_time = rise(near, layout.dialect) not in (None, 1) and bool(
            rise(far, layout.dialect)
        )


def _may_be_time(column: Column) -> bool:
    counts = re.search(r"sample|index|count|seq|frame", column.label, re.I)
    return column.form == "number" and not counts and not guess_from_name(column.label)


def rise(cells: Sequence[str], dialect: Dialect) -> float | None:
    """The usual step of values that never fall."""
    values = [x for x in map(dialect.number, cells) if x is not None and math.isfinite(x)]
    steps = sorted(b - a for a, b in pairwise(values) if b != a)
    return steps[len(steps) // 2] if len(steps) > 1 and steps[0] > 0 else None
