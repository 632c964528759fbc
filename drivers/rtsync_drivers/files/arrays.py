"""Named arrays, as a MATLAB workspace or a Python mapping holds them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtsync.errors import InputError
from rtsync.limits import MAX_CHANNELS, MAX_RATE
from rtsync.sources.channel_names import guess_from_name, words
from rtsync.tables.dialect import Dialect
from rtsync.tables.units import named_unit
from rtsync_drivers.files.recording import Recording, Source, check_channel_count
from rtsync_drivers.files.tables.cells import ArrayCells
from rtsync_drivers.files.tables.columns import Column, Layout, mark_times
from rtsync_drivers.files.tables.layout import name_columns
from rtsync_drivers.files.tables.table import TableRecording

_RATE = re.compile(
    r"\b(f ?s|sr|sf|srate|sfreq|fsamp\w*|samp\w* ?(rate|freq\w*)|rate|freq|frequency)\b( hz)?|^hz$"
)
_STEP = re.compile(r"(dt|ts|isi|interval|sampl\w* ?(interval|period|time))( [mμu]?s(ec)?)?")
_LABELS = re.compile(r"(ch(an)?(nel)? ?)?(labels?|names?|titles?)|channels|columns|headers?")
_SAMPLES = re.compile(r"data|values?|v|x|y|wave(form)?|signals?|samples|raw")
_FEWEST = 3  # values of a signal
_SAMPLE, _STRIDE = 300, 50  # rows


class _Vector(NamedTuple):
    group: str  # the struct that holds it
    label: str
    values: NDArray[Any]
    unit: str = ""


def array_table(
    source: Source,
    columns: Sequence[Column],
    arrays: Sequence[NDArray[Any]],
    rate: float | None = None,
    first_number: int = 0,
) -> TableRecording:
    """Arrays of one length, read as the same columns of a text table are."""
    check_channel_count(source.name, len(columns))
    layout = Layout(dialect=Dialect("\t"), columns=list(columns), first_row=0, rate=rate)
    layout.is_rate_a_hint = True
    mark_times(layout, *sample_rows(arrays))
    return TableRecording(source, layout, ArrayCells(arrays), first_number)


def sample_rows(arrays: Sequence[Any]) -> tuple[list[list[str]], list[list[str]]]:
    """The first rows, and rows from further on, as text."""
    near, far = (
        [list(map(str, row)) for row in zip(*(x[rows].tolist() for x in arrays), strict=True)]
        for rows in (slice(_SAMPLE), slice(0, _SAMPLE * _STRIDE, _STRIDE))
    )
    return near, far


def open_arrays(source: Source, variables: Mapping[str, Any]) -> list[Recording]:
    """Values are arrays, texts, lists of texts, or further mappings."""
    groups = dict(_groups("", variables))
    tables: dict[tuple[str, int, float | None], list[_Vector]] = {}
    for vector in (v for group, own in groups.items() for v in _vectors(group, own)):
        rate = _rate(vector, groups)
        key = (vector.group, len(vector.values), source.rate(vector.label) or rate)
        tables.setdefault(key, []).append(vector)
    if not tables:
        raise InputError(
            f"{source.name} holds no arrays of samples. Save each signal as a plain vector; "
            "MATLAB's tables and other objects can be saved with writetable."
        )
    check_channel_count(source.name, sum(map(len, tables.values())))
    _share_times(tables)
    recordings: list[Recording] = []
    count = 0
    for (_, _, rate), vectors in tables.items():
        labels, units = [v.label for v in vectors], [v.unit for v in vectors]
        columns = name_columns(labels, units, ["number"] * len(vectors))
        table = array_table(source, columns, [v.values for v in vectors], rate, count)
        recordings.append(table)
        count += len(vectors)
    return recordings


def number(value: Any) -> float | None:
    """A variable's value, if it is one number."""
    is_number = isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "iuf"
    return float(value.item()) if is_number else None


