"""The timeline and the synchrograms."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rtsync.analysis.log import BEYOND_CHANCE, Episode
from rtsync.analysis.ratios import covered
from rtsync.analysis.report import canvas
from rtsync.analysis.report.canvas import GREY, LONG, SPAN_COLOURS
from rtsync.analysis.trace import Trace, as_array
from rtsync.analysis.wording import verdict
from rtsync.arrays import Floats
from rtsync.methods import BY_NAME
from rtsync.methods.contract import Method

_CLOSE_UP = 240.0  # an adult's seconds
_MOST_CLOSE_UPS = 3
_MOST_ROWS = 12
_ROW_PIXELS, _ROW_GAP, _COLUMNS = 130, 26, 1500
_PALE = 0.35


class View(NamedTuple):
    start: float
    end: float
    m: int
    title: str = ""


def is_long(trace: Trace) -> bool:
    """Whether there are too many beats for one synchrogram."""
    return trace.duration * trace.settings.time_scale > LONG


def ratio_methods(trace: Trace) -> list[Method[Any]]:
    return [method for method in trace.methods if method.has_ratio]


def by_verdict(trace: Trace, method: Method[Any]) -> list[tuple[Floats, float]]:
    """The time in episodes, and how strongly to colour it: fully only if beyond chance."""
    own = [one for one in trace.listed if one.method == method.name]
    return [
        (covered(as_array(one for one in own if (one.verdict == BEYOND_CHANCE) == beyond)), alpha)
        for beyond, alpha in ((False, _PALE), (True, 1.0))
    ]


def shade_episodes(axes: Axes, trace: Trace, method: Method[Any]) -> None:
    for intervals, alpha in by_verdict(trace, method):
        canvas.shade(axes, intervals, method.colour, 0.38 * alpha)


def timeline(trace: Trace, spans: dict[str, Floats]) -> Figure:
    rows = {
        method.title: [(own, method.colour, alpha) for own, alpha in by_verdict(trace, method)]
        for method in trace.methods
    }
    rows["Usable signal"] = [(trace.usable, GREY, 1.0)]
    if len(trace.bad):
        rows["Marked bad"] = [(trace.bad, canvas.MARKED, 1.0)]
    if spans:
        coloured = zip(spans.values(), SPAN_COLOURS, strict=False)
        rows["Spans"] = [(within, colour, 1.0) for within, colour in coloured]
    figure, [axes] = canvas.stacked([0.3 * len(rows)])
    for row, parts in enumerate(rows.values()):
        for intervals, colour, alpha in parts:
            canvas.bars(axes, intervals, row - 0.34, row + 0.34, facecolor=colour, alpha=alpha)
    axes.set_yticks(range(len(rows)), list(rows))
    axes.set_ylim(len(rows) - 0.5, -0.5)
    return canvas.whole_time(figure, [axes], trace.duration)


def synchrograms(trace: Trace) -> Figure:
    """A short record for each m that matters; a long one around its longest episodes."""
    if is_long(trace):
        return _close_ups(trace)
    leading = [method.name for method in ratio_methods(trace)[:1]]
    blocks = sorted({1, 2, *(one.m for one in trace.listed if one.method in leading)})
    figure, panels = canvas.stacked([1.7 + 0.5 * (m - 1) for m in blocks], gap=0.3)
    dot = 1.9 if len(trace.series.beats) < 1400 else 1.4
    for axes, m in zip(panels, blocks, strict=True):
        _draw(axes, trace, View(0, trace.duration, m), dot)
    return canvas.whole_time(figure, panels, trace.duration)


def whole_synchrogram(trace: Trace) -> Figure:
    """In rows, like lines of text. A night's dots would make a huge drawing, so they are pixels."""
    unit = 60 * np.ceil(30 / trace.settings.time_scale)
    step = unit * np.ceil(trace.duration / unit / _MOST_ROWS)
    count, pitch = int(np.ceil(trace.duration / step)), _ROW_PIXELS + _ROW_GAP
    phases = trace.series.phase_at(trace.series.beats) % 1
    rows, since = np.divmod(trace.series.beats[np.isfinite(phases)], step)
    heights = ((rows + 1) * pitch - 2 - phases[np.isfinite(phases)] * _ROW_PIXELS).astype(int)
    pixels = np.zeros((count * pitch, _COLUMNS, 4), np.uint8)
    for down in (0, 1):
        pixels[
            (heights + down).clip(max=len(pixels) - 1), (since / step * _COLUMNS).astype(int), 3
        ] = 255
    figure, [axes] = canvas.stacked([0.95 * count])
    axes.imshow(pixels, extent=(0, step / 60, count, 0), aspect="auto", interpolation="none")
    for method in ratio_methods(trace)[:1]:
        for intervals, alpha in by_verdict(trace, method):
            for row in range(count):
                own = (intervals - row * step).clip(0, step) / 60
                look = {"facecolor": method.colour, "alpha": 0.38 * alpha, "zorder": -1}
                canvas.bars(
                    axes, own[own[:, 0] < own[:, 1]], row + _ROW_GAP / pitch, row + 1, **look
                )
    starts = [canvas.clock(row * step)[:-3] for row in range(count)]
    axes.set_yticks(np.arange(count) + 0.58, starts)
    axes.set(xlabel="Minutes from the row's start", ylabel="Breathing phase (m = 1), from")
    return figure


