"""Fills the report's template."""

import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from rtsync.analysis import wording
from rtsync.analysis.measuring import normal_beats
from rtsync.analysis.ratios import by_ratio, covered, transitions
from rtsync.analysis.report import canvas, courses, distributions, interaction, synchrograms
from rtsync.analysis.report.paragraph import SURROGATES, methods_paragraph
from rtsync.analysis.results import Results
from rtsync.analysis.spans import pacer_warnings
from rtsync.analysis.trace import Trace
from rtsync.analysis.wavelets import Coherence, Scalogram, coherence, real_bands
from rtsync.arrays import Floats
from rtsync.coupling import words as coupling_words
from rtsync.methods import BY_NAME
from rtsync.sections import Section
from rtsync.series.intervals import total
from rtsync.settings import Settings

MOST_ROWS = 100  # in any table; the CSV files have the rest
NEAR = 0.25  # beats a breath


class Drawn(NamedTuple):
    figures: dict[str, str]
    coherence: Coherence | None


@cache
def environment(*packages: str) -> Environment:
    """For the report's templates, and those of any other packages."""
    loaders = [PackageLoader(package, "templates") for package in (*packages, __package__)]
    made = Environment(
        loader=ChoiceLoader(loaders),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.filters |= {
        "percent": wording.percent,
        "p": wording.p_value,
        "p_is": wording.p_is,
        "length_of_time": wording.length,
        "outcome": wording.outcome,
        "verdict": wording.verdict,
        "number": _number,
        "ms": lambda seconds: "–" if seconds is None else coupling_words.milliseconds(seconds),
        "unbroken": _unbroken,
        "commonest": wording.commonest_ratio,
    }
    return made


def draw_record(trace: Trace, spans: dict[str, Floats], scalograms: dict[str, Scalogram]) -> Drawn:
    """The figures that need no surrogate's result, and so can be drawn while those run."""
    series, ratio = trace.series, _main_ratio(trace)
    beats = len(series.beats) > 1
    breathes = "resp" in trace.info.rates and len(trace.usable) > 0
    found = None
    if breathes:
        found = coherence(series, normal_beats(series), trace.usable, trace.settings.chance.count)
        found = found if len(found.frequencies) > 1 else None
    varies = np.isfinite(trace.breaths.rsa).any() or np.isfinite(trace.course.rmssd).any()
    figures = _draw(
        timeline=(True, lambda: synchrograms.timeline(trace, spans)),
        heart_over_breathing=(breathes, lambda: interaction.heart_over_breathing(trace)),
        variability=(varies, lambda: interaction.variability(trace)),
        synchrograms=(breathes, lambda: synchrograms.synchrograms(trace)),
        whole_synchrogram=(
            breathes and synchrograms.is_long(trace),
            lambda: synchrograms.whole_synchrogram(trace),
        ),
        indices=(trace.methods and len(trace.usable), lambda: courses.indices(trace)),
        rates=(beats, lambda: courses.rates(trace)),
        relative_phase=(breathes and ratio, lambda: courses.relative_phase(trace, *(ratio or ()))),
        scalograms=(beats, lambda: courses.scalograms(trace, scalograms)),
        excerpt=(any(map(len, trace.excerpt.samples.values())), lambda: courses.excerpt(trace)),
        quality=(trace.quality, lambda: courses.quality(trace)),
    )
    return Drawn(figures, found)


def render(results: Results, early: Drawn | None = None) -> str:
    """`early` is what `draw_record` gave, if it has been called."""
    trace, summary = results.trace, results.summary
    figures, found = early or draw_record(trace, results.spans, results.scalograms)
    tested = any(len(verdict.surrogates) for verdict in results.verdicts.values())
    fitted = any(direction["curve"] for direction in summary.get("coupling", {}).values())
    has_ratio = "synchrograms" in figures and np.isfinite(trace.course.ratio).any()
    figures = figures | _draw(
        coupling=(fitted, lambda: interaction.coupling_functions(summary)),
        coherence=(found, lambda: interaction.coherence(found, summary["breath_rate"])),  # type: ignore[arg-type]
        surrogates=(tested, lambda: distributions.surrogates(results)),
        ratios=(has_ratio, lambda: distributions.ratios(results)),
    )
    paragraph, references = methods_paragraph(summary)
    return (
        environment()
        .get_template("report.html")
        .render(
            summary=summary,
            settings=trace.settings,
            trace=trace,
            wording=wording,
            coupling_words=coupling_words,
            courses=courses,
            figures=figures,
            coherence=_coherence_peak(found),
            long=synchrograms.is_long(trace),
            moment=canvas.clock if trace.duration > canvas.LONG else "{:.0f} s".format,
            methods=BY_NAME,
            ratio=_main_ratio(trace),
            ratio_methods=synchrograms.ratio_methods(trace),
            ratio_rows=_ratio_rows(trace),
            transitions={name: transitions(own) for name, own in trace.episodes.items()},
            pacer_warnings=pacer_warnings(results.spans),
            setting_rows=_setting_rows(trace.settings),
            span_colours=dict(zip(results.spans, canvas.SPAN_COLOURS, strict=False)),
            names=courses.SIGNAL_NAMES | courses.RATE_NAMES,
            bands=real_bands(trace.settings.time_scale),
            surrogate=SURROGATES[trace.settings.chance.surrogate],
            paragraph=paragraph,
            references=references,
            most_rows=MOST_ROWS,
            near=NEAR,
        )
    )


def _draw(**makers: tuple[object, Callable[[], Figure]]) -> dict[str, str]:
    """Each figure for which there is something to draw."""
    with canvas.style():
        return {name: canvas.embedded(make()) for name, (wanted, make) in makers.items() if wanted}


def _coherence_peak(found: Coherence | None) -> Mapping[str, float | None] | None:
    if found is None:
        return None
    frequency, value, level = (float(column[np.argmax(found.values)]) for column in found)
    return {"frequency": frequency, "value": value, "level": None if np.isnan(level) else level}


def _main_ratio(trace: Trace) -> tuple[int, int] | None:
    """The first method's longest-held ratio, or else the whole number nearest the usual one."""
    for method in synchrograms.ratio_methods(trace)[:1]:
        if groups := by_ratio(trace.episodes[method.name]).values():
            longest = max(groups, key=lambda own: total(covered(own)))
            return int(longest["n"][0]), int(longest["m"][0])
    seen = trace.course.ratio[np.isfinite(trace.course.ratio)]
    return (max(round(np.median(seen)), 1), 1) if len(seen) else None


def _ratio_rows(trace: Trace) -> list[dict[str, Any]]:
    return [
        {
            "method": method.title,
            "ratio": ratio,
            "episodes": len(own),
            "seconds": total(covered(own)),
            # The course has a row a second.
            "near": int(np.sum(abs(trace.course.ratio - own["n"][0] / own["m"][0]) <= NEAR)),
        }
        for method in synchrograms.ratio_methods(trace)
        for ratio, own in by_ratio(trace.episodes[method.name]).items()
    ]


def _setting_rows(settings: Settings) -> list[dict[str, Any]]:
    """A value counts as changed if it is not the preset's."""
    rows = []
    tables = [("", settings, Settings(preset=settings.preset))]
    for prefix, own, usual in tables:
        for key, field in type(own).model_fields.items():
            name, value = f"{prefix}{field.alias or key}", getattr(own, key)
            if isinstance(value, Section):
                tables.append((f"{name}.", value, getattr(usual, key)))  # type: ignore[arg-type]
            elif name != "version":
                changed = value != getattr(usual, key)
                rows.append(
                    {"name": name, "value": value, "changed": changed, "meaning": field.description}
                )
    return rows


def _unbroken(text: str) -> str:
    """Keep a number on one line with its unit, and p with its value."""
    return re.sub(r"(?<=\d) (?=%|m?s\b|min|h\b)|(?<=\bp) (?=[=<])|(?<=[=<]) ", "\u00a0", text)


def _number(value: float | None, digits: int = 1, scale: float = 1) -> str:
    return "–" if value is None else f"{value * scale:.{digits}f}"
