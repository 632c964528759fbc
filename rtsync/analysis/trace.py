"""Runs a recording through the engine, piece by piece, and keeps what the results need."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np

from rtsync.analysis.log import Breaths, Course, Episode, Log, QualitySpan
from rtsync.arrays import Floats
from rtsync.chance.usable import usable_time
from rtsync.engine.monitor import Monitor, finish_pages, push_pages
from rtsync.engine.series import SeriesCollector
from rtsync.methods import METHODS
from rtsync.methods.contract import Method
from rtsync.methods.whole import EPISODE, Episodes
from rtsync.series import Series
from rtsync.series.intervals import merged, runs
from rtsync.settings import Settings
from rtsync.sources.bad_spans import BadSpans
from rtsync.sources.contract import WAVEFORMS, Batch, Feed, FeedInfo, Marker, Waveform

PIECE = 2400.0  # the engine's seconds read at a time, within what its rings hold
_MOST_SAMPLES = 10_000_000  # of a signal at a time
EXCERPT = 30.0


class Excerpt:
    """A few seconds of the raw signals, on which a reader can check the marks by eye."""

    def __init__(self, rates: Mapping[Waveform, float], middle: float, length: float) -> None:
        self.start, self._length = max(0.0, middle - length / 2), length
        self.samples: dict[Waveform, Floats] = {role: np.empty(0) for role in rates}
        self._rates = rates
        self._first = {role: math.ceil(self.start * rate) for role, rate in rates.items()}
        self._seen = dict.fromkeys(rates, 0)

    def add(self, batch: Batch) -> None:
        for role, samples in batch.samples.items():
            first = self._first[role] - self._seen[role]
            last = first + round(self._length * self._rates[role])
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
    listed: list[Episode]  # in order of time
    breaths: Breaths
    course: Course
    quality: list[QualitySpan]
    bad: Floats  # the time that was marked bad
    excerpt: Excerpt
    markers: list[Marker]  # the recording's own and the user's
    notices: list[str]

    @cached_property
    def methods(self) -> list[Method[Any]]:
        """Those that are switched on and had their signals."""
        return [method for method in METHODS if method.runs(self.settings, self.info.rates)]

    @cached_property
    def episodes(self) -> dict[str, Episodes]:
        return {
            method.name: as_array(one for one in self.listed if one.method == method.name)
            for method in self.methods
        }

    @property
    def main_method(self) -> str | None:
        """The method whose usable time is the record's."""
        return next((m.name for m in METHODS if m.partner in self.info.rates), None)

    @cached_property
    def usable(self) -> Floats:
        """The unbroken stretches of the heart, and of breathing or else the pulse, if any."""
        if self.main_method and ("resp" in self.info.rates or self.methods):
            return usable_time(self.series, self.main_method)
        return self.series.beats[runs(self.series.beat_joined[1:])]


def as_array(episodes: Iterable[Episode]) -> Episodes:
    return np.array([(e.n, e.m, e.start, e.end, e.index) for e in episodes], dtype=EPISODE)


def run_engine(
    feed: Feed, settings: Settings, duration: float | None = None, marks: Iterable[Marker] = ()
) -> Trace:
    """`marks` join the recording's own markers. The engine never sees what they call bad."""
    info, scale = feed.info, settings.time_scale
    rates = map(info.rates.get, WAVEFORMS)
    monitor = Monitor(*rates, settings=settings, beats_from=info.beats_from, verdicts=True)
    collector, log = SeriesCollector(monitor), Log()
    markers, notices = list(marks), list(info.notices)
    spans = BadSpans(info.rates, settings.beats.longest_interval / scale, markers)
    reached, limit = 0.0, duration or np.inf
    excerpt = Excerpt(info.rates, min(info.duration or 2 * EXCERPT, limit) / 2, EXCERPT / scale)
    piece = min([PIECE / scale, *(_MOST_SAMPLES / rate for rate in info.rates.values())])
    for batch in _pieces(feed, limit, piece):
        kept = spans.blanked(batch)
        ecg, resp, pulse = map(kept.samples.get, WAVEFORMS)
        log.add(push_pages(monitor, ecg, resp, pulse, kept.beats))
        collector.collect()
        excerpt.add(batch)
        markers += batch.markers
        notices += batch.notices
        reached = min(batch.until, info.duration or np.inf)
    log.add(finish_pages(monitor))
    bad = merged(*np.array(spans.spans).reshape(-1, 2).clip(0, reached).T)
    bad = bad[bad[:, 0] < bad[:, 1]]
    return Trace(
        info=info,
        settings=settings,
        duration=reached,
        series=collector.series(),
        listed=log.episodes(),
        breaths=log.breaths(),
        course=log.course(bad),
        quality=list(log.quality(reached, bad)),
        bad=bad,
        excerpt=excerpt,
        markers=sorted(dict.fromkeys(markers), key=lambda marker: marker.t),
        notices=list(dict.fromkeys(notices)),
    )


def _pieces(feed: Feed, limit: float, piece: float) -> Iterator[Batch]:
    for until in count(piece, piece):
        if (batch := feed.read(min(until, limit))) is None:
            return
        yield batch
        if until >= limit:
            return
