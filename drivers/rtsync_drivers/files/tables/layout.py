"""Finds what a table's columns are, and where its data begin."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, zip_longest

from rtsync.errors import InputError
from rtsync.sources.channel_names import guess_from_name, words
from rtsync.tables.dialect import (
    SPACES,
    TIME_UNITS,
    Dialect,
    clock_time,
    is_comment,
)
from rtsync.tables.units import named_unit
from rtsync_drivers.files.recording import check_channel_count
from rtsync_drivers.files.tables.columns import (
    Column,
    Form,
    Layout,
    find_key,
    is_time_name,
    mark_times,
    rise,
)

_UNIT = re.compile(
    r"[mµμunk]?(v|volts?|ohms?|s|pa)|mm ?hg|cm ?h2o|%|n|nu|a\.?u\.?|arb\.?.*|adu|adc|counts?|raw"
    r"|bpm|hz|°?c|m?l(/\w+)?|[cm]m|g|-|1?/min|hh:mm.*|mm:ss.*|м?в|1|none|n/a|aru|lsb|bits?"
    r"|(milli|micro)volts?|lit(er|re)s?|newtons?|percent|deg\w*|[mµμ]?siemens|mbar|tics|"
    + "|".join(TIME_UNITS),
    re.I,
)
_PERSONAL = re.compile(r"\b(patient|subject|participant|name|proband)|[:=]\s*$", re.I)
_DECLARED_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs|\bsrate|abtast\w+)"
    r"[^\w]*(?:hz\W*)?(\d+(?:[.,]\d+)?) ?(k?)",
    re.I,
)
_STEADY = 3  # rows of data in a row that show the titles to be over
_SAMPLE = 300  # rows
_STRIDE = 50  # rows


def find_layout(lines: Sequence[str], dialect: Dialect, name: str) -> Layout:
    """Make sense of a table that may have titles, a header and a row of units."""
    numbered = [(index, line) for index, line in enumerate(lines) if line.strip(' \t,;|"')]
    content = [line for _, line in numbered if not is_comment(line)]
    later = content[len(content) // 2 :]
    forms = column_forms([dialect.split(x) for x in later[:: len(later) // _SAMPLE + 1]], dialect)
    check_channel_count(name, len(forms) or 1)
    titles: list[tuple[int, str]] = []
    data: list[int] = []
    for index, line in numbered:
        if is_comment(line) or not _is_data(dialect.split(line), forms, dialect):
            titles.append((index, line))
        else:
            data.append(index)
            if len(data) >= _STEADY and (not titles or titles[-1][0] < data[-_STEADY]):
                break
    if not data:
        raise InputError(f"{name} has no rows of numbers. A table has a row for each sample.")
    titles = [(index, line) for index, line in titles if index < data[-1]]
    header_line, labels, units = _find_header(titles, forms, dialect)
    data = [index for index in data if index > header_line]
    faulty = [i for i, line in titles if not is_comment(line) and _has_number(line, dialect)]
    if labels and len(labels) == len(forms) - 1:
        firsts = [dialect.split(lines[index])[0] for index in data]
        if rise(firsts, dialect) == 1:
            labels.insert(0, "")  # R gives its row numbers no heading
    if dialect.separator == SPACES and len(labels) > len(forms) and len(data) >= _STEADY:
        raise InputError(
            f"{name} has {len(labels)} words in its header and {len(forms)} columns. Put names "
            "that hold blanks in quotes, or separate the columns with tabs or commas."
        )
    layout = Layout(
        dialect=dialect,
        columns=name_columns(labels, units, forms),
        first_row=min([data[0], *(i for i in faulty if i > header_line >= 0)]),
        rate=_declared_rate([line for _, line in titles]),
        is_rate_a_hint=True,
    )
    check_channel_count(name, len(layout.columns))
    body = [line for line in lines[layout.first_row :] if line.strip() and not is_comment(line)]
    near, far = (
        [dialect.split(line) for line in part] for part in (body[:_SAMPLE], body[::_STRIDE])
    )
    mark_times(layout, near, far)
    layout.key = find_key(layout, [*near, *far])
    return layout


def column_forms(rows: Sequence[Sequence[str]], dialect: Dialect) -> list[Form]:
    """What each column mostly holds."""
    forms: list[Form] = []
    for cells in zip_longest(*rows, fillvalue=""):
        votes = Counter(form for cell in cells if (form := _form(cell, dialect)))
        forms.append(votes.most_common(1)[0][0] if votes else "number")
    width = max((i + 1 for row in rows for i, cell in enumerate(row) if cell), default=0)
    return forms[:width]


def _form(cell: str, dialect: Dialect) -> Form | None:
    number = dialect.number(cell)
    if number is None:
        return "text" if clock_time(cell) is None else "clock"
    return None if math.isnan(number) else "number"


def _is_data(row: Sequence[str], forms: Sequence[Form], dialect: Dialect) -> bool:
    found = [
        (_form(cell, dialect), form)
        for cell, form in zip(row, forms, strict=False)
        if form != "text"
    ]
    fitting = [form == expected for form, expected in found if form]
    return bool(fitting) and all(fitting) and not any(map(is_time_name, row[:1]))


def _has_number(line: str, dialect: Dialect) -> bool:
    return any(_form(cell, dialect) in ("number", "clock") for cell in dialect.split(line))


def _find_header(
    titles: Sequence[tuple[int, str]], forms: Sequence[Form], dialect: Dialect
) -> tuple[int, list[str], list[str]]:
    """The header's last line, its labels, and the units in a row under them."""
    rows = [(index, _split_title(line, len(forms), dialect)) for index, line in titles]
    wide = [(index, row) for index, row in rows if 2 * sum(map(bool, row)) >= len(forms)]
    wide = [(index, row) for index, row in wide if _may_be_header(row, len(forms))]
    of_units = {index for index, row in rows if _is_unit_row(row)}
    of_units |= {index for (_, above), (index, row) in pairwise(rows) if _explains(row, above)}
    named = [entry for entry in wide if entry[0] not in of_units] or wide
    if not named:
        return -1, [], []
    index, labels = max(named, key=lambda entry: (_known_names(entry[1]), entry[0]))
    under = ((later, row) for later, row in rows if later > index and later in of_units)
    last, units = next(under, (index, []))
    return last, labels, units