def _close_ups(trace: Trace) -> Figure:
    names = [method.name for method in ratio_methods(trace)]
    length = _CLOSE_UP / trace.settings.time_scale
    chosen = sorted(
        (one for one in trace.listed if one.method in names),
        key=lambda one: (
            names.index(one.method),
            one.verdict != BEYOND_CHANCE,
            one.start - one.end,
        ),
    )
    views = [_around(one, length) for one in chosen[:_MOST_CLOSE_UPS]]
    middle = trace.duration / 2
    views = views or [View(middle, middle + length, 1, "The middle of the record")]
    figure, panels = canvas.stacked([1.8] * len(views), gap=0.7)
    for axes, view in zip(panels, views, strict=True):
        _draw(axes, trace, view, dot=2.2)
        canvas.time_axis([axes], view.start, view.end, long=length > 120)
        axes.set_title(view.title, loc="left", fontsize=10, pad=4)
        axes.xaxis.label.set_visible(axes is panels[-1])
    return figure


def _around(one: Episode, length: float) -> View:
    start = max(one.start - length / 4, 0)
    title = (
        f"{one.n}:{one.m} for {one.end - one.start:.0f} s from {canvas.clock(one.start)} "
        f"({BY_NAME[one.method].title}): {verdict(one.verdict)}"
    )
    return View(start, start + length, one.m, title)


def _draw(axes: Axes, trace: Trace, view: View, dot: float) -> None:
    series, m = trace.series, view.m
    beats = series.beats[(series.beats >= view.start) & (series.beats <= view.end)]
    canvas.dots(axes, beats, series.phase_at(beats) % m, dot)
    unusable = np.concatenate([[0], trace.usable.ravel(), [trace.duration]])
    canvas.shade(axes, unusable.reshape(-1, 2), canvas.UNUSABLE, alpha=0.25)
    # The first method shades the dots, and has its ratios in the headroom. The others get strips.
    methods = ratio_methods(trace)
    axes.set_ylim(-0.07 * m * max(len(methods) - 1, 0.3), 1.14 * m)
    axes.set_yticks(np.linspace(0, m, 3 if m == 1 else m + 1))
    axes.set_ylabel(f"Breathing phase\n(m = {m})")
    for place, method in enumerate(methods[1:], 1):
        for intervals, alpha in by_verdict(trace, method):
            low = -0.07 * m * place
            canvas.bars(axes, intervals, low, low + 0.04 * m, facecolor=method.colour, alpha=alpha)
    for method in methods[:1]:
        shade_episodes(axes, trace, method)
        _name_ratios(axes, trace, view, method)


def _name_ratios(axes: Axes, trace: Trace, view: View, method: Method[Any]) -> None:
    found, named = trace.episodes[method.name], -np.inf
    for one in found[(found["end"] > view.start) & (found["start"] < view.end)]:
        middle = (max(one["start"], view.start) + min(one["end"], view.end)) / 2
        if abs(middle - named) > 0.04 * (view.end - view.start):
            look = {"color": canvas.INK, "weight": "bold", "fontsize": 9}
            axes.text(middle, 1.02 * view.m, f"{one['n']}:{one['m']}", look, ha="center")
            named = middle
