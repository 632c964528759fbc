"""The engine's events of a whole recording, as arrays."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtsync.arrays import Flags, Floats
from rtsync.coupling.live import READING
from rtsync.engine.events import Page
from rtsync.engine.status import STATUS_RECORD
from rtsync.kernels import journal
from rtsync.kernels.compiling import Array
from rtsync.methods import METHODS
from rtsync.methods.synchrogram.relative_phase import FREQUENCY_LOCKED, PHASE_LOCKED, UNDECIDED
from rtsync.methods.verdict_words import VERDICTS
from rtsync.series.intervals import contains

BEYOND_CHANCE, CANNOT_TELL, MARKED_BAD = "beyond_chance", "cannot_tell", "marked_bad"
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


class Log:
    """Reads the engine's rows directly, since a night's 100,000 events would take a second."""

    def __init__(self) -> None:
        self._bytes = bytearray(), bytearray(), bytearray()

    def add(self, pages: Iterable[Page]) -> None:
        # Numpy joins records far more slowly than bytes.
        for page in pages:
            parts = (page.rows, page.statuses, page.readings)
            for kept, records in zip(self._bytes, parts, strict=True):
                kept += records.tobytes()

    def episodes(self) -> list[Episode]:
        verdicts: dict[int, tuple[float, str | None]] = {}
        for number, p, state in self._rows(journal.JUDGEMENT)[["id", "value", "state"]].tolist():
            if BEYOND_CHANCE not in verdicts.get(number, ()):
                verdicts[number] = p, VERDICTS[state]
        rows = self._rows(journal.EPISODE)
        ended = rows[rows["stage"] == journal.ENDED]
        ended = ended[np.lexsort((ended["method"], ended["start"]))]
        fields = ["id", "method", "n", "m", "start", "t", "value"]
        return [
            Episode(METHODS[method].name, n, m, start, end, index, *verdicts.get(number, ()))
            for number, method, n, m, start, end, index in ended[fields].tolist()
        ]

    def breaths(self) -> Breaths:
        rows = self._rows(journal.BREATH)
        return Breaths(rows["t"].copy(), rows["value"].copy(), rows["rsa"].copy())

    def course(self, bad: Floats) -> Course:
        t = self._rows(journal.STATUS)["t"].copy()
        statuses = np.frombuffer(self._bytes[1], STATUS_RECORD)
        good = ~contains(bad, t)

        def shown(values: Array, known: Flags = good, digits: int = 4) -> Floats:
            return np.where(known & good & np.isfinite(values), values, np.nan).round(digits)

        bests = dict(zip(METHODS, statuses["best"].T, strict=True))
        relative = statuses["relative_phase"]
        decided = relative["locking"] != UNDECIDED
        return Course(
            t=t,
            **{name: shown(statuses[name]) for name in ("heart_rate", "breath_rate", "ratio")},
            **{name: shown(statuses[name], digits=6) for name in ("rsa", "rmssd")},
            index={method.name: shown(best["index"]) for method, best in bests.items()},
            detail={
                method.name: shown(best["detail"], np.isfinite(best["index"]))
                for method, best in bests.items()
                if method.detail
            },
            plv=shown(relative["plv"], decided),
            entropy=shown(relative["entropy"], decided),
            phase_locked=shown(relative["locking"] == PHASE_LOCKED, decided),
            frequency_locked=shown(relative["locking"] == FREQUENCY_LOCKED, decided),
            **{way: shown(own, digits=6) for way, own in self._strengths(t).items()},
        )

    def quality(self, duration: float, bad: Floats) -> Iterator[QualitySpan]:
        rows = self._rows(journal.QUALITY)
        for signal in dict.fromkeys(rows["signal"].tolist()):
            own = rows[rows["signal"] == signal]
            states = [journal.STATES[state] for state in own["state"]]
            yield from _quality_spans(journal.SIGNALS[signal], own["t"], states, duration, bad)

    def _rows(self, kind: int) -> Array:
        rows = np.frombuffer(self._bytes[0], journal.ROW)
        return rows.take(np.flatnonzero(rows["type"] == kind))

    def _strengths(self, t: Floats) -> dict[str, Floats]:
        """Each reading of coupling holds until the next."""
        readings = np.frombuffer(self._bytes[2], READING)
        latest = self._rows(journal.COUPLING)["t"].searchsorted(t, side="right")
        heart, breath = (readings["fit"][way]["strength"] for way in DIRECTIONS)
        both = zip(DIRECTIONS, (heart / readings["time_scale"], breath), strict=True)
        return {way: np.append(np.nan, own)[latest] for way, own in both}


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
