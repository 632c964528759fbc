"""What all figures share: size, colours, the time axis and how they are embedded.

Matplotlib's time goes into axes, ticks and placing labels, so figures here have few of each, at
fixed places.
"""

import base64
import gc
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from rtsync.arrays import Floats

# Okabe and Ito's palette and Tol's, which colour-blind readers can tell apart.
SPAN_COLOURS = (
    "#E69F00",
    "#56B4E9",
    "#332288",
    "#CC79A7",
    "#F0E442",
    "#117733",
    "#882255",
    "#999933",
)
INK, GREY, UNUSABLE, MARKED = "#222222", "#B8BEC4", "#882255", "#55606B"
LONG = 1800.0  # seconds; a longer record is timed in hours and minutes
MOST_POINTS = 1200  # about one a pixel

_WIDTH = 10.4
_SHADES = 24  # of a picture; with few, it packs well
# Margins in inches. They are fixed, so that time axes line up from figure to figure.
_LEFT, _RIGHT, _TOP, _BOTTOM = 1.15, 0.35, 0.3, 0.55
_LABEL_GAP, _COLUMN_GAP = 0.55, 1.15
_STYLE = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titley": 1.0,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "path.simplify_threshold": 0.25,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
}
# Text stays text, for an editor, and the same figure gives the same file.
_SVG: Any = {"svg.fonttype": "none", "svg.hashsalt": "rtsync", "svg.image_inline": True}
_PATH, _FINE_DIGITS = re.compile(r' d="[^"]{500,}"'), re.compile(r"(?<=\.\d)\d+")


@contextmanager
def style() -> Iterator[None]:
    """Draw within this, so that a style that users set for their own plots changes nothing."""
    with (
        matplotlib.style.context(["default", _STYLE]),
        warnings.catch_warnings(),
        ExitStack() as end,
    ):
        # The collector would search all of numba's objects, again and again as ticks are made.
        if gc.isenabled():
            gc.disable()
            end.callback(gc.enable)
        # A label's letters may be missing from matplotlib's font. The browser has its own.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def stacked(heights: Sequence[float], gap: float = 0.18) -> tuple[Figure, list[Axes]]:
    """Panels one above another, their heights in inches."""
    top = sum(heights) + gap * (len(heights) - 1) + _BOTTOM
    figure, panels = Figure(figsize=(_WIDTH, top + _TOP)), []
    for own in heights:
        panels.append(_panel(figure, _LEFT, top - own, _WIDTH - _LEFT - _RIGHT, own))
        top -= own + gap
    return figure, panels


def side_by_side(count: int, height: float) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(_WIDTH, height + _BOTTOM + _TOP))
    step = (_WIDTH - _LEFT - _RIGHT + _COLUMN_GAP) / count
    lefts = _LEFT + step * np.arange(count)
    return figure, [_panel(figure, left, _BOTTOM, step - _COLUMN_GAP, height) for left in lefts]


def _panel(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    whole = figure.get_figheight()
    axes = figure.add_axes((left / _WIDTH, bottom / whole, width / _WIDTH, height / whole))
    axes.xaxis.set_label_coords(0.5, -0.3 / height)
    axes.yaxis.set_label_coords(-_LABEL_GAP / width, 0.5)
    axes.yaxis.set_major_locator(MaxNLocator(4 if height < 1.5 else 6, steps=[1, 2, 5, 10]))
    return axes


def time_axis(panels: Sequence[Axes], start: float, end: float, long: bool) -> None:
    for axes in panels:
        axes.set_xlim(start, max(end, start + 1))
        axes.xaxis.set_visible(axes is panels[-1])
    if long:
        steps = (60, 300, 600, 1800, 3600, 7200, 6 * 3600, 24 * 3600)
        step = next((step for step in steps if (end - start) / step <= 10), steps[-1])
        panels[-1].xaxis.set_major_locator(MultipleLocator(step))
        panels[-1].xaxis.set_major_formatter(FuncFormatter(lambda t, _: clock(t)[:-3]))
    panels[-1].set_xlabel("Time (hours:minutes)" if long else "Time (s)")


def whole_time(figure: Figure, panels: Sequence[Axes], duration: float) -> Figure:
    time_axis(panels, 0, duration, duration > LONG)
    return figure


def clock(seconds: float) -> str:
    whole = round(seconds)
    return f"{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}"


def bars(axes: Axes, intervals: Floats, low: float, high: float, **look: object) -> None:
    """A rectangle over each interval of time, all in one path."""
    if len(intervals):
        times = intervals[:, [0, 1, 1, 0]]
        corners = np.stack(np.broadcast_arrays(times, [low, low, high, high]), axis=-1)
        axes.add_artist(PathPatch(Path.make_compound_path_from_polys(corners), **{"lw": 0, **look}))


def shade(axes: Axes, intervals: Floats, colour: str, alpha: float = 0.18) -> None:
    place = axes.get_xaxis_transform()
    bars(axes, intervals, 0, 1, transform=place, facecolor=colour, alpha=alpha, zorder=0)


def line(axes: Axes, times: Floats, values: Floats, colour: str = INK, label: str = "") -> None:
    axes.plot(thinned(times), thinned(values), color=colour, linewidth=0.9, label=label)


def dots(axes: Axes, times: Floats, values: Floats, size: float, colour: str = INK) -> None:
    """As the round ends of very short lines: one path, where markers are an element each."""
    span = np.ptp(times) if len(times) else 0
    x = (times[:, None] + [0, 3e-4 * span, np.nan]).ravel()
    axes.plot(x, values.repeat(3), color=colour, linewidth=size, solid_capstyle="round", snap=False)


def picture(axes: Axes, rows: Floats, end: float, top: float, colours: str) -> None:
    """Values from 0 to 1, with rows from the bottom up to `top` and columns over time."""
    extent = (0, max(end, 1), 0, top)
    pixels = matplotlib.colormaps[colours].resampled(_SHADES)(rows, bytes=True)
    axes.imshow(pixels, extent=extent, origin="lower", aspect="auto", interpolation="none")


def legend_above(axes: Axes) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0, borderpad=0.2)


def thinned(values: Floats, most: int = MOST_POINTS) -> Floats:
    """Means of blocks along the last axis, so that a night draws as fast as a short record."""
    size = -(-values.shape[-1] // most)
    if size <= 1:
        return values
    blocks = values[..., : values.shape[-1] // size * size].reshape(*values.shape[:-1], -1, size)
    known = np.isfinite(blocks).sum(axis=-1)
    return np.where(known > 0, np.nansum(blocks, axis=-1) / np.maximum(known, 1), np.nan)


def embedded(figure: Figure) -> str:
    """The figure as an SVG file in a data URL."""
    text = io.StringIO()
    with matplotlib.rc_context(_SVG):
        figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    # A tenth of a point is fine enough for a long line, which needs no L before each point either.
    short = _PATH.sub(
        lambda path: _FINE_DIGITS.sub("", path[0]).replace(" \nL", ""), text.getvalue()
    )
    return f"data:image/svg+xml;base64,{base64.b64encode(short.encode()).decode()}"
