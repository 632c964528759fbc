"""Runs a recording through the engine, piece by piece, and keeps what the results need."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from rtsync.arrays import Floats
from rtsync.engine.events import Event
from rtsync.engine.monitor import Monitor
from rtsync.engine.series import SeriesCollector
from rtsync.methods import BY_NAME
from rtsync.methods.whole import EPISODE, Episodes
from rtsync.series import Series
from rtsync.settings import Settings
from rtsync.sources.contract import WAVEFORMS, Batch, Feed, FeedInfo, Marker, Waveform

PIECE = 600.0  # seconds of signal read at a time
EXCERPT = 30.0


class Breaths(NamedTuple):
    t: Floats
    period: Floats
    rsa: Floats


class Course(NamedTuple):
    """What the monitor showed, once a second. NaN where it showed nothing."""

    t: Floats
    ratio: Floats
    synchrogram: Floats
    lambda_: Floats
    slow_wave: Floats
    phase_difference: Floats
    plv: Floats
    entropy: Floats
    phase_locked: Floats  # 1 or 0
    frequency_locked: Floats  # 1 only without phase locking


class QualitySpan(NamedTuple):
    signal: str
    state: str
    start: float
    end: float


class Excerpt:
    """A few seconds of the raw signals, on which a reader can check the marks by eye."""

    def __init__(self, rates: Mapping[Waveform, float], middle: float) -> None:
        self.start = max(0.0, middle - EXCERPT / 2)
        self.samples: dict[Waveform, Floats] = {role: np.empty(0) for role in rates}
        self._rates = rates
        self._first = {role: math.ceil(self.start * rate) for role, rate in rates.items()}
        self._seen = dict.fromkeys(rates, 0)

    def add(self, batch: Batch) -> None:
        for role, samples in batch.samples.items():
            first = self._first[role] - self._seen[role]
            last = first + round(EXCERPT * self._rates[role])
            self.samples[role] = np.append(
                self.samples[role], samples[max(first, 0) : max(last, 0)]
            )
            self._seen[role] += len(samples)

    def times(self, role: Waveform) -> Floats:
        return (self._first[role] + np.arange(len(self.samples[role]))) / self._rates[role]


@dataclass(frozen=True, kw_only=True)
class Trace:
    info: FeedInfo
    settings: Settings
    duration: float
    series: Series
    episodes: dict[str, Episodes]  # for each method that had its signals
    breaths: Breaths
    course: Course
    quality: list[QualitySpan]
    excerpt: Excerpt
    markers: list[Marker]
    notices: list[str]

    @property
    def main_method(self) -> str:
        """The method whose usable time is the record's."""
        return "synchrogram" if "resp" in self.info.rates else "slow_wave"


def run_engine(feed: Feed, settings: Settings, duration: float | None = None) -> Trace:
    rates = feed.info.rates
    monitor = Monitor(rates.get("ecg"), rates.get("resp"), rates.get("pulse"), settings=settings)
    collector, log = SeriesCollector(monitor), _Log()
    markers: list[Marker] = []
    notices = list(feed.info.notices)
    reached = 0.0
    limit = duration or np.inf
    excerpt = Excerpt(rates, min(feed.info.duration or 2 * EXCERPT, limit) / 2)
    for batch in _pieces(feed, limit):
        ecg, resp, pulse = (batch.samples.get(role) for role in WAVEFORMS)
        log.add(monitor.push(ecg=ecg, resp=resp, pulse=pulse, beats=batch.beats))
        collector.collect()
        excerpt.add(batch)
        markers += batch.markers
        notices += batch.notices
        reached = min(batch.until, feed.info.duration or np.inf)
    log.add(monitor.finish())
    return Trace(
        info=feed.info,
        settings=settings,
        duration=reached,
        series=collector.series(),
        episodes={
            method: np.sort(np.array(log.episodes[method], dtype=EPISODE), order="start")
            for method in BY_NAME
            if BY_NAME[method].runs(settings, rates)
        },
        breaths=Breaths(*_columns(log.breaths, len(Breaths._fields))),
        course=Course(*_columns(log.course, len(Course._fields))),
        quality=list(_quality_spans(log.quality, reached)),
        excerpt=excerpt,
        markers=markers,
        notices=list(dict.fromkeys(notices)),
    )


def _pieces(feed: Feed, limit: float) -> Iterator[Batch]:
    for until in count(PIECE, PIECE):
        if (batch := feed.read(min(until, limit))) is None:
            return
        yield batch
        if until >= limit:
            return


Row = tuple[float | None, ...]


class _Log:
    """Keeps events as rows of numbers, which take a fraction of their room."""

    def __init__(self) -> None:
        self.episodes: dict[str, list[Row]] = {method: [] for method in BY_NAME}
        self.breaths: list[Row] = []
        self.course: list[Row] = []
        self.quality: list[Event] = []

    def add(self, events: Iterable[Event]) -> None:
        for event in events:
            if event.type == "status":
                self.course.append(_course_row(event))
            elif event.type == "breath":
                self.breaths.append(tuple(map(event.to_dict().get, Breaths._fields)))
            elif event.type == "quality":
                self.quality.append(event)
            elif event.type == "episode" and event.stage == "ended":
                row = (event.n, event.m, event.start, event.end, event.index)
                self.episodes[event.method].append(row)


def _course_row(status: Event) -> Row:
    fields = status.to_dict()
    methods = [fields["methods"].get(method) or {} for method in BY_NAME]
    relative = fields.get("relative_phase") or {}
    locking = relative.get("locking")
    return (
        fields["t"],
        fields["ratio"],
        *(method.get("index") for method in methods),
        methods[-1].get("phase_difference"),
        relative.get("plv"),
        relative.get("entropy"),
        locking and locking == "phase",
        locking and locking == "frequency",
    )


def _columns(rows: list[Row], width: int) -> Floats:
    return np.array(rows, dtype=np.float64).reshape(-1, width).T


def _quality_spans(changes: list[Event], duration: float) -> Iterator[QualitySpan]:
    for signal in dict.fromkeys(change.signal for change in changes):
        own = [change for change in changes if change.signal == signal]
        edges = np.maximum.accumulate([*(change.t for change in own), duration]).clip(0, duration)
        for change, start, end in zip(own, edges, edges[1:], strict=False):
            if end > start:
                yield QualitySpan(signal, change.state, float(start), float(end))
