"""Markers and bad stretches, from the recording and from the operator, as the plots show them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from rtsync.analysis.spans import labelled_spans
from rtsync.display import palette
from rtsync.display.plots.axes import Axes
from rtsync.display.plots.drawing import Drawing
from rtsync.outputs.contract import Stretch
from rtsync.sources.bad_spans import is_bad
from rtsync.sources.contract import Marker
from rtsync.text import printable

_HATCH = 12  # pixels
_EDGES = (" start", " end")


@dataclass(frozen=True)
class Marks:
    markers: tuple[Marker, ...] = ()  # in order of time
    bad: tuple[Stretch, ...] = ()

    @classmethod
    def of(cls, markers: Iterable[Marker], bad: Sequence[Stretch]) -> "Marks":
        """A replay sends the operator's markers again as it passes them, so some come twice."""
        once = {(round(each.t, 3), each.label): each for each in markers}
        ordered = sorted(once.values(), key=lambda each: each.t)
        lasting = [each for each in ordered if _opens_bad_span(each)]
        spans = [tuple(row) for rows in labelled_spans(lasting, np.inf).values() for row in rows]
        return cls(tuple(each for each in ordered if not _opens_bad_span(each)), (*bad, *spans))


def _opens_bad_span(marker: Marker) -> bool:
    return is_bad(marker.label) and bool(marker.duration or marker.label.endswith(_EDGES))


def draw_markers(drawing: Drawing, axes: Axes, markers: Sequence[Marker]) -> None:
    box, free = axes.box, axes.box.right
    for marker in reversed(markers):
        if axes.start <= marker.t <= axes.end:
            x = axes.x(marker.t)
            drawing.upright(x, box.top, box.bottom, palette.DIM)
            if free - x > 40:
                text, room = printable(marker.label), min(free - x - 10, 160)
                drawing.text(
                    text, x + 6, box.top + 8, colour=palette.TEXT, ground=palette.RULE, room=room
                )
            free = x


def draw_bad(drawing: Drawing, axes: Axes, stretches: Sequence[Stretch], *, named: bool) -> None:
    """Hatched, so that they differ from the engine's own faults by more than colour."""
    for start, end in stretches:
        if (box := axes.stretch(start, end)).width <= 0:
            continue
        drawing.fill(box, palette.FAINT, 0.25)
        feet = np.arange(box.left - box.height, box.right, _HATCH)
        left, right = np.maximum(feet, box.left), np.minimum(feet + box.height, box.right)
        ends = (left, box.bottom - (left - feet), right, box.bottom - (right - feet))
        drawing.segments(ends, palette.FAINT, 1, 0.6)
        if named and box.width > 30:
            text = "marked bad" if box.width > 90 else "bad"
            drawing.text(text, *box.middle, "centre", palette.TEXT, bold=True, ground=palette.RULE)