def texts(value: Any) -> list[str]:
    """A variable's value, if it is one text or several."""
    items = value if isinstance(value, list) else [value]
    return items if all(isinstance(item, str) for item in items) else []


def _groups(name: str, value: Any) -> Iterator[tuple[str, Mapping[str, Any]]]:
    if isinstance(value, list) and not texts(value):
        value = {str(place): item for place, item in enumerate(value, 1)}
    if isinstance(value, Mapping):
        yield name, value
        for key, item in value.items():
            yield from _groups(f"{name}.{key}" if name else key, item)


def _vectors(group: str, variables: Mapping[str, Any]) -> Iterator[_Vector]:
    names, units = (
        [texts(x) for key, x in variables.items() if re.fullmatch(pattern, words(key))]
        for pattern in (_LABELS, "units?")
    )
    for key, value in variables.items():
        if not _is_array(value):
            continue
        value = value.squeeze()
        if value.ndim not in (1, 2) or max(value.shape) < _FEWEST:
            continue
        rows = np.atleast_2d(value.T if value.shape[0] >= value.shape[-1] else value)
        if len(rows) > MAX_CHANNELS:
            continue
        is_samples = bool(_SAMPLES.fullmatch(words(key))) or key.isdigit()
        # `ecg.data` is called ecg, and `rec.ecg` too.
        name = f"{group}.{key}" if group and is_samples else key
        if group and is_samples and not key.isdigit() and guess_from_name(group):
            name = group
        plain = [name] if len(rows) == 1 else [f"{name} {n}" for n in range(1, len(rows) + 1)]
        is_described = len(rows) > 1 or is_samples
        labels = next((x for x in names if is_described and len(x) == len(rows)), plain)
        own = next((x for x in units if is_described and len(x) == len(rows)), [""] * len(rows))
        yield from (_Vector(group, *each) for each in zip(labels, rows, own, strict=True))


def _rate(vector: _Vector, groups: Mapping[str, Mapping[str, Any]]) -> float | None:
    """`fs_ecg` before `fs`, and one in the vector's own struct before one further out."""
    label, guess = set(words(vector.label).split()), guess_from_name(vector.label)
    found: dict[tuple[bool, ...], set[float]] = {}
    for group, variables in groups.items():
        has_signals = any(np.size(x) >= _FEWEST for x in variables.values() if _is_array(x))
        if has_signals and group and not f"{vector.group}.".startswith(f"{group}."):
            continue
        for owner, rate, is_vague in _stated_rates(group, variables):
            theirs = guess_from_name(owner)
            if set(owner.split()) <= label or (guess and theirs and guess.role == theirs.role):
                rank = (not is_vague, bool(owner), group == vector.group)
                found.setdefault(rank, set()).add(rate)
    best = found[max(found)] if found else set()
    return best.pop() if len(best) == 1 else None


def _stated_rates(group: str, variables: Mapping[str, Any]) -> Iterator[tuple[str, float, bool]]:
    """Whose each is, and whether it could be a rhythm's, as `resp_rate` could."""
    for key, value in variables.items():
        name, size = words(key), number(value) or 0
        if not 0 < size <= MAX_RATE:
            continue
        if _STEP.fullmatch(name):
            unit = named_unit(key, "".join(texts(variables.get(f"{key}_units"))))
            if unit is None or unit.seconds:
                yield "", round(1 / size / ((unit and unit.seconds) or 1), 9), unit is None
        elif found := _RATE.search(name):
            yield _RATE.sub("", name).strip(), size, found[1] in ("rate", "freq", "frequency")
        elif _RATE.search(words(group)):
            yield name, size, False  # fs.ecg


def _is_array(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "biuf"


def _share_times(tables: dict[tuple[str, int, float | None], list[_Vector]]) -> None:
    """Vectors of one length that have no rate, such as `t`, go with the only ones that have."""
    for group, length, rate in list(tables):
        others = [key for key in tables if key[:2] == (group, length) and key[2]]
        if rate is None and len(others) == 1:
            tables[others[0]][:0] = tables.pop((group, length, rate))
