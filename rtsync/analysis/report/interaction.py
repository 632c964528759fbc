"""Figures of how heart and breath act on each other, locked or not."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullLocator

from rtsync.analysis.measuring import normal_beats
from rtsync.analysis.report import canvas
from rtsync.analysis.report.canvas import GREY, INK, SPAN_COLOURS
from rtsync.analysis.results import Summary
from rtsync.analysis.trace import Trace
from rtsync.analysis.wavelets import Coherence
from rtsync.arrays import Floats
from rtsync.coupling.words import COLOUR, TITLES

_SHOWN = 75.0  # an adult's seconds of heart rate over breathing
_AXES = {
    "breath_to_heart": (
        "Breathing phase (cycles)",
        "R-R interval\nless its mean (ms)",
        1000,
        -np.inf,
    ),
    "heart_to_breath": (
        "Heart phase (cycles from a beat)",
        "Breaths starting, more\nthan evenly (%)",
        100,
        -100,
    ),
}


def heart_over_breathing(trace: Trace) -> Figure:
    """The middle of the longest usable stretch, so that nobody chose it for its looks."""
    series, half = trace.series, _SHOWN / 2 / trace.settings.time_scale
    first, last = trace.usable[np.argmax(np.diff(trace.usable))]
    start, end = max(first, (first + last) / 2 - half), min(last, (first + last) / 2 + half)
    rr = np.diff(series.beats, prepend=np.nan)
    shown = (series.beats > start) & (series.beats <= end)
    rates = np.where(normal_beats(series), 60 / rr, np.nan)[shown]
    figure, [axes] = canvas.stacked([1.6])
    times = np.linspace(start, end, 600)
    wave = 0.5 + 0.45 * np.cos(2 * np.pi * series.phase_at(times))
    place = axes.get_xaxis_transform()
    axes.fill_between(times, wave, transform=place, color=GREY, alpha=0.5, lw=0, label="Breathing")
    middles = (series.beats - rr / 2)[shown]
    axes.plot(middles, rates, ".-", color=INK, linewidth=1, markersize=4, label="Heart rate")
    # Without a least range, the steadiest heart would seem to swing wildly.
    low, high = axes.get_ylim()
    spare = max(0.05 * (low + high) / 2 - (high - low), 0) / 2
    axes.set(ylabel="Beats\na minute", ylim=(low - spare, high + spare))
    canvas.legend_above(axes)
    canvas.time_axis([axes], start, end, long=False)
    return figure


def variability(trace: Trace) -> Figure:
    course, breaths = trace.course, trace.breaths
    figure, [axes] = canvas.stacked([1.7])
    for times, values, colour, label in (
        (breaths.t, breaths.rsa, GREY, "RSA of each breath"),
        (course.t, course.rmssd, INK, "RMSSD"),
        (course.t, course.breath_to_heart, COLOUR, "Breath to heart, as the monitor shows it"),
    ):
        if np.isfinite(values).any():
            canvas.line(axes, times, 1000 * values, colour, label)
    axes.set(ylabel="Milliseconds", ylim=(0, None))
    canvas.legend_above(axes)
    return canvas.whole_time(figure, [axes], trace.duration)


def coupling_functions(summary: Summary) -> Figure:
    figure, panels = canvas.side_by_side(len(_AXES), 2.1)
    for axes, (name, (across, up, unit, least)) in zip(panels, _AXES.items(), strict=True):
        axes.axhline(0, color=INK, linewidth=0.6)
        for part, colour in zip(summary["spans"].values(), SPAN_COLOURS, strict=False):
            if (own := part["coupling"][name])["p"] is not None:
                axes.plot(*_closed(own["curve"], unit), color=colour, linewidth=1)
        if (whole := summary["coupling"][name])["curve"]:
            _with_band(axes, *_closed(whole["curve"], unit), 2 * unit * whole["curve_error"])
        # Two harmonics overshoot a sharp peak, but no breaths at all is the least there can be.
        axes.set_ylim(max(axes.get_ylim()[0], least), None)
        axes.set(xlabel=across, ylabel=up, xlim=(0, 1), xticks=(0, 0.25, 0.5, 0.75, 1))
        axes.set_title(TITLES[name], fontsize=11)
    return figure


def coherence(found: Coherence, breath_rate: float | None) -> Figure:
    figure, [axes] = canvas.stacked([1.7])
    if np.isfinite(found.levels).any():
        axes.fill_between(found.frequencies, found.levels, color=GREY, lw=0, label="Chance")
    axes.plot(found.frequencies, found.values, color=COLOUR, linewidth=2, label="Coherence")
    if breath_rate:
        axes.axvline(breath_rate / 60, color=INK, ls=":", linewidth=1, label="Mean breathing rate")
    axes.set(xscale="log", xlabel="Frequency (Hz)", ylabel="Phase\ncoherence", ylim=(0, 1.02))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.margins(x=0)
    canvas.legend_above(axes)
    return figure


def _closed(curve: list[float], unit: float) -> tuple[Floats, Floats]:
    """A whole cycle, smoothly: the curve has so few harmonics that its points hold all of it."""
    values = np.fft.irfft(np.fft.rfft(curve), 4 * len(curve)) * 4 * unit
    return np.linspace(0, 1, len(values) + 1), np.append(values, values[0])


def _with_band(axes: Axes, phases: Floats, values: Floats, reach: float) -> None:
    axes.fill_between(phases, values - reach, values + reach, color=COLOUR, alpha=0.25, lw=0)
    axes.plot(phases, values, color=COLOUR, linewidth=2.2)
