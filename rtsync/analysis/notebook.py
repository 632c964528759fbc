"""A result as Jupyter shows it, and its one figure."""

import io
from collections.abc import Mapping, Sequence
from html import escape

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rtsync.analysis import wording
from rtsync.analysis.log import BEYOND_CHANCE, Episode
from rtsync.analysis.readout import readout
from rtsync.analysis.report.canvas import INK, LONG, SPAN_COLOURS, line, shade, time_axis
from rtsync.analysis.results import Summary
from rtsync.analysis.tables import Columns
from rtsync.arrays import Floats
from rtsync.errors import InputError
from rtsync.methods import BY_NAME
from rtsync.settings import Settings


class _Shown(Figure):
    """Jupyter draws it without pyplot, which would keep it alive and draw it twice."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def as_html(summary: Summary) -> str:
    rows = [
        ("Usable", f"{wording.length(summary['usable'])} of {wording.length(summary['duration'])}"),
        *((name.capitalize(), text) for name, text in readout(summary)),
        *(
            (BY_NAME[one.method].title, f"{one.observed} {one.judgement}")
            for one in wording.findings(summary)
        ),
        *([("Spans", ", ".join(list(summary["spans"])[:20]))] if summary["spans"] else []),
        *(("Warning" if n in summary["warnings"] else "Note", n) for n in summary["notices"]),
    ]
    cells = "".join(
        f'<tr><th style="text-align:left">{name}</th>'
        f'<td style="text-align:left">{escape(text)}</td></tr>'
        for name, text in rows
    )
    lead = f"<b>{escape(summary['subject'])}</b>: {escape(wording.headline(summary))}"
    # These classes keep Jupyter from reading a label's $ as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{lead}</p><table>{cells}</table></div>'


def overview(
    summary: Summary,
    episodes: Sequence[Episode],
    tables: Mapping[str, Columns],
    spans: Mapping[str, Floats],
    m: int | None,
) -> Figure:
    if m is not None and m not in range(1, 13):
        raise InputError(f"m is the number of breaths in the synchrogram, 1 to 12, not {m!r}.")
    beats, breaths, indices = (tables[name] for name in ("beats", "breaths", "indices"))
    breathes, methods = bool(len(breaths["t"])), list(summary["methods"])
    heights = [1.0, *[1.0, 1.8] * breathes, *[1.0] * len(methods)]
    figure = _Shown(figsize=(10, 1.0 + 1.1 * sum(heights)), layout="constrained")
    panels = [
        *figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False).flat
    ]
    _line(panels[0], beats["t"], 60 / beats["rr"], "Beats/min")
    if breathes:
        _line(panels[1], breaths["t"], 60 / breaths["period"], "Breaths/min")
        m = m or _usual_m([one for one in episodes if one.method in methods[:1]])
        size = 4 if len(beats["t"]) < 3000 else 0.3
        panels[2].scatter(beats["t"], beats["resp_phase"] % m, size, INK, lw=0, rasterized=True)
        panels[2].set(ylabel=f"Breathing phase\nat each beat (m = {m})", ylim=(0, m))
    settings = Settings(**summary["settings"])
    for axes, name in zip(panels[len(panels) - len(methods) :], methods, strict=True):
        method = BY_NAME[name]
        _line(axes, indices["t"], indices[f"{name}_index"].clip(0), method.title, method.colour)
        axes.axhline(method.threshold(settings), color=INK, lw=0.6, ls="--")
        axes.set_ylim(0, 1.02)
        for beyond, alpha in ((True, 0.4), (False, 0.12)):
            own = [e for e in episodes if (e.method, e.verdict == BEYOND_CHANCE) == (name, beyond)]
            shade(axes, np.array([(e.start, e.end) for e in own]), method.colour, alpha)
    for (label, within), colour in zip(spans.items(), SPAN_COLOURS, strict=False):
        shade(panels[0], within, colour)
        place = panels[0].get_xaxis_transform()
        panels[0].text(within[0, 0], 1.03, label[:16], transform=place, size=8, parse_math=False)
    time_axis(panels, 0, summary["duration"], summary["duration"] > LONG)
    pulses = ", from pulse beats" * (summary["beats_from"] == "pulse")
    key = ". Episodes are shaded, darker if beyond chance" * bool(episodes)
    figure.suptitle(f"{summary['subject']}{pulses}{key}", size=10, parse_math=False)
    return figure


def _usual_m(episodes: Sequence[Episode]) -> int:
    seconds = np.bincount(
        [1, *(e.m for e in episodes)], [1e-9, *(e.end - e.start for e in episodes)]
    )
    return int(seconds.argmax())


def _line(axes: Axes, t: Floats, values: Floats, label: str, colour: str = INK) -> None:
    line(axes, t, values, colour)
    axes.set_ylabel(label)
