"""Figures of one quantity or another against time."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rtsync.analysis.indices import indices as index_columns
from rtsync.analysis.log import MARKED_BAD
from rtsync.analysis.report import canvas
from rtsync.analysis.report.canvas import GREY, INK, line, thinned, whole_time
from rtsync.analysis.report.synchrograms import ratio_methods, shade_episodes
from rtsync.analysis.trace import Trace
from rtsync.analysis.wavelets import BANDS, VOICES, Scalogram
from rtsync.series.intervals import contains, merged

SIGNAL_NAMES = {"ecg": "ECG", "resp": "Breathing", "pulse": "Pulse", "beats": "Beats"}
RATE_NAMES = {"heart_rate": "Heart rate", "breath_rate": "Breathing rate"}
DARKEST_SHARE = 40  # percent of beats in one bin of the relative phase
ENERGY_RANGE = 300
_COLUMNS = 750


def indices(trace: Trace) -> Figure:
    columns, detailed = index_columns(trace), [method for method in trace.methods if method.detail]
    figure, panels = canvas.stacked([1.1] * (len(trace.methods) + len(detailed)))
    for axes, method in zip(panels, trace.methods, strict=False):
        threshold = method.threshold(trace.settings)
        line(axes, columns["t"], columns[f"{method.name}_index"].clip(0), method.colour)
        axes.axhline(threshold, color=INK, linestyle="--", linewidth=0.8)
        shade_episodes(axes, trace, method)
        low = max(min(axes.get_ylim()[0], threshold - 0.1), -0.02)
        axes.set(ylabel=method.title, ylim=(low, 1.01))
    for axes, method in zip(panels[len(trace.methods) :], detailed, strict=True):
        line(axes, columns["t"], columns[f"{method.name}_{method.detail}"])
        shade_episodes(axes, trace, method)
        axes.set_ylabel(textwrap.fill(f"{method.title} {method.detail.replace('_', ' ')}", 16))
    return whole_time(figure, panels, trace.duration)


def rates(trace: Trace) -> Figure:
    series, breaths, breathes = trace.series, trace.breaths, "resp" in trace.info.rates
    figure, panels = canvas.stacked([1.1, 1.1, 1.6] if breathes else [1.5])
    rr = np.where(series.beat_joined, np.diff(series.beats, prepend=np.nan), np.nan)
    line(panels[0], series.beats, 60 / rr)
    panels[0].set_ylabel("Beats\na minute")
    if breathes:
        line(panels[1], breaths.t, 60 / breaths.period)
        panels[1].set_ylabel("Breaths\na minute")
        line(panels[2], trace.course.t, trace.course.ratio)
        panels[2].set_ylabel("Frequency ratio\n(beats a breath)")
        low, high = panels[2].get_ylim()
        panels[2].set_ylim(np.floor(low), np.ceil(high))
        panels[2].yaxis.set_major_locator(MaxNLocator(6, integer=True))
        panels[2].grid(axis="y", color=GREY, linewidth=0.6)
        for method in ratio_methods(trace)[:1]:
            shade_episodes(panels[2], trace, method)
    return whole_time(figure, panels, trace.duration)


def relative_phase(trace: Trace, n: int, m: int) -> Figure:
    """Schäfer's figures 13 and 14, at one ratio for the whole record."""
    series, settings, stretches = trace.series, trace.settings.relative_phase, trace.usable
    figure, panels = canvas.stacked([1.1, 1.6, 1.1])
    difference = n * series.phase_at(series.beats) - m * np.arange(len(series.beats))
    difference[~contains(stretches, series.beats)] = np.nan
    known = np.isfinite(difference)
    first = np.searchsorted(series.beats, stretches[:, 0])
    origin = first[(np.searchsorted(stretches[:, 0], series.beats, side="right") - 1).clip(0)]
    line(panels[0], series.beats, difference - difference[origin])
    panels[0].set_ylabel(f"{n}:{m} phase\ndifference (cycles)")

    bins = (difference[known] % 1 * settings.bins).astype(np.int64).clip(max=settings.bins - 1)
    counts = np.vstack([np.zeros(settings.bins), np.eye(settings.bins)[bins].cumsum(axis=0)])
    times = np.linspace(0, trace.duration, _COLUMNS)
    middle = np.searchsorted(series.beats[known], times)
    low, high = ((middle + side * settings.window // 2).clip(0, len(bins)) for side in (-1, 1))
    shares = 100 * (counts[high] - counts[low]).T / np.maximum(high - low, 1)
    shares[:, ~contains(stretches, times)] = np.nan
    canvas.picture(panels[1], shares / DARKEST_SHARE, trace.duration, 1, "Blues")
    panels[1].set_ylabel(f"{n}:{m} relative\nphase (cycles)")

    line(panels[2], trace.course.t, trace.course.plv, INK, "Phase-locking value")
    line(panels[2], trace.course.t, trace.course.entropy, "#E69F00", "Entropy index")
    panels[2].set(ylabel="At the best ratio\nof the moment", ylim=(0, 1.3), yticks=(0, 0.5, 1))
    panels[2].legend(loc="upper right", ncols=2, borderaxespad=0)
    return whole_time(figure, panels, trace.duration)


def scalograms(trace: Trace, pictures: dict[str, Scalogram]) -> Figure:
    figure, panels = canvas.stacked([2.0, 1.5][: len(pictures)], gap=0.25)
    for axes, (name, picture) in zip(panels, pictures.items(), strict=True):
        _scalogram(axes, picture, trace.duration)
        axes.set_ylabel(f"{RATE_NAMES[name]}\nvariation at (Hz)")
    return whole_time(figure, panels, trace.duration)


def quality(trace: Trace) -> Figure:
    signals = [name for name in SIGNAL_NAMES if any(span.signal == name for span in trace.quality)]
    figure, [axes] = canvas.stacked([0.3 * len(signals)])
    colours = {"good": GREY, MARKED_BAD: canvas.MARKED}
    for row, signal in enumerate(signals):
        spans = [span for span in trace.quality if span.signal == signal]
        for colour in (*colours.values(), canvas.UNUSABLE):
            own = [span for span in spans if colours.get(span.state, canvas.UNUSABLE) == colour]
            times = merged([span.start for span in own], [span.end for span in own])
            # The edge keeps a fault of a few seconds visible in a whole night.
            canvas.bars(axes, times, row - 0.3, row + 0.3, color=colour, lw=0.6)
    axes.set_yticks(range(len(signals)), [SIGNAL_NAMES[signal] for signal in signals])
    axes.set_ylim(len(signals) - 0.5, -0.5)
    return whole_time(figure, [axes], trace.duration)


def excerpt(trace: Trace) -> Figure:
    signals = {role: one for role, one in trace.excerpt.samples.items() if len(one)}
    marks = {trace.info.beats_from: trace.series.beats, "resp": trace.series.breaths}
    figure, panels = canvas.stacked([0.8] * len(signals))
    for axes, (role, samples) in zip(panels, signals.items(), strict=True):
        times, own = trace.excerpt.times(role), marks.get(role, np.empty(0))
        axes.plot(times, samples, color=INK, linewidth=0.7)
        own = own[(own >= times[0]) & (own <= times[-1])]
        canvas.dots(axes, own, np.interp(own, times, samples), 4.5, "#E69F00")
        axes.set(ylabel=SIGNAL_NAMES[role], yticks=[])
    end = max(trace.excerpt.times(role)[-1] for role in signals)
    canvas.time_axis(panels, trace.excerpt.start, end, long=False)
    return figure


def _scalogram(axes: Axes, picture: Scalogram, duration: float) -> None:
    density = thinned(picture.density, _COLUMNS)
    top = max(np.nanpercentile(density, 99.5), 1e-3) if np.isfinite(density).any() else 1
    levels = 1 + np.log(density.clip(1e-9) / top) / np.log(ENERGY_RANGE)
    count = len(density) // VOICES
    canvas.picture(axes, levels, duration, count, "viridis")
    axes.set_yticks(range(count + 1), [f"{edge:.3g}" for edge in picture.edges[::VOICES]])
    for row, name in enumerate([*BANDS][::-1][:count]):
        axes.axhline(row, color="white", linewidth=0.7)
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}
        place = axes.get_yaxis_transform()
        axes.text(0.006, row + 0.5, name, transform=place, va="center", bbox=box)
