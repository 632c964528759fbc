"""The waveforms: ECG with its beats, the pulse, and breathing under the heart rate."""

import numpy as np

from rtsync.arrays import Floats
from rtsync.display import palette, words
from rtsync.display.history import History
from rtsync.display.plots import axes as marks
from rtsync.display.plots.axes import Axes
from rtsync.display.plots.drawing import Drawing
from rtsync.display.plots.heart_rate import draw_rate
from rtsync.display.plots.view import View
from rtsync.sources.contract import Waveform
from rtsync.text import printable

SECONDS = {"ecg": 6, "resp": 40, "pulse": 6}  # of an adult
_LONGEST_GUESS = 0.8  # seconds
_PHASE_SHARE = 0.25  # of the breathing panel's height


class TracePanel:
    def __init__(self, history: History, signal: Waveform, view: View) -> None:
        self._history, self._signal, self._view = history, signal, view
        self._marks_beats = signal == history.heart_signal
        self._range = (-1.0, 1.0)
        self.seconds = SECONDS[signal] / history.scale

    def draw(self, drawing: Drawing, whole: Axes) -> None:
        history, signal = self._history, self._signal
        box, start, end = whole.box, whole.start, whole.end
        self._draw_titles(drawing, whole)
        self._draw_times(drawing, whole)
        beats, ectopic, _ = history.beats.between(start, end)
        x = whole.x(beats)
        if signal not in history.traces:
            drawing.segments((x, box.top + 14, x, box.bottom - 14), palette.SIGNALS[signal], 2)
        elif history.time - end > history.kept:
            marks.draw_message(drawing, box, f"Kept for {history.kept / 60:.2g} min")
        elif signal == "resp":
            self._draw_breathing(drawing, whole, x)
        else:
            self._draw_wave(drawing, whole)
            if self._marks_beats:
                drawing.dots(x[ectopic == 0], box.top + 7, palette.TEXT, 6)
        if self._marks_beats:
            marks.draw_crosses(drawing, x[ectopic > 0], box.top + 7)
        marks.draw_faults(drawing, whole, signal, history.faults(signal, start, end), 0.2)

    def _draw_titles(self, drawing: Drawing, axes: Axes) -> None:
        history, signal, box = self._history, self._signal, axes.box
        labels, name = history.subject.feed.labels, words.SIGNAL_NAMES[signal]
        if signal not in history.traces:
            marks.draw_frame(drawing, box, "Beats", printable(labels.get("beats", "")))
            return
        label = printable(labels.get(signal, ""))
        parts = [label] * (label.lower() not in ("", name.lower()))
        parts += [f"● {words.beat_name(history)}s"] * (self._marks_beats or signal == "resp")
        room = box.width - 120 * (signal == "resp")
        marks.draw_frame(drawing, box, name, "   ".join(parts), max(room, 80))
        if signal == "resp" and room > 80:
            text, y = f"{words.heart_name(history)} rate /min", box.top - marks.TITLE_HEIGHT / 2
            drawing.text(text, box.right + 22, y, "right", palette.HEART_RATE, size=13, bold=True)

    def _draw_times(self, drawing: Drawing, axes: Axes) -> None:
        box, y = axes.box, axes.box.bottom + marks.TICKS_HEIGHT / 2 + 1
        free = box.left
        for ago in marks.value_ticks(0, self.seconds, 4)[:0:-1]:
            x = axes.x(axes.end - ago)
            drawing.upright(x, box.top, box.bottom + 3, palette.RULE, 0.55)
            if free <= x + 1 and x < box.right - 56:
                drawing.text(f"−{ago:g} s", x, y, "centre")
                free = x + 50
        live = self._view.cursor is None and not self._history.finished
        drawing.text("now" if live else words.clock(axes.end), box.right, y, "right")

    def _draw_breathing(self, drawing: Drawing, axes: Axes, beats: Floats) -> None:
        box = axes.box
        if self._view.details:
            split = box.bottom - _PHASE_SHARE * box.height
            self._draw_phase(drawing, Axes(box._replace(top=split + 3), axes.start, axes.end))
            axes = Axes(box._replace(bottom=split), axes.start, axes.end)
        x, y = self._draw_wave(drawing, axes)
        if len(x):
            drawing.dots(beats, np.interp(beats, x, y, np.nan, np.nan), palette.TEXT, 4)
        if rate := draw_rate(drawing, axes, self._history, 2.2):
            for value in marks.value_ticks(rate.low, rate.high, rate.box.height / 26):
                y_at = min(max(rate.y(value), box.top + 6), box.bottom - 4)
                drawing.text(f"{value:g}", box.right + 5, y_at, colour=palette.HEART_RATE)

    def _draw_wave(self, drawing: Drawing, frame: Axes) -> tuple[Floats, Floats]:
        """Returns the line, in pixels."""
        times, values = self._history.traces[self._signal].between(frame.start, frame.end)
        if (found := marks.finite_range(values)) is None:
            return np.empty(0), np.empty(0)
        axes = Axes(frame.box, frame.start, frame.end, *self._rescale(*found))
        marks.draw_values(drawing, axes, marks.value_ticks(*self._range, axes.box.height / 36))
        x, y = axes.x(times), axes.y(values)
        drawing.line(x, y, palette.SIGNALS[self._signal], 1.3 if self._signal == "ecg" else 1.6)
        return x, y

    def _rescale(self, low: float, high: float) -> tuple[float, float]:
        """Keep the scale while the wave fits it well, so that the trace does not pump."""
        size = high - low or max(abs(high) * 0.01, 1.0)
        headroom = 0.18 if self._marks_beats else 0.0  # for the beats' marks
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


def phase_curve(history: History, start: float, end: float) -> tuple[Floats, Floats]:
    """The settled phase as far as it is known, then the phase of the moment; NaN at breaks."""
    times, phases, first = history.points.between(start, end)
    phases[first > 0] = np.nan
    newer, guesses = history.now_phases.between(times[-1] + 0.01 if len(times) else start, end)
    # A fast replay leaves so few of these that the breaths between them cannot be counted.
    steps = np.diff(newer, prepend=times[-1] if len(times) else start)
    guesses[steps > _LONGEST_GUESS / history.scale] = np.nan
    joined = np.concatenate([phases[-1:], guesses])
    known = np.isfinite(joined)
    joined[known] = np.unwrap(joined[known], period=1)
    return np.concatenate([times, newer]), np.concatenate([phases[:-1], joined])
