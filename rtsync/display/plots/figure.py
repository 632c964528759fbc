"""Lays the panels out: waveforms in a row, and under them the slow panels on one time axis."""

from rtsync.display import palette, words
from rtsync.display.history import History
from rtsync.display.plots.axes import TICKS_HEIGHT, TITLE_HEIGHT, Axes, clock_ticks
from rtsync.display.plots.drawing import Box, Drawing
from rtsync.display.plots.index_map import IndexMap
from rtsync.display.plots.synchrogram import draw_slow_wave, draw_synchrogram
from rtsync.display.plots.traces import TracePanel
from rtsync.display.plots.view import View
from rtsync.sources.contract import WAVEFORMS
from rtsync.text import printable

_LEFT, _RIGHT, _TOP, _GAP = 58, 12, 3, 52
_LEAST_WIDTH, _LEAST_HEIGHT = 200, 130
_TRACE_WEIGHTS = {"ecg": 5, "resp": 5, "pulse": 2.6}
_PANEL_WEIGHTS = {"traces": 4.4, "synchrogram": 7.8, "map": 4.2, "slow_wave": 2.4}


class Figure:
    def __init__(self, history: History, view: View) -> None:
        self.history = history
        self._view = view
        settings, signals = history.subject.settings, {"ecg", *history.traces}
        self._traces = {each: TracePanel(history, each) for each in WAVEFORMS if each in signals}
        self._map = IndexMap(history)
        shown = {
            "traces": True,
            "synchrogram": "resp" in signals,
            "map": "resp" in signals and settings.synchrogram.enabled,
            "slow_wave": "pulse" in signals and settings.slow_wave.enabled,
        }
        self._weights = {name: weight for name, weight in _PANEL_WEIGHTS.items() if shown[name]}
        self._boxes: dict[str, Box] = {}

    def resize(self, width: float, height: float) -> None:
        spare = height - _TOP - len(self._weights) * TITLE_HEIGHT - 2 * TICKS_HEIGHT - 2
        top, unit = float(_TOP), max(spare, _LEAST_HEIGHT) / sum(self._weights.values())
        for name, weight in self._weights.items():
            top += TITLE_HEIGHT
            right = max(width - _RIGHT, _LEFT + _LEAST_WIDTH)
            self._boxes[name] = Box(_LEFT, round(top), right, round(top + weight * unit))
            top += weight * unit + TICKS_HEIGHT * (name == "traces")

    def time_at(self, x: float, y: float) -> float | None:
        """The time under a point of the slow panels."""
        box = self._boxes["traces"]
        if y < box.bottom + TICKS_HEIGHT or not box.left <= x <= box.right:
            return None
        return Axes(box, *self._view.interval(self.history.time)).time_at(x)

    def draw_traces(self, now: float) -> Drawing:
        drawing, row = Drawing(), self._boxes["traces"]
        spare = row.width - _GAP * (len(self._traces) - 1)
        left, unit = row.left, spare / sum(_TRACE_WEIGHTS[each] for each in self._traces)
        for signal, panel in self._traces.items():
            box = row._replace(left=round(left), right=round(left + _TRACE_WEIGHTS[signal] * unit))
            panel.draw(drawing, box, self._view.moment(now))
            left = box.right + _GAP
        return drawing

    def draw_slow_panels(self) -> Drawing:
        drawing, history = Drawing(), self.history
        start, end = self._view.interval(history.time)
        frames = {key: Axes(box, start, end) for key, box in self._boxes.items() if key != "traces"}
        if "synchrogram" in frames:
            draw_synchrogram(drawing, frames["synchrogram"], history, self._view.m)
        if "map" in frames:
            self._map.draw(drawing, frames["map"])
        if "slow_wave" in frames:
            draw_slow_wave(drawing, frames["slow_wave"], history)
        if panels := list(frames.values()):
            _draw_clock(drawing, panels)
            self._draw_markers(drawing, panels[0])
            if self._view.cursor is not None:
                x = panels[0].x(self._view.moment(history.time))
                for box in (panel.box for panel in panels):
                    drawing.segments((x, box.top, x, box.bottom), palette.TEXT, 2)
        return drawing

    def _draw_markers(self, drawing: Drawing, axes: Axes) -> None:
        box, free = axes.box, axes.box.right
        for marker in sorted(self.history.markers.copy(), key=lambda each: -each.t):
            if axes.start <= marker.t <= axes.end:
                x = axes.x(marker.t)
                drawing.upright(x, box.top, box.bottom, palette.DIM)
                if free - x > 40:
                    text, y = printable(marker.label), box.top + 32
                    room = min(free - x - 10, 160)
                    drawing.text(
                        text, x + 6, y, colour=palette.TEXT, ground=palette.RULE, room=room
                    )
                free = x


def _draw_clock(drawing: Drawing, panels: list[Axes]) -> None:
    last = panels[-1]
    y = last.box.bottom + TICKS_HEIGHT / 2 + 2
    drawing.text("time", 8, y)
    for t in clock_ticks(last.start, last.end, last.box.width / 90):
        x = last.x(t)
        for box in (panel.box for panel in panels):
            drawing.upright(x, box.top, box.bottom + 3 * (box is last.box), palette.RULE, 0.55)
        if x < last.box.right - 10:
            drawing.text(words.clock(t), x, y, "centre")
