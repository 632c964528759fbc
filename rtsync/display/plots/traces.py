"""The waveforms: ECG with its beats, breathing with its phase, and the pulse."""

import numpy as np

from rtsync.arrays import Floats
from rtsync.display import palette, words
from rtsync.display.history import TRACE_SECONDS, History
from rtsync.display.plots import axes as marks
from rtsync.display.plots.axes import Axes
from rtsync.display.plots.drawing import Box, Drawing
from rtsync.sources.contract import Waveform
from rtsync.text import printable

SECONDS = {"ecg": 6, "resp": 30, "pulse": 6}
_TICK = {"ecg": 2, "resp": 10, "pulse": 2}
_LONGEST_GUESS = 0.8  # seconds
_PHASE_SHARE = 0.3  # of the breathing panel's height


class TracePanel:
    def __init__(self, history: History, signal: Waveform) -> None:
        self._history = history
        self._signal = signal
        self._range = (-1.0, 1.0)

    def draw(self, drawing: Drawing, box: Box, end: float) -> None:
        history, signal = self._history, self._signal
        whole = Axes(box, end - SECONDS[signal], end)
        marks.draw_frame(drawing, box, *self._titles())
        self._draw_times(drawing, whole)
        beats, ectopic = history.beats.between(whole.start, end)
        if history.time - end > TRACE_SECONDS:
            marks.draw_message(drawing, box, f"Kept for {TRACE_SECONDS // 60} min")
        elif signal not in history.traces:
            x = whole.x(beats)
            drawing.segments((x, box.top + 14, x, box.bottom - 14), palette.SIGNALS[signal], 2)
            _draw_ectopic(drawing, x[ectopic > 0], box.top + 8)
        else:
            if signal == "resp":
                split = box.bottom - _PHASE_SHARE * box.height
                self._draw_phase(drawing, Axes(box._replace(top=split + 3), whole.start, end))
                box = box._replace(bottom=split)
            self._draw_wave(drawing, Axes(box, whole.start, end), beats, ectopic)
        marks.draw_faults(drawing, whole, signal, history.faults(signal, whole.start, end), 0.2)

    def _titles(self) -> tuple[str, str]:
        labels, signal = self._history.subject.feed.labels, self._signal
        if signal not in self._history.traces:
            return "Beats", printable(labels.get("beats", ""))
        label = printable(labels.get(signal, ""))
        name = words.SIGNAL_NAMES[signal]
        parts = [label] * (label.lower() not in ("", name.lower())) + ["● beats"] * (
            signal != "pulse"
        )
        return name, "   ".join(parts)

    def _draw_times(self, drawing: Drawing, axes: Axes) -> None:
        box, y = axes.box, axes.box.bottom + marks.TICKS_HEIGHT / 2 + 1
        free = box.left
        for ago in range(SECONDS[self._signal], 0, -_TICK[self._signal]):
            x = axes.x(axes.end - ago)
            drawing.upright(x, box.top, box.bottom + 3, palette.RULE, 0.55)
            if free <= x + 1 and x < box.right - 70:
                drawing.text(f"−{ago} s", x, y, "centre")
                free = x + 44
        live = axes.end >= self._history.time - 1 and not self._history.finished
        drawing.text("now" if live else words.clock(axes.end), box.right, y, "right")

    def _draw_wave(self, drawing: Drawing, frame: Axes, beats: Floats, ectopic: Floats) -> None:
        times, values = self._history.traces[self._signal].between(frame.start, frame.end)
        if (found := marks.finite_range(values)) is None:
            return
        axes = Axes(frame.box, frame.start, frame.end, *self._rescale(*found))
        marks.draw_values(drawing, axes, marks.value_ticks(*self._range, axes.box.height / 24))
        x, y = axes.x(times), axes.y(values)
        drawing.line(x, y, palette.SIGNALS[self._signal], 1.3 if self._signal == "ecg" else 1.8)
        at = axes.x(beats)
        if self._signal == "ecg":
            drawing.dots(at[ectopic == 0], axes.box.top + 7, palette.TEXT, 6)
            _draw_ectopic(drawing, at[ectopic > 0], axes.box.top + 7)
        elif self._signal == "resp":
            drawing.dots(at, np.interp(at, x, y, np.nan, np.nan), palette.TEXT, 4.5)

    def _rescale(self, low: float, high: float) -> tuple[float, float]:
        """Keep the scale while the wave fits it well, so that the trace does not pump."""
        size = high - low or max(abs(high) * 0.01, 1.0)
        headroom = 0.18 if self._signal == "ecg" else 0.0  # for the beats' marks
        bottom, top = self._range
        if low < bottom or high + headroom * size > top or size < 0.5 * (top - bottom):
            middle = (low + high) / 2
            self._range = (middle - 0.62 * size, middle + (0.62 + headroom) * size)
        return self._range

    def _draw_phase(self, drawing: Drawing, axes: Axes) -> None:
        box = axes.box
        drawing.level(box.left, box.right, box.top - 2, palette.RULE)
        drawing.text("phase", box.left - 6, box.middle[1], "right")
        times, phases = phase_curve(self._history, axes.start - 3, axes.end + 3)
        if len(times) > 1:
            grid = np.linspace(axes.start, axes.end, max(2, round(box.width / 2)))
            wrapped = np.interp(grid, times, phases, np.nan, np.nan) % 1
            drawing.line(axes.x(grid), axes.y(wrapped * 0.9 + 0.05), palette.FAINT, 1.2)


def _draw_ectopic(drawing: Drawing, x: Floats, y: float) -> None:
    for slant in (-4, 4):
        drawing.segments((x - 4, y - slant, x + 4, y + slant), palette.FAULT, 2)


def phase_curve(history: History, start: float, end: float) -> tuple[Floats, Floats]:
    """The settled phase as far as it is known, then the phase of the moment; NaN at breaks."""
    times, phases, first = history.points.between(start, end)
    phases[first > 0] = np.nan
    newer, guesses = history.now_phases.between(times[-1] + 0.01 if len(times) else start, end)
    # A fast replay leaves so few of these that the breaths between them cannot be counted.
    guesses[np.diff(newer, prepend=times[-1] if len(times) else start) > _LONGEST_GUESS] = np.nan
    joined = np.concatenate([phases[-1:], guesses])
    known = np.isfinite(joined)
    joined[known] = np.unwrap(joined[known], period=1)
    return np.concatenate([times, newer]), np.concatenate([phases[:-1], joined])
