"""Events as Python sees them. Fields are unpacked from the kernels' rows only when asked for."""

import gc
import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import repeat
from typing import Any

from rtsync.coupling.live import reading_fields
from rtsync.kernels import journal
from rtsync.kernels.compiling import Array
from rtsync.methods import METHODS
from rtsync.methods.synchrogram.relative_phase import LOCKINGS
from rtsync.methods.verdict_words import BEYOND_CHANCE, NOTES, VERDICTS

FORMAT_VERSION = 1
Fields = dict[str, Any]


@dataclass(frozen=True)
class Context:
    """What all events of one monitor share."""

    subject: str
    signals: tuple[int, ...]
    methods: tuple[int, ...]
    bins: int
    beats_from: str


class Page:
    """The rows of one call to the engine. A status row's `id` is its place in `statuses`."""

    __slots__ = ("_tuples", "context", "first_seq", "readings", "rows", "statuses")

    def __init__(
        self, context: Context, first_seq: int, rows: Array, statuses: Array, readings: Array
    ) -> None:
        self.context = context
        self.first_seq = first_seq
        self.rows = rows
        self.statuses = statuses
        self.readings = readings  # of coupling
        self._tuples: list[tuple[Any, ...]] = []

    def type_of(self, place: int) -> str:
        name: str = journal.TYPES[self._row(place)[0]]
        return name

    def fields_of(self, place: int) -> Fields:
        kind, signal, state, method, stage, n, m, flag, number, t, known_at, value, rsa, start = (
            self._row(place)
        )
        fields = common_fields(
            journal.TYPES[kind], self.context, self.first_seq + place, t, known_at
        )
        if kind == journal.BEAT:
            fields.update(rr=_number(value), ectopic=flag)
            if self.context.beats_from == "pulse":
                fields["source"] = "pulse"
        elif kind == journal.POINT:
            fields.update(resp_phase=value, first=flag)
        elif kind == journal.BREATH:
            fields.update(period=_number(value), rsa=_number(rsa))
        elif kind == journal.QUALITY:
            fields.update(signal=journal.SIGNALS[signal], state=journal.STATES[state])
        elif kind == journal.EPISODE:
            over = stage in (journal.DISMISSED, journal.ENDED)
            fields.update(_episode(number, method, stage, n, m, start))
            fields.update(end=t if over else None, index=value)
        elif kind == journal.JUDGEMENT:
            fields.update(id=number, method=METHODS[method].name, n=n, m=m, start=start, p=value)
            fields.update(verdict=VERDICTS[state], note=NOTES[signal], alert=state == BEYOND_CHANCE)
        elif kind == journal.COUPLING:
            fields.update(reading_fields(self.readings[number]))
        else:
            fields.update(_status(self.statuses[number].item(), self.context))
        return fields

    def _row(self, place: int) -> tuple[Any, ...]:
        if not self._tuples:
            self._tuples = self.rows.tolist()
        return self._tuples[place]


class Note:
    """One event that came from outside the kernels."""

    def __init__(self, fields: Fields) -> None:
        self._fields = fields

    def type_of(self, place: int) -> str:
        return str(self._fields["type"])

    def fields_of(self, place: int) -> Fields:
        return dict(self._fields)


class Event:
    """One event. Each field of `to_dict()` is also an attribute, such as `event.t`."""

    __slots__ = ("_place", "_source")

    def __init__(self, source: Page | Note, place: int = 0) -> None:
        self._source = source
        self._place = place

    @property
    def type(self) -> str:
        return self._source.type_of(self._place)

    def to_dict(self) -> dict[str, Any]:
        """The fields, ready for strict JSON."""
        return self._source.fields_of(self._place)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        fields = self.to_dict()
        if name not in fields:
            raise AttributeError(f"a {self.type} event has no {name}, only {', '.join(fields)}")
        return fields[name]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Event) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.subject, self.seq))

    def __reduce__(self) -> tuple[Any, ...]:
        return Event, (Note(self.to_dict()),)

    def __repr__(self) -> str:
        return f"Event({self.to_dict()})"


def events_of(pages: Iterable[Page]) -> list[Event]:
    # A night has 100,000 events, and the collector would search the whole heap several times
    # while they are made. They form no cycles, so it may rest.
    events: list[Event] = []
    resting = False
    try:
        for page in pages:
            if events and gc.isenabled():
                resting = True
                gc.disable()
            events += map(Event, repeat(page), range(len(page.rows)))
    finally:
        if resting:
            gc.enable()
    return events


def common_fields(kind: str, context: Context, seq: int, t: float, known_at: float) -> Fields:
    return {
        "v": FORMAT_VERSION,
        "type": kind,
        "subject": context.subject,
        "seq": seq,
        "t": t,
        "known_at": known_at,
    }


def _number(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _rounded(value: float) -> float | None:
    return round(value * 1e4) / 1e4 if math.isfinite(value) else None


def _episode(number: int, method: int, stage: int, n: int, m: int, start: float) -> Fields:
    return {
        "id": number,
        "method": METHODS[method].name,
        "stage": journal.STAGES[stage],
        "n": n,
        "m": m,
        "start": start,
    }


def _status(status: tuple[Any, ...], context: Context) -> Fields:
    heart_rate, breath_rate, ratio, lag, rsa, rmssd, quality, open_count, *rest = status
    best, relative, runs = rest
    bests, states = best.tolist(), quality.tolist()
    methods: Fields = {}
    for method in context.methods:
        n, m, index, detail = bests[method]
        known = math.isfinite(index)
        reading = {"n": n if known else None, "m": m if known else None, "index": _rounded(index)}
        if METHODS[method].detail:
            reading[METHODS[method].detail] = _rounded(detail) if known else None
        methods[METHODS[method].name] = reading
    return {
        "heart_rate": _rounded(heart_rate),
        "breath_rate": _rounded(breath_rate),
        "ratio": _rounded(ratio),
        "methods": methods,
        "relative_phase": _relative_phase(relative, context.bins),
        "episodes": [
            _episode(
                number, method, journal.CONFIRMED if confirmed else journal.CANDIDATE, n, m, start
            )
            | {"verdict": VERDICTS[verdict]}
            for method, n, m, confirmed, verdict, number, start in runs[:open_count].tolist()
        ],
        "quality": {journal.SIGNALS[s]: journal.STATES[states[s]] for s in context.signals},
        "lag": _rounded(lag),
        "rsa": _rounded(rsa),
        "rmssd": _rounded(rmssd),
        "beats_from": context.beats_from,
    }


def _relative_phase(measures: tuple[Any, ...], bins: int) -> Fields:
    locking, n, m, counts, difference, plv, entropy = measures
    if LOCKINGS[locking] is None:
        return dict.fromkeys(("n", "m", "difference", "plv", "entropy", "locking", "distribution"))
    counts = counts[:bins].tolist()
    total = sum(counts)
    return {
        "n": n,
        "m": m,
        "difference": _rounded(difference),
        "plv": _rounded(plv),
        "entropy": _rounded(entropy),
        "locking": LOCKINGS[locking],
        "distribution": [round(1e4 * count / total) / 1e4 for count in counts],
    }
