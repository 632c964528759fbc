"""One subject's analysis, the same in this process, in another and on another machine."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

import rtsync
from rtsync.analysis import folders
from rtsync.analysis.cores import cores
from rtsync.analysis.results import Results, Summary, evaluate, rate_scalograms
from rtsync.analysis.spans import is_paced, labelled_spans
from rtsync.analysis.tables import subject_tables
from rtsync.analysis.trace import Trace, run_engine
from rtsync.analysis.wavelets import Scalogram
from rtsync.arrays import Floats
from rtsync.engine.warming import warm_up
from rtsync.errors import InputError
from rtsync.settings import Settings
from rtsync.sources.bad_spans import is_bad
from rtsync.sources.contract import Choice, Feed, FeedInfo, Marker
from rtsync.sources.registry import driver_name, file_reader, open_feed
from rtsync.tables.marks import read_marks
from rtsync.text import printable

if TYPE_CHECKING:
    from rtsync.analysis.report.page import Drawn

Notify = Callable[[str], None]
Drawing = Future["Drawn"]
_DRAWING = threading.Lock()  # matplotlib's settings are global, and a Dask worker has threads


@dataclass(frozen=True, kw_only=True)
class Job:
    """Everything that one subject's analysis needs; it can be sent to another process."""

    sources: tuple[str, ...]
    name: str
    choice: Choice
    settings: Settings
    folder: Path | None
    report: bool = True
    spans: Path | None = None
    duration: float | None = None
    preset_given: bool = True  # else a recording's own preset is used
    marks: Sequence[Marker] = ()
    data: object = None  # signals in memory, in place of sources
    others: Sequence[Floats] = ()  # other subjects' R-R intervals
    threads: int = field(default_factory=cores)
    version: str = rtsync.__version__

    @property
    def span_table(self) -> Path | None:
        """`{stem}` stands for the first file's stem or, failing that, the subject's name."""
        if self.spans is None:
            return None
        stems = [*map(folders.stem, self.sources[:1]), self.name]
        paths = [Path(str(self.spans).replace("{stem}", stem)) for stem in stems]
        return next(filter(os.path.isfile, paths), paths[0])


class Product(NamedTuple):
    """What goes into a subject's folder. A worker hands it back, since it may see another disk."""

    summary: Summary
    texts: dict[str, str]

    def save(self, folder: Path, sources: Sequence[str], stamp: str | None) -> None:
        self.summary["source_id"] = folders.fingerprint(sources)
        self.summary["files"] = [folders.SUMMARY, *self.texts]
        self.summary["stamp"] = stamp
        folders.write_folder(folder, self.summary, self.texts)


def examine(job: Job, notify: Notify | None = None) -> tuple[Results, Drawing | None]:
    """The results, and the report's first figures if a second core could draw them meanwhile.

    `notify` is told if the engine has to be compiled first.
    """
    trace, table = _trace(job, notify)
    spans, scalograms, drawing = _spans(trace, table), rate_scalograms(trace), None
    with ThreadPoolExecutor(1) as beside:
        if job.report and job.folder and job.threads > 1:
            drawing = beside.submit(_draw, trace, spans, scalograms)
        name = printable(_name(job, trace.info))
        results = evaluate(trace, name, spans, scalograms, job.others, job.threads)
    results.summary["sources"] = [printable(Path(source).name) for source in job.sources]
    return results, drawing


def write_up(job: Job, results: Results, drawing: Drawing | None) -> Product:
    texts = subject_tables(results)
    if job.report:
        from rtsync.analysis.report.page import render

        early = drawing.result() if drawing else None
        with _DRAWING:
            texts[folders.REPORT] = render(results, early)
    return Product(results.summary, texts)


def produce(job: Job) -> Product:
    if job.version != rtsync.__version__:
        raise InputError(
            f"A worker has rtsync {rtsync.__version__}. Install {job.version} on every worker."
        )
    return write_up(job, *examine(job))


def read_intervals(job: Job) -> Floats:
    """The subject's R-R intervals, to serve as a surrogate for others."""
    series = _trace(job)[0].series
    intervals: Floats = np.diff(series.beats)[series.beat_joined[1:]]
    return intervals


def _name(job: Job, recording: FeedInfo) -> str:
    """A recording of `--record` knows its subject, which its file's or folder's name may not."""
    is_own = any(folders.is_recording_folder(Path(source)) for source in job.sources[:1])
    unnamed = job.name == "signals" or (is_own and job.name == folders.stem(job.sources[0]))
    return recording.name if unnamed else job.name


def _spans(trace: Trace, table: list[Marker] | None) -> dict[str, Floats]:
    """The time under each label. The trace gains notices on what is left out."""
    markers = trace.markers
    if table is not None:
        markers = [*table, *(marker for marker in markers if is_paced(marker.label))]
    spans = labelled_spans([one for one in markers if not is_bad(one.label)], trace.duration)
    if table is not None and all(map(is_paced, spans)) and not len(trace.bad):
        trace.notices.append(
            f"No span of the table lies within the recording's {trace.duration:g} s. "
            "Its times must be seconds since the first sample."
        )
    if len(trace.bad):
        trace.notices.append(_bad_notice(trace))
    return spans


def _draw(trace: Trace, spans: dict[str, Floats], scalograms: dict[str, Scalogram]) -> "Drawn":
    from rtsync.analysis.report.page import draw_record

    with _DRAWING:
        return draw_record(trace, spans, scalograms)


def _trace(job: Job, notify: Notify | None = None) -> tuple[Trace, list[Marker] | None]:
    """The recording through the engine, and the spans of its table if it has one."""
    with closing(_open(job)) as feed:
        settings, table = job.settings, _read_span_table(job, feed.info)
        if feed.info.preset and not job.preset_given:
            settings = Settings(**settings.departures() | {"preset": feed.info.preset})
        marks = [*read_marks(job.sources), *job.marks]
        marks += [one for one in table or () if is_bad(one.label)]
        if notify:
            warm_up(notify)
        return run_engine(feed, settings, job.duration, marks), table


def _open(job: Job) -> Feed:
    if job.data is not None:
        return file_reader().open_data(job.data, job.choice, job.name)
    # Opening these would first wait for devices.
    if driver_name(job.sources[0]) not in ("lsl", "ble"):
        feed = open_feed(job.sources, job.choice)
        if not feed.info.live:
            return feed
        feed.close()
    raise InputError(
        f"{job.sources[0]} is live, and analyze reads recordings. "
        "Record it with rtsync monitor, then analyze its signals.xdf."
    )


def _read_span_table(job: Job, recording: FeedInfo) -> list[Marker] | None:
    if job.span_table is None:
        return None
    spans = file_reader().read_spans(job.span_table, recording)
    return [replace(span, duration=np.inf) if span.duration is None else span for span in spans]


def _bad_notice(trace: Trace) -> str:
    labels = [*dict.fromkeys(printable(one.label) for one in trace.markers if is_bad(one.label))]
    seconds, count = float(np.ptp(trace.bad, axis=1).sum()), len(trace.bad)
    return (
        f"Left out as bad: {round(seconds, 1):g} s in {count} stretch{'es' * (count > 1)}, "
        f"labelled {', '.join(labels[:5])}{', ...' * (len(labels) > 5)}."
    )
