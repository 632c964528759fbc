"""The heart rate from beat to beat: over the breathing, and on the slow time axis."""

import numpy as np

from rtsync.arrays import Floats
from rtsync.display import palette, words
from rtsync.display.history import History
from rtsync.display.plots import axes as marks
from rtsync.display.plots.axes import Axes
from rtsync.display.plots.drawing import Drawing

_STEP = 2.0  # beats a minute. The scale moves in such steps, so that it does not pump


def heart_rates(history: History, start: float, end: float) -> tuple[Floats, Floats]:
    """The middle of each interval and its rate; NaN at a break and around an ectopic beat."""
    times, ectopic, intervals = history.beats.between(start, end)
    odd = ectopic > 0
    odd[1:] |= ectopic[:-1] > 0
    middles = times - np.nan_to_num(intervals) / 2
    shown = middles >= start
    return middles[shown], np.where(odd, np.nan, 60 / intervals)[shown]


def draw_rate(drawing: Drawing, frame: Axes, history: History, width: float) -> Axes | None:
    """Returns the axes that it chose, or None if there is nothing to draw."""
    times, rates = heart_rates(history, frame.start, frame.end)
    if not len(known := rates[np.isfinite(rates)]):
        return None
    # One missed beat must not flatten all the others.
    low, high = np.percentile(known, [1, 99])
    margin, step = 0.15 * (high - low), _STEP * history.scale
    low, high = (
        step * np.floor((low - margin) / step - 0.25),
        step * np.ceil((high + margin) / step + 0.25),
    )
    axes = Axes(frame.box, frame.start, frame.end, low, high)
    drawing.line(axes.x(times), axes.y(rates.clip(low, high)), palette.HEART_RATE, width)
    return axes


def draw_heart_rate(drawing: Drawing, frame: Axes, history: History) -> None:
    box, signal = frame.box, history.heart_signal
    remark = f"from each {words.beat_name(history)} to the next; drag over a stretch to mark it bad"
    marks.draw_frame(drawing, box, f"{words.heart_name(history)} rate", remark)
    drawing.text("/min", box.left - 44, box.middle[1], "upright")
    marks.draw_faults(drawing, frame, signal, history.faults(signal, frame.start, frame.end), 0.5)
    below_markers = Axes(
        box._replace(top=box.top + min(17, box.height / 5)), frame.start, frame.end
    )
    if axes := draw_rate(drawing, below_markers, history, 1.3):
        marks.draw_values(drawing, axes, marks.value_ticks(axes.low, axes.high, box.height / 24))
    times, ectopic, _ = history.beats.between(frame.start, frame.end)
    marks.draw_crosses(drawing, frame.x(times[ectopic > 0]), box.top + 7)
