"""The summary of one recording: for all of it, and for each labelled span."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import rtsync
from rtsync.analysis.measuring import Measuring, normal_beats
from rtsync.analysis.spans import follows_heart, is_paced, pacer_warnings
from rtsync.analysis.trace import Trace
from rtsync.analysis.wavelets import BANDS, Scalogram, scalogram
from rtsync.arrays import Floats
from rtsync.chance.significance import Verdict, assess
from rtsync.presets import implausible

SUMMARY_VERSION = 1
Summary = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Results:
    trace: Trace
    spans: dict[str, Floats]
    scalograms: dict[str, Scalogram]
    verdicts: dict[str, Verdict]
    summary: Summary


def evaluate(
    trace: Trace,
    subject: str,
    spans: dict[str, Floats],
    scalograms: dict[str, Scalogram],
    others: Sequence[Floats],
    threads: int,
) -> Results:
    settings = trace.settings
    test = partial(
        assess, trace.series, settings, settings.chance.count, others=others, threads=threads
    )
    verdicts = test()
    measuring, warnings = Measuring(trace, scalograms), _warnings(trace)
    summary = {
        "version": SUMMARY_VERSION,
        "rtsync": rtsync.__version__,
        "subject": subject,
        "channels": dict(trace.info.labels),
        "beats_from": trace.info.beats_from,
        "preset": settings.preset,
        **measuring.part(np.array([[0.0, trace.duration]]), verdicts),
        "spans": {
            label: {
                "paced": is_paced(label),
                "follows_heart": follows_heart(label),
                **measuring.part(within, test(within=within), is_paced(label)),
            }
            for label, within in spans.items()
        },
        "quality": _quality_seconds(trace),
        "warnings": warnings,
        "notices": [*dict.fromkeys([*warnings, *trace.notices, *pacer_warnings(spans)])],
        "settings": settings.model_dump(mode="json"),
    }
    return Results(
        trace=trace,
        spans=spans,
        scalograms=scalograms,
        verdicts=verdicts,
        summary=_rounded(summary),
    )


def _warnings(trace: Trace) -> list[str]:
    """Reasons to doubt every number."""
    series = trace.series
    periods = (np.diff(series.beats)[series.beat_joined[1:]], trace.breaths.period)
    known = [own[np.isfinite(own)] for own in periods]
    heart, breath = (60 / float(np.median(own)) if len(own) >= 5 else None for own in known)
    return [*filter(None, [implausible(heart, breath, trace.settings.preset), *trace.info.doubts])]


def rate_scalograms(trace: Trace) -> dict[str, Scalogram]:
    series = trace.series
    rhythms = {"heart_rate": (series.beats, series.beat_joined, normal_beats(series), "II")}
    if "resp" in trace.info.rates:
        # A rate that is read once a breath cannot vary at the frequency of breathing.
        rhythms["breath_rate"] = (series.breaths, series.breath_joined, series.breath_joined, "III")
    return {
        name: scalogram(times, joined, trusted, trace.duration, BANDS[band][1], series.time_scale)
        for name, (times, joined, trusted, band) in rhythms.items()
    }


def _quality_seconds(trace: Trace) -> dict[str, dict[str, float]]:
    seconds: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for span in trace.quality:
        seconds[span.signal][span.state] += span.end - span.start
    return seconds


def _rounded(value: Any) -> Any:
    """Strict JSON, without the digits that mean nothing."""
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, float):
        return float(f"{value:.9g}") if np.isfinite(value) else None
    return value
