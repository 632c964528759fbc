"""The engine's events of a whole recording, as arrays."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rtsync.arrays import Floats
from rtsync.engine.events import Event
from rtsync.methods import METHODS
from rtsync.series.intervals import contains

BEYOND_CHANCE, MARKED_BAD = "beyond_chance", "marked_bad"
DIRECTIONS = ("breath_to_heart", "heart_to_breath")


@dataclass(frozen=True)
class Episode:
    """n beats in m breaths, from `start` to `end` seconds.

    One that ever got its alert is `beyond_chance`, with that p. Others have their last verdict.
    """

    method: str
    n: int
    m: int
    start: float
    end: float
    index: float
    p: float | None = None
    verdict: str | None = None


class Breaths(NamedTuple):
    t: Floats
    period: Floats
    rsa: Floats


class QualitySpan(NamedTuple):
    signal: str
    state: str
    start: float
    end: float


@dataclass(frozen=True, kw_only=True)
class Course:
    """What the monitor showed, once a second. NaN where it showed nothing."""

    t: Floats
    heart_rate: Floats
    breath_rate: Floats
    ratio: Floats
    rsa: Floats
    rmssd: Floats
    index: dict[str, Floats]  # by method
    detail: dict[str, Floats]  # for the methods that have one
    plv: Floats
    entropy: Floats
    phase_locked: Floats  # 1 or 0
    frequency_locked: Floats  # 1 only without phase locking
    breath_to_heart: Floats
    heart_to_breath: Floats

    def __getattr__(self, name: str) -> Floats:
        if name == "phase_difference":
            return self.detail["slow_wave"]
        if name in ("synchrogram", "lambda_", "slow_wave"):
            return self.index[name.rstrip("_")]
        raise AttributeError(name)


_RATES = ("heart_rate", "breath_rate", "ratio", "rsa", "rmssd")
_RELATIVE = ("plv", "entropy", "phase_locked", "frequency_locked")


class Log:
    def __init__(self) -> None:
        self._ended: list[dict[str, Any]] = []
        self._verdicts: dict[int, tuple[float | None, str]] = {}
        self._breaths: list[tuple[Any, ...]] = []
        self._statuses: list[tuple[Any, ...]] = []
        self._strengths: list[float | None] = [None, None]
        self._quality: list[Event] = []

    def add(self, events: Iterable[Event]) -> None:
        for event in events:
            if event.type == "status":
                self._statuses.append((*_status_row(event.to_dict()), *self._strengths))
            elif event.type == "breath":
                self._breaths.append(tuple(map(event.to_dict().get, Breaths._fields)))
            elif event.type == "quality":
                self._quality.append(event)
            elif event.type == "coupling":
                self._strengths = [event.to_dict()[way]["strength"] for way in DIRECTIONS]
            elif event.type == "episode" and event.stage == "ended":
                self._ended.append(event.to_dict())
            elif event.type == "verdict" and BEYOND_CHANCE not in self._verdicts.get(event.id, ()):
                self._verdicts[event.id] = event.p, event.verdict

    def episodes(self) -> list[Episode]:
        fields = ("method", "n", "m", "start", "end", "index")
        found = (
            Episode(*(one[name] for name in fields), *self._verdicts.get(one["id"], ()))
            for one in self._ended
        )
        return sorted(found, key=lambda episode: episode.start)

    def breaths(self) -> Breaths:
        return Breaths(*np.array(self._breaths, dtype=float).reshape(-1, 3).T)

    def course(self, bad: Floats) -> Course:
        names = (*_RATES, *_RELATIVE)
        table = np.array(self._statuses, dtype=float).reshape(-1, 12 + 2 * len(METHODS)).T
        table[1:, contains(bad, table[0])] = np.nan
        own = dict(zip((method.name for method in METHODS), table[10:-2:2], strict=True))
        return Course(
            t=table[0],
            **dict(zip(names, table[1:10], strict=True)),
            index=own,
            detail={
                m.name: row for m, row in zip(METHODS, table[11:-2:2], strict=True) if m.detail
            },
            **dict(zip(DIRECTIONS, table[-2:], strict=True)),
        )

    def quality(self, duration: float, bad: Floats) -> Iterator[QualitySpan]:
        for signal in dict.fromkeys(change.signal for change in self._quality):
            own = [change for change in self._quality if change.signal == signal]
            times, states = np.array([c.t for c in own]), [c.state for c in own]
            yield from _quality_spans(signal, times, states, duration, bad)


def _status_row(fields: dict[str, Any]) -> tuple[Any, ...]:
    readings = [(m, fields["methods"].get(m.name) or {}) for m in METHODS]
    relative = fields.get("relative_phase") or {}
    locking = relative.get("locking")
    return (
        fields["t"],
        *map(fields.get, _RATES),
        relative.get("plv"),
        relative.get("entropy"),
        locking and locking == "phase",
        locking and locking == "frequency",
        *(own.get(key) for method, own in readings for key in ("index", method.detail)),
    )


def _quality_spans(
    signal: str, times: Floats, states: list[str], duration: float, bad: Floats
) -> Iterator[QualitySpan]:
    """To the engine, time that was marked bad is only missing."""
    times = np.maximum.accumulate(times).clip(0, duration)
    edges = np.unique([*times, *bad.ravel(), duration])
    places, marked = times.searchsorted(edges, side="right") - 1, contains(bad, edges)
    for start, end, place, is_marked in zip(edges, edges[1:], places, marked, strict=False):
        if is_marked or place >= 0:
            state = MARKED_BAD if is_marked else states[place]
            yield QualitySpan(signal, state, float(start), float(end))
