"""Fills the report's template."""

import re
from collections.abc import Callable
from typing import Any

import matplotlib.style
import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from rtsync.analysis import wording
from rtsync.analysis.ratios import by_ratio, covered, transitions
from rtsync.analysis.report import canvas, courses, distributions, synchrograms
from rtsync.analysis.results import Results
from rtsync.analysis.spans import pacer_warnings
from rtsync.analysis.tables import episode_rows
from rtsync.analysis.trace import Trace
from rtsync.analysis.wavelets import BANDS
from rtsync.sections import Section
from rtsync.series.intervals import total
from rtsync.settings import Settings

MOST_ROWS = 100  # in any table; the CSV files have the rest
NEAR = 0.25  # beats a breath


def render(results: Results) -> str:
    trace, summary = results.trace, results.summary
    long = trace.duration > canvas.LONG
    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "percent": wording.percent,
        "p": wording.p_value,
        "length_of_time": wording.length,
        "outcome": wording.outcome,
        "moment": canvas.clock if long else "{:.0f} s".format,
        "number": _number,
        "unbroken": _unbroken,
        "commonest": wording.commonest_ratio,
    }
    ratio = _main_ratio(results)
    return environment.get_template("report.html").render(
        summary=summary,
        settings=trace.settings,
        headline=wording.headline(summary),
        findings=wording.findings(summary),
        faults=wording.signal_faults(summary),
        figures=_figures(results, ratio),
        long=long,
        ratio=ratio,
        ratio_rows=_ratio_rows(trace),
        transitions={method: transitions(found) for method, found in trace.episodes.items()},
        episodes=episode_rows(trace),
        markers=trace.markers,
        notices=trace.notices,
        pacer_warnings=pacer_warnings(results.spans),
        setting_rows=_setting_rows(trace.settings),
        span_colours=dict(zip(results.spans, canvas.SPAN_COLOURS, strict=False)),
        names=canvas.NAMES | courses.SIGNAL_NAMES | courses.RATE_NAMES,
        colours=canvas.COLOURS,
        bands=BANDS,
        most_rows=MOST_ROWS,
        near=NEAR,
    )


def _figures(results: Results, ratio: tuple[int, int] | None) -> dict[str, str]:
    """Each figure for which there is something to draw."""
    trace = results.trace
    beats = len(trace.series.beats) > 1
    breathes = trace.main_method == "synchrogram" and results.summary["usable"] > 0
    tested = any(len(verdict.surrogates) for verdict in results.verdicts.values())
    has_ratio = bool(np.isfinite(trace.course.ratio).any())
    makers: dict[str, tuple[object, Callable[[], Figure]]] = {
        "timeline": (True, lambda: synchrograms.timeline(results)),
        "synchrograms": (breathes, lambda: synchrograms.synchrograms(trace)),
        "whole": (
            breathes and trace.duration > canvas.LONG,
            lambda: synchrograms.whole_synchrogram(trace),
        ),
        "surrogates": (tested, lambda: distributions.surrogates(results)),
        "indices": (results.verdicts, lambda: courses.indices(trace)),
        "rates": (beats, lambda: courses.rates(trace)),
        "ratios": (breathes and has_ratio, lambda: distributions.ratios(results)),
        "relative_phase": (
            breathes and ratio,
            lambda: courses.relative_phase(trace, *(ratio or ())),
        ),
        "rsa": (np.isfinite(trace.breaths.rsa).any(), lambda: courses.rsa(trace)),
        "scalograms": (beats, lambda: courses.scalograms(results)),
        "excerpt": (any(map(len, trace.excerpt.samples.values())), lambda: courses.excerpt(trace)),
        "quality": (trace.quality, lambda: courses.quality(trace)),
    }
    # A style that the user has set for their own plots must not change the report.
    with matplotlib.style.context("default"):
        return {name: canvas.embedded(make()) for name, (wanted, make) in makers.items() if wanted}


def _main_ratio(results: Results) -> tuple[int, int] | None:
    """The ratio that was locked longest, or else the whole number nearest the usual one."""
    for method in ("synchrogram", "lambda"):
        if (result := results.summary["methods"].get(method)) and result["by_ratio"]:
            n, m = wording.commonest_ratio(result).split(":")
            return int(n), int(m)
    seen = results.trace.course.ratio[np.isfinite(results.trace.course.ratio)]
    return (max(round(np.median(seen)), 1), 1) if len(seen) else None


def _ratio_rows(trace: Trace) -> list[dict[str, Any]]:
    return [
        {
            "method": method,
            "ratio": ratio,
            "episodes": len(own),
            "seconds": total(covered(own)),
            # The course has a row a second.
            "near": int(np.sum(abs(trace.course.ratio - own["n"][0] / own["m"][0]) <= NEAR)),
        }
        for method, found in trace.episodes.items()
        if method != "slow_wave"
        for ratio, own in by_ratio(found).items()
    ]


def _setting_rows(settings: Settings) -> list[dict[str, Any]]:
    rows = []
    for attribute, table in Settings.model_fields.items():
        if isinstance(section := getattr(settings, attribute), Section):
            rows += [
                {
                    "name": f"{table.alias or attribute}.{key}",
                    "value": getattr(section, key),
                    "changed": getattr(section, key) != field.default,
                    "meaning": field.description,
                }
                for key, field in type(section).model_fields.items()
            ]
    return rows


def _unbroken(text: str) -> str:
    """Keep a number on one line with its unit, and p with its value."""
    return re.sub(r"(?<=\d) (?=%|s\b|min|h\b)|(?<=\bp) (?==)|(?<==) ", "\u00a0", text)


def _number(value: float | None, digits: int = 1, scale: float = 1) -> str:
    return "–" if value is None else f"{value * scale:.{digits}f}"
