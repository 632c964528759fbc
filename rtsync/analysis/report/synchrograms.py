"""The timeline and the synchrograms."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rtsync.analysis.ratios import covered
from rtsync.analysis.report import canvas
from rtsync.analysis.report.canvas import COLOURS, GREY, INK, LONG, NAMES, SPAN_COLOURS
from rtsync.analysis.results import Results
from rtsync.analysis.trace import Trace
from rtsync.arrays import Floats
from rtsync.chance.usable import usable_time

_CLOSE_UP = 240.0  # seconds
_MOST_CLOSE_UPS = 3
_MOST_ROWS = 12


class View(NamedTuple):
    start: float
    end: float
    m: int
    title: str = ""


def timeline(results: Results) -> Figure:
    trace = results.trace
    rows: list[tuple[str, Floats, str]] = [
        (NAMES[method], covered(found), COLOURS[method]) for method, found in trace.episodes.items()
    ]
    rows.append(("Usable signal", usable_time(trace.series, trace.main_method), GREY))
    names = [name for name, _, _ in rows]
    drawn = list(enumerate(rows))
    if results.spans:
        names.append("Spans")
        coloured = zip(results.spans.values(), SPAN_COLOURS, strict=False)
        drawn += [(len(rows), ("", within, colour)) for within, colour in coloured]
    figure, [axes] = canvas.stacked([0.3 * len(names)])
    for row, (_, intervals, colour) in drawn:
        bars = [(start, end - start) for start, end in intervals.tolist()]
        axes.broken_barh(bars, (row - 0.34, 0.68), facecolor=colour)
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
    canvas.time_axis([axes], 0, trace.duration, trace.duration > LONG)
    return figure


def synchrograms(trace: Trace) -> Figure:
    """A short record for each m that matters; a long one around its longest episodes."""
    if trace.duration > LONG:
        return _rows(trace, _close_ups(trace), height=1.8, dot=3.5)
    found = trace.episodes.get("synchrogram")
    blocks = sorted({1, 2, *([] if found is None else found["m"].tolist())})
    figure, panels = canvas.stacked([1.7 + 0.5 * (m - 1) for m in blocks], gap=0.3)
    for axes, m in zip(panels, blocks, strict=True):
        _draw(axes, trace, View(0, trace.duration, m), dot=3 if trace.duration < 1000 else 2)
    canvas.time_axis(panels, 0, trace.duration, long=False)
    return figure


def whole_synchrogram(trace: Trace) -> Figure:
    step = 1800 * np.ceil(trace.duration / 1800 / _MOST_ROWS)
    views = [View(start, start + step, 1) for start in np.arange(0, trace.duration - 1, step)]
    return _rows(trace, views, height=1.1, dot=1.3)


def _close_ups(trace: Trace) -> list[View]:
    views: list[View] = []
    for method in ("synchrogram", "lambda"):
        if (found := trace.episodes.get(method)) is None:
            continue
        for one in found[np.argsort(found["start"] - found["end"])][: _MOST_CLOSE_UPS - len(views)]:
            start = max(one["start"] - _CLOSE_UP / 4, 0)
            title = (
                f"{one['n']}:{one['m']} for {one['end'] - one['start']:.0f} s "
                f"from {canvas.clock(one['start'])} ({NAMES[method]})"
            )
            views.append(View(start, start + _CLOSE_UP, int(one["m"]), title))
    middle = trace.duration / 2
    return views or [View(middle, middle + _CLOSE_UP, 1, "The middle of the record")]


def _rows(trace: Trace, views: list[View], height: float, dot: float) -> Figure:
    figure, panels = canvas.stacked([height] * len(views), gap=0.7 if views[0].title else 0.35)
    for axes, view in zip(panels, views, strict=True):
        _draw(axes, trace, view, dot)
        canvas.time_axis([axes], view.start, view.end, long=True)
        axes.set_title(view.title, loc="left", fontsize=10, pad=4)
        if axes is not panels[-1]:
            axes.set_xlabel("")
    return figure


def _draw(axes: Axes, trace: Trace, view: View, dot: float) -> None:
    series, seconds = trace.series, view.end - view.start
    beats = series.beats[(series.beats >= view.start) & (series.beats <= view.end)]
    axes.plot(beats, series.phase_at(beats) % view.m, ".", color=INK, markersize=dot, mew=0.4)
    unusable = np.concatenate([[0], usable_time(series, "synchrogram").ravel(), [trace.duration]])
    canvas.shade(axes, unusable.reshape(-1, 2), canvas.UNUSABLE, alpha=0.25)
    # The headroom holds the episodes' names, and the strip below zero λ's episodes.
    axes.set_ylim(-0.07 * view.m, 1.14 * view.m)
    axes.set_yticks(np.linspace(0, view.m, 3 if view.m == 1 else view.m + 1))
    axes.set_ylabel(f"Breathing phase\n(m = {view.m})")
    if (found := trace.episodes.get("lambda")) is not None:
        bars = [(start, end - start) for start, end in covered(found).tolist()]
        axes.broken_barh(bars, (-0.07 * view.m, 0.04 * view.m), facecolor=COLOURS["lambda"])
    if (found := trace.episodes.get("synchrogram")) is None:
        return
    found = found[(found["end"] > view.start) & (found["start"] < view.end)]
    canvas.shade(axes, covered(found), COLOURS["synchrogram"])
    named = -np.inf
    for one in found:
        middle = (max(one["start"], view.start) + min(one["end"], view.end)) / 2
        if abs(middle - named) > 0.04 * seconds:
            style = {"color": COLOURS["synchrogram"], "weight": "bold", "fontsize": 9}
            axes.text(middle, 1.02 * view.m, f"{one['n']}:{one['m']}", style, ha="center")
            named = middle