def _split_title(line: str, width: int, dialect: Dialect) -> list[str]:
    line = re.sub(r"^\s*(#+|%+|//)", "", line)
    cells = dialect.split(line)
    if dialect.separator == SPACES and len(cells) != width:
        # Names with blanks in them, or numpy's habit of a header in another style.
        styles = (
            re.split(r"\s{2,}|\t", line.strip()),
            re.split(r" (?![\[(]|time)", line.strip()),
            Dialect(",").split(line),
        )
        return next((style for style in styles if len(style) == width), cells)
    return cells


def _may_be_header(row: Sequence[str], width: int) -> bool:
    """Titles often name the patient, and so must not become labels."""
    filled = [cell for cell in row if cell]
    if _known_names(row) >= 2:
        return True
    is_sentence = len(filled) == 1 and (len(filled[0].split()) > 3 or (width > 1 and row[0]))
    is_setting = bool(_DECLARED_RATE.search(" ".join(row)))
    # `Date: today` is a title, but `Dev1:ai0,Dev1:ai1` and `Ch1: ECG` are labels.
    prefixes = {re.sub(r"\d|[:=].*", "", cell) for cell in filled if re.search("[:=]", cell)}
    are_alike = len(prefixes) == 1 and all(re.search("[:=]", cell) for cell in filled[1:])
    is_labels = len(filled) == width and (_known_names(row) or (width > 1 and are_alike))
    is_field = bool(re.search("[:=]", "".join(filled[:1]))) and not is_labels
    return not (is_sentence or is_setting or is_field or any(map(_PERSONAL.search, filled[:1])))


def _known_names(row: Sequence[str]) -> int:
    return sum(bool(guess_from_name(cell) or is_time_name(cell)) for cell in row)


def _is_unit_row(row: Sequence[str]) -> bool:
    filled = [cell for cell in row if cell]
    units = sum(bool(_UNIT.fullmatch(cell.strip("[]()"))) for cell in filled)
    has_names = any(guess_from_name(c) and not _UNIT.fullmatch(c.strip("[]()")) for c in filled)
    return 2 * units > len(filled) and not has_names


def _explains(row: Sequence[str], above: Sequence[str]) -> bool:
    """Whether a row holds the units of the one above it, though we may not know them all."""
    pairs = [(cell, name) for cell, name in zip(row, above, strict=False) if cell]
    if not pairs or len(pairs) < sum(map(bool, row)) or not all(name for _, name in pairs):
        return False
    if all(re.fullmatch(r"[\[(].*[\])]", cell) for cell, _ in pairs):
        return True
    if _known_names(
        [cell for cell, _ in pairs if not (_UNIT.fullmatch(cell) or _is_time_unit(cell))]
    ):
        return False
    return any(
        (is_time_name(name) and _is_time_unit(cell)) or (len(cell) > 1 and _UNIT.fullmatch(cell))
        for cell, name in pairs
    )


def _is_time_unit(cell: str) -> bool:
    return len(words(cell).split()) == 1 and named_unit(cell) is not None


def name_columns(labels: list[str], units: list[str], forms: Sequence[Form]) -> list[Column]:
    while labels and not labels[-1] and len(labels) > len(forms):
        labels.pop()
    # Notes beside the data need no heading, but numbers without one are a sign of trouble.
    notes = all(form == "text" for form in forms[len(labels) :])
    columns = []
    for index in range(max(len(labels), len(forms)) if notes or not labels else len(labels)):
        label, unit = "".join(labels[index : index + 1]), "".join(units[index : index + 1])
        if (found := re.fullmatch(r"(.+?)\s*[\[(]([^\[(]*)[\])]", label)) and _UNIT.fullmatch(
            found[2]
        ):
            label, unit = found[1], found[2]
        # A signal's cells must be numbers, and it is an error worth naming if they are not.
        is_signal = index >= len(forms) or (forms[index] == "text" and guess_from_name(label))
        form = "number" if is_signal else forms[index]
        columns.append(Column(label=label, unit=unit.strip("[]()"), form=form))
    return columns


def _declared_rate(titles: Sequence[str]) -> float | None:
    rates = {
        float(found[1].replace(",", ".")) * (1000 if found[2] else 1)
        for line in titles
        if (found := _DECLARED_RATE.search(line))
    }
    return (rates.pop() or None) if len(rates) == 1 else None
