"""`rtsync.analyze`: one subject, from its files to its results."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from rtsync.analysis import folders
from rtsync.analysis.results import evaluate
from rtsync.analysis.spans import is_paced, labelled_spans
from rtsync.analysis.tables import episode_rows, subject_tables
from rtsync.analysis.trace import Trace, run_engine
from rtsync.arrays import Floats
from rtsync.config import Channels, Config
from rtsync.engine.monitor import warm_up
from rtsync.errors import InputError
from rtsync.settings import Settings, Surrogate
from rtsync.sources.contract import Choice, Marker
from rtsync.sources.registry import driver_name, open_feed
from rtsync.tables.span_table import read_spans
from rtsync.text import printable

Source = str | os.PathLike[str]
Notify = Callable[[str], None]


@dataclass(frozen=True)
class Episode:
    """n beats in m breaths, from `start` to `end` seconds."""

    method: str
    n: int
    m: int
    start: float
    end: float
    index: float


@dataclass(frozen=True)
class Analysis:
    """The results of one subject. `summary` is what summary.json holds."""

    summary: dict[str, Any] = field(repr=False)
    episodes: list[Episode]
    folder: Path | None = None
    report: Path | None = None


def cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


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
    others: Sequence[Floats] = ()  # other subjects' R-R intervals
    threads: int = field(default_factory=cores)


def analyze(
    source: Source | Sequence[Source],
    out: Source | None = None,
    *,
    ecg: str | int | None = None,
    resp: str | int | None = None,
    pulse: str | int | None = None,
    beats: str | int | None = None,
    rate: float | None = None,
    settings: Settings | Mapping[str, Any] | Source | None = None,
    surrogates: int | None = None,
    surrogate: Surrogate | None = None,
    seed: int | None = None,
    spans: Source | None = None,
    duration: float | None = None,
    subject: str | None = None,
    report: bool = True,
) -> Analysis:
    """Analyse one subject: a file, or several files that start at the same moment.

    With `out`, the results are also written to `out/STEM/`. `settings` is a `Settings`, its tables
    as a mapping, or a TOML file. The other keywords are the options of `rtsync analyze`.
    """
    several = isinstance(source, Sequence) and not isinstance(source, str)
    sources = tuple(map(os.fspath, source if several else [source]))  # type: ignore[arg-type]
    if not sources:
        raise InputError("No recording was given. Name a file, or sim:SCENARIO.")
    if isinstance(settings, str | os.PathLike):
        config = Config.load(os.fspath(settings))
    else:
        config = Config(**dict(settings or {}))
    config = with_chance(config, surrogates, surrogate, seed)
    require_cohort(config, 1)
    name = subject or folders.stem(sources[0])
    job = Job(
        sources=sources,
        name=name,
        choice=config.choice(channel_choices(ecg, resp, pulse, beats, rate)),
        settings=config.settings,
        folder=None if out is None else folders.choose_folder(Path(out), name, sources, ()),
        report=report,
        spans=None if spans is None else Path(spans),
        duration=config.overridden(duration=duration).duration,
    )
    return run_job(job)


def channel_choices(*choices: str | float | None) -> Channels:
    """The ECG, breathing, pulse and beats channels and the rate, checked."""
    return Config(channels=dict(zip(Channels.model_fields, choices, strict=True))).channels


def with_chance(config: Config, count: int | None, kind: str | None, seed: int | None) -> Config:
    given = {"count": count, "surrogate": kind, "seed": seed}
    chosen = {name: value for name, value in given.items() if value is not None}
    return config.overridden(chance=config.chance.model_dump() | chosen)


def require_cohort(settings: Settings, subjects: int) -> None:
    if settings.chance.surrogate == "subjects" and settings.chance.count and subjects < 2:
        raise InputError(
            "The surrogate 'subjects' needs a cohort. Give rtsync analyze several files, "
            "or choose rotation, shuffle or fourier."
        )


def run_job(job: Job, notify: Notify | None = None) -> Analysis:
    """`notify` is told if the engine has to be compiled first."""
    if job.folder is not None:
        folders.check_folder(job.folder)
    table = _read_span_table(job)
    trace = _trace(job, notify)
    markers = trace.markers
    if table is not None:
        markers = [*table, *(marker for marker in markers if is_paced(marker.label))]
    spans = labelled_spans(markers, trace.duration)
    if table is not None and all(map(is_paced, spans)):
        trace.notices.append(
            f"No span of the table lies within the recording's {trace.duration:g} s. "
            "Its times must be seconds since the first sample."
        )
    # Every recording of `--record` has this stem, and its driver names it after its folder.
    name = trace.info.name if job.name == "signals" else job.name
    results = evaluate(trace, printable(name), spans, job.others, job.threads)
    summary = results.summary
    summary["sources"] = [printable(Path(source).name) for source in job.sources]
    episodes = [Episode(*row) for row in episode_rows(trace)]
    if job.folder is None:
        return Analysis(summary, episodes)
    texts = subject_tables(results)
    if job.report:
        from rtsync.analysis.report.page import render

        texts[folders.REPORT] = render(results)
    summary["source_id"] = folders.fingerprint(job.sources)
    summary["files"] = [folders.SUMMARY, *texts]
    folders.write_folder(job.folder, summary, texts)
    report = job.folder / folders.REPORT if job.report else None
    return Analysis(summary, episodes, job.folder, report)


def read_intervals(job: Job) -> Floats:
    """The subject's R-R intervals, to serve as a surrogate for others."""
    series = _trace(job).series
    intervals: Floats = np.diff(series.beats)[series.beat_joined[1:]]
    return intervals


def _trace(job: Job, notify: Notify | None = None) -> Trace:
    refusal = InputError(
        f"{job.sources[0]} is live, and analyze reads recordings. "
        "Record it with rtsync monitor, then analyze its signals.xdf."
    )
    # Opening LSL would first wait for streams.
    if driver_name(job.sources[0]) == "lsl":
        raise refusal
    with closing(open_feed(job.sources, job.choice)) as feed:
        if feed.info.live:
            raise refusal
        if notify:
            warm_up(notify)
        return run_engine(feed, job.settings, job.duration)


def _read_span_table(job: Job) -> list[Marker] | None:
    if job.spans is None:
        return None
    spans = read_spans(str(job.spans).replace("{stem}", folders.stem(job.sources[0])))
    return [replace(span, duration=np.inf) if span.duration is None else span for span in spans]
