"""The numbers of one recording: for all of it, and for each labelled span."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import rtsync
from rtsync.analysis.ratios import by_ratio, covered, transitions
from rtsync.analysis.spans import follows_heart, is_paced, pacer_warnings
from rtsync.analysis.trace import Trace
from rtsync.analysis.wavelets import BANDS, Scalogram, scalogram
from rtsync.arrays import Flags, Floats
from rtsync.chance.significance import Verdict, assess
from rtsync.chance.usable import usable_time
from rtsync.series import Series
from rtsync.series.intervals import contains, overlap, total

SUMMARY_VERSION = 1
NO_SIGNAL = "There was no time in which both of this method's signals were usable."
Summary = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Results:
    trace: Trace
    spans: dict[str, Floats]
    scalograms: dict[str, Scalogram]
    verdicts: dict[str, Verdict]
    summary: Summary


def evaluate(
    trace: Trace, subject: str, spans: dict[str, Floats], others: Sequence[Floats], threads: int
) -> Results:
    settings = trace.settings
    test = partial(
        assess, trace.series, settings, settings.chance.count, others=others, threads=threads
    )
    scalograms, verdicts = _scalograms(trace), test()
    whole = np.array([[0.0, trace.duration]])
    summary = {
        "version": SUMMARY_VERSION,
        "rtsync": rtsync.__version__,
        "subject": subject,
        "channels": dict(trace.info.labels),
        **_part(trace, whole, verdicts, scalograms),
        "spans": {
            label: {
                "paced": is_paced(label),
                "follows_heart": follows_heart(label),
                **_part(trace, within, test(within=within), scalograms),
            }
            for label, within in spans.items()
        },
        "quality": _quality_seconds(trace),
        "notices": [*trace.notices, *pacer_warnings(spans)],
        "settings": settings.model_dump(mode="json"),
    }
    return Results(
        trace=trace,
        spans=spans,
        scalograms=scalograms,
        verdicts=verdicts,
        summary=_rounded(summary),
    )


def normal_beats(series: Series) -> Flags:
    """Beats that end an interval with no ectopic beat at either end."""
    return series.beat_joined & ~series.ectopic & ~np.roll(series.ectopic, 1)


def _scalograms(trace: Trace) -> dict[str, Scalogram]:
    series = trace.series
    found = {
        "heart_rate": scalogram(
            series.beats, series.beat_joined, normal_beats(series), trace.duration, BANDS["II"][1]
        )
    }
    if "resp" in trace.info.rates:
        # A rate that is read once a breath cannot vary at the frequency of breathing.
        joined = series.breath_joined
        found["breath_rate"] = scalogram(
            series.breaths, joined, joined, trace.duration, BANDS["III"][1]
        )
    return found


def _part(
    trace: Trace, within: Floats, verdicts: dict[str, Verdict], scalograms: dict[str, Scalogram]
) -> Summary:
    series, breaths, course = trace.series, trace.breaths, trace.course
    beats = contains(within, series.beats)
    rr = np.diff(series.beats, prepend=np.nan)[beats & series.beat_joined]
    breathing, seconds = contains(within, breaths.t), contains(within, course.t)
    return {
        "duration": total(within),
        "usable": overlap(usable_time(series, trace.main_method), within),
        "methods": {
            method: _method(trace, method, within, verdicts.get(method))
            for method in trace.episodes
        },
        "beats": int(beats.sum()),
        "ectopic": int(series.ectopic[beats].sum()),
        "breaths": int(breathing.sum()),
        "heart_rate": 60 / _average(rr),
        "breath_rate": 60 / _average(breaths.period[breathing]),
        "rsa": _average(breaths.rsa[breathing], median=True),
        "relative_phase": {
            "plv": _average(course.plv[seconds]),
            "entropy": _average(course.entropy[seconds]),
            "phase_locked": 100 * _average(course.phase_locked[seconds]),
            "frequency_locked": 100 * _average(course.frequency_locked[seconds]),
        },
        "energy": {name: picture.energy(within) for name, picture in scalograms.items()},
    }


def _method(trace: Trace, method: str, within: Floats, verdict: Verdict | None) -> Summary:
    usable = overlap(usable_time(trace.series, method), within)
    episodes = trace.episodes[method]
    inside = [overlap(np.array([span]), within) > 0 for span in episodes[["start", "end"]].tolist()]
    episodes = episodes[np.array(inside, dtype=bool)]
    scale = 100 / usable if usable else np.nan
    verdict = verdict or Verdict(None, note=NO_SIGNAL)
    return {
        "percent": scale * overlap(covered(episodes), within),
        "by_ratio": {
            ratio: scale * overlap(covered(own), within)
            for ratio, own in by_ratio(episodes).items()
        },
        "chance": verdict.chance,
        "p": verdict.p,
        "note": verdict.note,
        "surrogates": len(verdict.surrogates),
        "usable": usable,
        "episodes": len(episodes),
        "transitions": transitions(episodes).total(),
    }


def _quality_seconds(trace: Trace) -> dict[str, dict[str, float]]:
    seconds: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for span in trace.quality:
        seconds[span.signal][span.state] += span.end - span.start
    return seconds


def _average(values: Floats, median: bool = False) -> float:
    known = values[np.isfinite(values)]
    if len(known) == 0:
        return np.nan
    return float(np.median(known) if median else known.mean())


def _rounded(value: Any) -> Any:
    """Strict JSON, without the digits that mean nothing."""
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, float):
        return float(f"{value:.9g}") if np.isfinite(value) else None
    return value
