"""`rtsync.analyze`: one subject, from its files or arrays to its results."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rtsync.analysis import folders
from rtsync.analysis.job import Job, Notify, examine, write_up
from rtsync.analysis.log import Episode
from rtsync.analysis.outcome import Analysis
from rtsync.analysis.stamps import Stamps, digest
from rtsync.analysis.tables import series_tables
from rtsync.config import Channels, Config
from rtsync.errors import InputError
from rtsync.settings import Settings, Surrogate
from rtsync.sources.contract import Marker

__all__ = ["Analysis", "Episode", "analyze"]
Source = str | os.PathLike[str]


def analyze(
    source: Source | Sequence[Source] | Any,
    out: Source | None = None,
    *,
    ecg: str | int | None = None,
    resp: str | int | None = None,
    pulse: str | int | None = None,
    beats: str | int | None = None,
    rate: float | Mapping[str, float] | None = None,
    preset: str | None = None,
    settings: Settings | Mapping[str, Any] | Source | None = None,
    surrogates: int | None = None,
    surrogate: Surrogate | None = None,
    seed: int | None = None,
    spans: Source | None = None,
    markers: Sequence[Marker | tuple[float, str] | tuple[float, str, float | None]] = (),
    duration: float | None = None,
    subject: str | None = None,
    report: bool = True,
) -> Analysis:
    """Analyse one subject: a file, several that start together, or signals in memory.

    Those are a DataFrame, a mapping of arrays or an MNE Raw. `rate` is in Hz: one for all, or one
    for each key or file. `markers`, each `(t, label)` or `(t, label, duration)`, join the
    recording's own. With `out`, the results are also written to `out/STEM/`. `settings` is a
    `Settings`, its tables as a mapping, or a TOML file. The other keywords are the options of
    `rtsync analyze`.
    """
    sources = _sources(source)
    if isinstance(settings, str | os.PathLike):
        config = Config.load(os.fspath(settings))
    else:
        config = Config(**dict(settings or {}))
    preset_given = names_preset(config, preset)
    config = with_chance(config, surrogates, surrogate, seed)
    config = config.overridden(duration=duration, preset=preset)
    require_cohort(config, 1)
    name = subject or (folders.stem(sources[0]) if sources else "data")
    identity = sources or (f"data:{name}",)
    job = Job(
        sources=sources,
        data=None if sources else source,
        name=name,
        choice=config.choice(channel_choices(ecg, resp, pulse, beats, rate)),
        settings=config.settings,
        preset_given=preset_given,
        folder=None if out is None else folders.choose_folder(Path(out), name, identity),
        report=report,
        spans=None if spans is None else Path(spans),
        marks=[_marker(one) for one in markers],
        duration=config.duration,
    )
    return run_job(job, named=bool(subject))


def run_job(job: Job, notify: Notify | None = None, named: bool = True) -> Analysis:
    folder, stamp = job.folder, None
    if folder is not None:
        folders.check_folder(folder)
        stamp = Stamps().of(job)
    results, drawing = examine(job, notify)
    tables = series_tables(results.trace)
    if folder is not None:
        identity = job.sources or (f"data:{job.name}",)
        if not (job.sources or named):
            # Only what is in them tells nameless arrays apart.
            identity = (digest(results.trace.series.beats.tolist()),)
            folder = folders.choose_folder(folder.parent, job.name, identity)
        write_up(job, results, drawing).save(folder, identity, stamp)
    report = folder / folders.REPORT if folder and job.report else None
    analysis = Analysis(results.summary, results.trace.listed, folder, report)
    return analysis.holding(tables, results.spans)


def channel_choices(*choices: Any) -> Channels:
    """The ECG, breathing, pulse and beats channels and the rate, checked."""
    return Config(channels=dict(zip(Channels.model_fields, choices, strict=True))).channels


def names_preset(config: Config, preset: str | None) -> bool:
    """Whether the user chose one, in a freshly loaded `config` or beside it."""
    return preset is not None or "preset" in config.model_fields_set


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


def _sources(source: Any) -> tuple[str, ...]:
    """Empty for signals in memory."""
    named = source if isinstance(source, Sequence) and not isinstance(source, str) else [source]
    if source is None or not named:
        raise InputError("No recording was given. Name a file, or sim:SCENARIO.")
    if all(isinstance(one, str | os.PathLike) for one in named):
        return tuple(map(os.fspath, named))
    return ()


def _marker(given: Any) -> Marker:
    try:
        one = given if isinstance(given, Marker) else Marker(*given)
        mark = Marker(float(one.t), one.label.strip(), one.duration and float(one.duration))
        if abs(mark.t) < float("inf") and (mark.duration or 0) >= 0:
            return mark
    except (TypeError, ValueError, AttributeError):
        pass
    raise InputError(f"A marker is (t, label) or (t, label, duration), in seconds, not {given!r}.")
