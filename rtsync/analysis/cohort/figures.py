"""A figure for each measure: every person, and beside them the effects."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from rtsync.analysis.cohort.design import Cell, Design, values
from rtsync.analysis.cohort.measures import Measure
from rtsync.analysis.cohort.statistics import Comparison
from rtsync.analysis.cohort.words import contrast_name
from rtsync.analysis.report.canvas import INK

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288")
_GREY = "#8C959E"
_MOST_EFFECTS = 24  # more are left to the table
_MANY = 300  # people; as vectors they would make a large file


def group_colours(design: Design) -> dict[str, str]:
    return dict(zip(design.levels["group"], cycle(_COLOURS)))


def measure_figure(
    measure: Measure, design: Design, comparisons: Sequence[Comparison]
) -> Figure | None:
    """None if nobody has the measure."""
    views = [view for view in _views(design) if any(values(c, measure) for c in view.values())]
    if not views:
        return None
    effects = comparisons if len(comparisons) <= _MOST_EFFECTS else ()
    widths = [1.0 + len(view) for view in views]
    height = max(2.6, 0.8 + 0.2 * len(effects)) if measure.tested else 2.0
    figure = Figure(figsize=(10.4, height), dpi=130, layout="constrained")
    ratios = [*widths, max(0.55 * sum(widths) if effects else 0.01, 6 - sum(widths))]
    *panels, last = figure.subplots(1, len(views) + 1, width_ratios=ratios)
    for axes, view in zip(panels, views, strict=True):
        if axes is not panels[0]:
            axes.sharey(panels[0])
        _people(axes, measure, view, group_colours(design))
    unit = f" ({measure.unit})" if measure.unit else ""
    panels[0].set_ylabel("Excess (points)" if measure.method else f"{measure.title}{unit}")
    if measure.by_ratio:
        panels[0].set_yscale("log")
        _plain_ticks(panels[0], "y")
    if effects:
        _effects(last, measure, effects)
    else:
        last.set_axis_off()
    return figure


def _views(design: Design) -> list[Mapping[str, Cell]]:
    """The columns of each panel."""
    levels = design.levels
    wholes = levels["condition"] or {"whole recording": design.wholes}
    if not levels["condition"] and levels["group"]:
        wholes = levels["group"]
    elif not levels["condition"] and len(levels["span"]) > 1:
        wholes = {}
    return [view for view in (wholes, levels["span"]) if view]


def _people(
    axes: Axes, measure: Measure, view: Mapping[str, Cell], colours: Mapping[str, str]
) -> None:
    """A dot for each person, a line through a person's dots, and a bar at each mean."""
    folded = {name.casefold(): colour for name, colour in colours.items()}
    shown = np.exp if measure.by_ratio else np.asarray
    paths: dict[str, list[tuple[float, float]]] = {}
    shifts: dict[str, float] = {}
    rng = np.random.default_rng(0)
    many = len({one.person for cell in view.values() for one in cell}) > _MANY
    for column, cell in enumerate(view.values()):
        present = {one.group.casefold() for one in cell}
        groups = [group for group in folded if group in present] + sorted(present - set(folded))
        width = 0.7 / len(groups)
        for place, group in enumerate(groups):
            own = values([one for one in cell if one.group.casefold() == group], measure)
            if not own:
                continue
            middle = column + (place - (len(groups) - 1) / 2) * width
            x = [middle + width * shifts.setdefault(who, rng.uniform(-0.2, 0.2)) for who in own]
            y = np.array([value.mean for value in own.values()])
            for who, *point in zip(own, x, shown(y), strict=True):
                paths.setdefault(who, []).append((point[0], point[1]))
            colour = folded.get(group, _GREY if folded else _COLOURS[0])
            axes.scatter(x, shown(y), 4 if many else 18, colour, alpha=0.7, lw=0, rasterized=many)
            reach = 0.35 * width
            axes.plot([middle - reach, middle + reach], [shown(y.mean())] * 2, color=INK, lw=2)
    lines = [path for path in paths.values() if len(path) > 1]
    style = {"lw": 0.6, "alpha": 0.03 if many else 0.45, "zorder": 0, "rasterized": many}
    axes.add_collection(LineCollection(lines, color=_GREY, **style))
    if measure.method:
        axes.axhline(0, color=_GREY, lw=0.8, ls="--", zorder=0)
    names = [_short(name, 22) for name in view]
    slanted = len(view) > 2 and len(view) * max(map(len, names)) > 40
    turn: dict[str, Any] = {"rotation": 25, "ha": "right"} if slanted else {}
    axes.set_xticks(range(len(view)), names, parse_math=False, **turn)
    axes.set_xlim(-0.5, len(view) - 0.5)


def _effects(axes: Axes, measure: Measure, comparisons: Sequence[Comparison]) -> None:
    for row, one in enumerate(comparisons):
        colour = INK if one.found else _GREY
        axes.plot([one.low, one.high], [row, row], color=colour, lw=1.5)
        axes.plot(one.effect, row, "o", color=colour, mfc=colour if one.found else "white", ms=6)
    axes.axvline(float(measure.by_ratio), color=_GREY, lw=0.8, ls="--", zorder=0)
    names = [_short(contrast_name(one.contrast), 44) for one in comparisons]
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.set_ylim(len(names) - 0.5, -0.5)
    unit = f" ({measure.unit})" if measure.unit else ""
    axes.set_xlabel(f"{'Ratio' if measure.by_ratio else f'Difference{unit}'}, with 95 % CI")
    if measure.by_ratio:
        axes.set_xscale("log")
        _plain_ticks(axes, "x")


def _plain_ticks(axes: Axes, which: str) -> None:
    """Ordinary numbers on a logarithmic axis, however little it spans."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    steps = (1.0,) if high > 100 * low else (1.0, 2.0, 5.0)
    axis.set_major_locator(LogLocator(subs=steps) if high > 6 * low else MaxNLocator(4))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


def _short(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
