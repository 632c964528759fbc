"""Histograms: of the surrogates, and of the ratios."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rtsync.analysis.report import canvas
from rtsync.analysis.report.canvas import GREY, INK
from rtsync.analysis.report.synchrograms import ratio_methods
from rtsync.analysis.results import Results
from rtsync.analysis.wording import p_value, percent
from rtsync.methods import BY_NAME

_BAR = 0.05  # beats a breath


def surrogates(results: Results) -> Figure:
    tested = {name: one for name, one in results.verdicts.items() if len(one.surrogates)}
    figure, panels = canvas.side_by_side(len(tested), 1.7)
    for axes, (name, verdict) in zip(panels, tested.items(), strict=True):
        method, observed = BY_NAME[name], results.summary["methods"][name]["percent"]
        top = max(observed, verdict.surrogates.max(), 5) * 1.05
        axes.stairs(*np.histogram(verdict.surrogates, 30, (0, top)), fill=True, color=GREY)
        axes.axvline(observed, color=method.colour, linewidth=2.5)
        axes.set(xlabel="Time in episodes (%)", ylabel="Surrogates", xlim=(-0.03 * top, top))
        axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
        title = f"{method.title}: {percent(observed)}, p = {p_value(verdict.p)}"
        axes.set_title(title, fontsize=10)
    return figure


def ratios(results: Results) -> Figure:
    """Bartsch's figure 3: the locked ratios over the distribution of the frequency ratio."""
    figure, [axes] = canvas.stacked([2.0])
    seen = results.trace.course.ratio[np.isfinite(results.trace.course.ratio)]
    edges = (np.arange(np.floor(seen.min() * 6) - 3, np.ceil(seen.max() * 6) + 5) - 0.5) / 6
    shares = 100 * np.histogram(seen, edges)[0] / len(seen)
    axes.stairs(shares, edges, fill=True, color=GREY, label="Frequency ratio")
    tallest: dict[str, tuple[float, float]] = {}
    methods = ratio_methods(results.trace)
    for number, method in enumerate(methods):
        own = results.summary["methods"][method.name]["by_ratio"]
        own = {ratio: share for ratio, share in own.items() if share}
        places = [int(n) / int(m) for n, m in (ratio.split(":") for ratio in own)]
        if own:
            beside = np.add(places, _BAR * (number - (len(methods) - 1) / 2))
            label = f"Episodes: {method.title}"
            axes.bar(beside, list(own.values()), _BAR, color=method.colour, label=label)
        for place, (ratio, share) in zip(places, own.items(), strict=True):
            tallest[ratio] = max(tallest.get(ratio, (0, 0)), (share, place))
    for ratio, (share, place) in tallest.items():
        axes.text(place, share, ratio, ha="center", va="bottom", fontsize=9, color=INK)
    axes.set(xlabel="Beats a breath", ylabel="Share of\nusable time (%)")
    axes.margins(y=0.15)
    canvas.legend_above(axes)
    return figure
