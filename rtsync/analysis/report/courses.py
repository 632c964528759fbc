"""Figures of one quantity or another against time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rtsync.analysis.ratios import covered
from rtsync.analysis.report import canvas
from rtsync.analysis.report.canvas import COLOURS, GREY, INK, LONG, NAMES, thinned
from rtsync.analysis.results import Results
from rtsync.analysis.trace import EXCERPT, Trace
from rtsync.analysis.wavelets import BANDS, Scalogram
from rtsync.arrays import Floats
from rtsync.chance.usable import usable_time
from rtsync.series.intervals import contains, merged

SIGNAL_NAMES = {"ecg": "ECG", "resp": "Breathing", "pulse": "Pulse", "beats": "Beats"}
RATE_NAMES = {"heart_rate": "Heart rate", "breath_rate": "Breathing rate"}


def indices(trace: Trace) -> Figure:
    course, settings = trace.course, trace.settings
    # The monitor shows each index when its window is complete; here it stands at the middle.
    settled = settings.breathing.settle
    periods = trace.breaths.period[np.isfinite(trace.breaths.period)]
    breath = float(np.median(periods)) if len(periods) else 0
    lines: dict[str, tuple[Floats, float, float]] = {
        "synchrogram": (
            course.synchrogram,
            1 - 1 / settings.synchrogram.delta,
            settings.synchrogram.window / 2 + settled,
        ),
        "lambda": (
            course.lambda_,
            settings.lambda_.threshold,
            (settings.lambda_.breaths_m1 / 2 + 1) * breath,
        ),
        "slow_wave": (course.slow_wave, 0.8, _slow_wave_lag(trace)),
    }
    has_pulse = "slow_wave" in trace.episodes
    figure, panels = canvas.stacked([1.2] * (len(trace.episodes) + has_pulse))
    for axes, (method, found) in zip(panels, trace.episodes.items(), strict=False):
        values, threshold, lag = lines[method]
        _line(axes, course.t - lag, values.clip(0), COLOURS[method])
        axes.axhline(threshold, color=INK, linestyle="--", linewidth=0.8)
        canvas.shade(axes, covered(found), COLOURS[method])
        axes.set(ylabel=NAMES[method], ylim=(min(axes.get_ylim()[0], threshold - 0.1), 1.01))
    if has_pulse:
        _line(panels[-1], course.t - _slow_wave_lag(trace), course.phase_difference, INK)
        canvas.shade(panels[-1], covered(trace.episodes["slow_wave"]), COLOURS["slow_wave"])
        panels[-1].set_ylabel("Slow-wave phase\ndifference (cycles)")
    return _timed(figure, panels, trace)


def rates(trace: Trace) -> Figure:
    series, breaths, breathes = trace.series, trace.breaths, "resp" in trace.info.rates
    figure, panels = canvas.stacked([1.1, 1.1, 1.6] if breathes else [1.5])
    rr = np.where(series.beat_joined, np.diff(series.beats, prepend=np.nan), np.nan)
    _line(panels[0], series.beats, 60 / rr, INK)
    panels[0].set_ylabel("Beats\na minute")
    if breathes:
        _line(panels[1], breaths.t, 60 / breaths.period, INK)
        panels[1].set_ylabel("Breaths\na minute")
        _line(panels[2], trace.course.t, trace.course.ratio, INK)
        panels[2].set_ylabel("Frequency ratio\n(beats a breath)")
        low, high = panels[2].get_ylim()
        panels[2].set_ylim(np.floor(low), np.ceil(high))
        panels[2].yaxis.set_major_locator(MaxNLocator(6, integer=True))
        panels[2].grid(axis="y", color=GREY, linewidth=0.6)
        if "synchrogram" in trace.episodes:
            canvas.shade(panels[2], covered(trace.episodes["synchrogram"]), COLOURS["synchrogram"])
    return _timed(figure, panels, trace)


def relative_phase(trace: Trace, n: int, m: int) -> Figure:
    """Schäfer's figures 13 and 14, at one ratio for the whole record."""
    series, settings = trace.series, trace.settings.relative_phase
    figure, panels = canvas.stacked([1.1, 1.6, 1.1])
    stretches = usable_time(series, "synchrogram")
    difference = n * series.phase_at(series.beats) - m * np.arange(len(series.beats))
    difference[~contains(stretches, series.beats)] = np.nan
    known = np.isfinite(difference)
    first = np.searchsorted(series.beats, stretches[:, 0])
    origin = first[(np.searchsorted(stretches[:, 0], series.beats, side="right") - 1).clip(0)]
    _line(panels[0], series.beats, difference - difference[origin], INK)
    panels[0].set_ylabel(f"{n}:{m} phase\ndifference (cycles)")

    bins = (difference[known] % 1 * settings.bins).astype(np.int64).clip(max=settings.bins - 1)
    counts = np.vstack([np.zeros(settings.bins), np.eye(settings.bins)[bins].cumsum(axis=0)])
    times = np.linspace(0, trace.duration, canvas.MOST_POINTS)
    middle = np.searchsorted(series.beats[known], times)
    low, high = ((middle + side * settings.window // 2).clip(0, len(bins)) for side in (-1, 1))
    shares = 100 * (counts[high] - counts[low]).T / np.maximum(high - low, 1)
    shares[:, ~contains(stretches, times)] = np.nan
    extent = (0, trace.duration, 0, 1)
    picture = panels[1].imshow(shares, "Blues", vmin=0, vmax=40, extent=extent, origin="lower")
    panels[1].set(aspect="auto", ylabel=f"{n}:{m} relative\nphase (cycles)")
    figure.colorbar(picture, panels[1].inset_axes((1.01, 0, 0.012, 1)), label="% of beats")

    _line(panels[2], trace.course.t, trace.course.plv, INK, "Phase-locking value")
    _line(panels[2], trace.course.t, trace.course.entropy, "#CC79A7", "Entropy index")
    panels[2].set(ylabel="At the best ratio\nof the moment", ylim=(0, 1.3), yticks=(0, 0.5, 1))
    panels[2].legend(loc="upper right", ncols=2, frameon=False, fontsize=9, borderaxespad=0)
    return _timed(figure, panels, trace)


def rsa(trace: Trace) -> Figure:
    figure, panels = canvas.stacked([1.5])
    size = 2 if trace.duration > LONG else 4
    panels[0].plot(
        trace.breaths.t, 1000 * trace.breaths.rsa, ".", color=INK, markersize=size, mew=0
    )
    panels[0].set(ylabel="RSA (ms)", ylim=(0, None))
    if "synchrogram" in trace.episodes:
        canvas.shade(panels[0], covered(trace.episodes["synchrogram"]), COLOURS["synchrogram"])
    return _timed(figure, panels, trace)


def scalograms(results: Results) -> Figure:
    figure, panels = canvas.stacked([2.0, 1.5][: len(results.scalograms)], gap=0.25)
    for axes, (name, picture) in zip(panels, results.scalograms.items(), strict=True):
        _scalogram(figure, axes, picture)
        axes.set_ylabel(f"{RATE_NAMES[name]}\nvariation at (Hz)")
    return _timed(figure, panels, results.trace)


def quality(trace: Trace) -> Figure:
    signals = [name for name in SIGNAL_NAMES if any(span.signal == name for span in trace.quality)]
    figure, panels = canvas.stacked([0.3 * len(signals)])
    for row, signal in enumerate(signals):
        for good, colour in ((True, GREY), (False, canvas.UNUSABLE)):
            own = [s for s in trace.quality if s.signal == signal and (s.state == "good") == good]
            spans = merged([s.start for s in own], [s.end for s in own]).tolist()
            bars = [(start, end - start) for start, end in spans]
            # The edge keeps a fault of a few seconds visible in a whole night.
            panels[0].broken_barh(bars, (row - 0.3, 0.6), color=colour, linewidth=0.6)
    panels[0].set_yticks(range(len(signals)), [SIGNAL_NAMES[signal] for signal in signals])
    panels[0].set_ylim(len(signals) - 0.5, -0.5)
    return _timed(figure, panels, trace)


def excerpt(trace: Trace) -> Figure:
    signals = {role: one for role, one in trace.excerpt.samples.items() if len(one)}
    marks = {"ecg": trace.series.beats, "resp": trace.series.breaths, "pulse": np.empty(0)}
    figure, panels = canvas.stacked([0.8] * len(signals))
    for axes, (role, samples) in zip(panels, signals.items(), strict=True):
        times = trace.excerpt.times(role)
        axes.plot(times, samples, color=INK, linewidth=0.7)
        own = marks[role][(marks[role] >= times[0]) & (marks[role] <= times[-1])]
        axes.plot(own, np.interp(own, times, samples), "o", color="#E69F00", markersize=3.5)
        axes.set(ylabel=SIGNAL_NAMES[role], yticks=[])
    end = min(trace.excerpt.start + EXCERPT, trace.duration)
    canvas.time_axis(panels, trace.excerpt.start, end, long=False)
    return figure


def _scalogram(figure: Figure, axes: Axes, picture: Scalogram) -> None:
    density = thinned(picture.density)
    top = max(np.nanpercentile(density, 99.5), 1e-3) if np.isfinite(density).any() else 1
    times = np.linspace(0, max(picture.times[-1], 1), density.shape[1] + 1)
    mesh = axes.pcolormesh(times, picture.edges, density.clip(1e-9), norm=LogNorm(top / 300, top))
    bar = figure.colorbar(mesh, axes.inset_axes((1.01, 0, 0.012, 1)))
    bar.ax.tick_params(labelsize=8)
    bands = {name: band for name, band in BANDS.items() if band[1] <= picture.edges[-1]}
    edges = sorted({edge for band in bands.values() for edge in band})
    axes.set_yscale("log")
    axes.set_yticks(edges, [f"{edge:g}" for edge in edges])
    axes.minorticks_off()
    for name, (low, high) in bands.items():
        axes.axhline(low, color="white", linewidth=0.7)
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}
        place = axes.get_yaxis_transform()
        axes.text(0.006, np.sqrt(low * high), name, transform=place, va="center", bbox=box)


def _slow_wave_lag(trace: Trace) -> float:
    return (trace.settings.slow_wave.filter_length + trace.settings.slow_wave.window) / 2


def _line(axes: Axes, times: Floats, values: Floats, colour: str, label: str = "") -> None:
    axes.plot(thinned(times), thinned(values), color=colour, linewidth=0.9, label=label)


def _timed(figure: Figure, panels: list[Axes], trace: Trace) -> Figure:
    canvas.time_axis(panels, 0, trace.duration, trace.duration > LONG)
    return figure
