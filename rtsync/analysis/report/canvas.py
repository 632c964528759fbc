"""What all figures share: size, colours, the time axis and how they are embedded."""

import base64
import io
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from rtsync.arrays import Floats

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = {"synchrogram": "#0072B2", "lambda": "#D55E00", "slow_wave": "#009E73"}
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
NAMES = {"synchrogram": "Synchrogram", "lambda": "λ index", "slow_wave": "Slow wave"}
INK, GREY, UNUSABLE = "#222222", "#B8BEC4", "#882255"
LONG = 1800.0  # seconds; a longer record is timed in hours and minutes
MOST_POINTS = 1500  # about one a pixel

_WIDTH, _DPI = 10.4, 130
# Margins in inches. They are fixed, so that time axes line up from figure to figure.
_LEFT, _RIGHT, _TOP, _BOTTOM = 1.15, 0.75, 0.3, 0.55


def stacked(heights: Sequence[float], gap: float = 0.18) -> tuple[Figure, list[Axes]]:
    """Panels one above another, their heights in inches."""
    height = sum(heights) + gap * (len(heights) - 1) + _TOP + _BOTTOM
    figure = Figure(figsize=(_WIDTH, height), dpi=_DPI)
    panels, top = [], height - _TOP
    for own in heights:
        box = (_LEFT / _WIDTH, (top - own) / height, 1 - (_LEFT + _RIGHT) / _WIDTH, own / height)
        panels.append(_plain(figure.add_axes(box)))
        top -= own + gap
    return figure, panels


def side_by_side(count: int, height: float) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(_WIDTH, height), dpi=_DPI, layout="constrained")
    return figure, [_plain(axes) for axes in figure.subplots(1, count, squeeze=False)[0]]


def time_axis(panels: Sequence[Axes], start: float, end: float, long: bool) -> None:
    for axes in panels:
        axes.set_xlim(start, max(end, start + 1))
        if long:
            steps = (60, 300, 600, 1800, 3600, 7200, 6 * 3600, 24 * 3600)
            step = next((step for step in steps if (end - start) / step <= 12), steps[-1])
            axes.xaxis.set_major_locator(MultipleLocator(step))
            axes.xaxis.set_major_formatter(FuncFormatter(lambda t, _: clock(t)[:-3]))
        axes.tick_params(labelbottom=axes is panels[-1])
    panels[-1].set_xlabel("Time (hours:minutes)" if long else "Time (s)")


def clock(seconds: float) -> str:
    whole = round(seconds)
    return f"{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}"


def shade(axes: Axes, intervals: Floats, colour: str, alpha: float = 0.18) -> None:
    bars = [(start, end - start) for start, end in intervals.tolist()]
    place = axes.get_xaxis_transform()
    axes.broken_barh(bars, (0, 1), transform=place, facecolor=colour, alpha=alpha, zorder=0)


def thinned(values: Floats) -> Floats:
    """Means of blocks along the last axis, so that a night draws as fast as a short record."""
    size = -(-values.shape[-1] // MOST_POINTS)
    if size <= 1:
        return values
    blocks = values[..., : values.shape[-1] // size * size].reshape(*values.shape[:-1], -1, size)
    known = np.isfinite(blocks).sum(axis=-1)
    return np.where(known > 0, np.nansum(blocks, axis=-1) / np.maximum(known, 1), np.nan)


def embedded(figure: Figure) -> str:
    """The figure as a data URL."""
    picture = io.BytesIO()
    figure.savefig(picture, format="webp", pil_kwargs={"quality": 82, "method": 2})
    return f"data:image/webp;base64,{base64.b64encode(picture.getvalue()).decode()}"


def _plain(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
    return axes
