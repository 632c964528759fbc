"""Histograms: of the surrogates, and of the ratios."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rtsync.analysis.report import canvas
from rtsync.analysis.report.canvas import COLOURS, GREY, INK, NAMES
from rtsync.analysis.results import Results
from rtsync.analysis.wording import p_value, percent


def surrogates(results: Results) -> Figure:
    tested = {name: one for name, one in results.verdicts.items() if len(one.surrogates)}
    figure, panels = canvas.side_by_side(len(tested), 2.6)
    for axes, (method, verdict) in zip(panels, tested.items(), strict=True):
        observed = results.summary["methods"][method]["percent"]
        top = max(observed, verdict.surrogates.max(), 5) * 1.05
        axes.hist(verdict.surrogates, bins=30, range=(0, top), color=GREY)
        axes.axvline(observed, color=COLOURS[method], linewidth=2.5)
        axes.set(xlabel="Time in episodes (%)", ylabel="Surrogates", xlim=(-0.03 * top, top))
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        title = f"{NAMES[method]}: {percent(observed)}, p = {p_value(verdict.p)}"
        axes.set_title(title, color=COLOURS[method], fontsize=11)
    return figure


def ratios(results: Results) -> Figure:
    """Bartsch's figure 3: the locked ratios over the distribution of the frequency ratio."""
    figure, [axes] = canvas.stacked([2.0])
    seen = results.trace.course.ratio[np.isfinite(results.trace.course.ratio)]
    edges = (np.arange(np.floor(seen.min() * 6) - 3, np.ceil(seen.max() * 6) + 5) - 0.5) / 6
    weights = np.full(len(seen), 100 / len(seen))
    axes.hist(seen, edges.tolist(), weights=weights, color=GREY, label="Frequency ratio")
    tallest: dict[str, tuple[float, float]] = {}
    for method, offset in (("synchrogram", -0.025), ("lambda", 0.025)):
        shares = results.summary["methods"].get(method, {}).get("by_ratio", {})
        places = [int(n) / int(m) for n, m in (ratio.split(":") for ratio in shares)]
        if shares:
            label, heights = f"Episodes: {NAMES[method]}", list(shares.values())
            axes.bar(np.add(places, offset), heights, 0.05, color=COLOURS[method], label=label)
        for place, (ratio, share) in zip(places, shares.items(), strict=True):
            tallest[ratio] = max(tallest.get(ratio, (0, 0)), (share, place))
    for ratio, (share, place) in tallest.items():
        axes.text(place, share, ratio, ha="center", va="bottom", fontsize=9, color=INK)
    axes.set(xlabel="Beats a breath", ylabel="Share of\nusable time (%)")
    axes.margins(y=0.15)
    axes.legend(frameon=False, fontsize=9)
    return figure
