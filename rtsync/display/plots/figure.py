"""Lays the panels out: waveforms in a row, and under them the slow panels on one time axis."""

from collections.abc import Callable, Iterator
from functools import partial

from rtsync.display import palette, words
from rtsync.display.history import History
from rtsync.display.plots.axes import TICKS_HEIGHT, TITLE_HEIGHT, Axes, clock_ticks
from rtsync.display.plots.drawing import Box, Drawing
from rtsync.display.plots.heart_rate import draw_heart_rate
from rtsync.display.plots.marks import Marks, draw_bad, draw_markers
from rtsync.display.plots.synchrogram import draw_detail, draw_synchrogram
from rtsync.display.plots.traces import TracePanel
from rtsync.display.plots.view import View
from rtsync.methods.synchrogram import SYNCHROGRAM
from rtsync.sources.contract import Waveform

Panel = Callable[[Drawing, Axes], None]
_LEFT, _RIGHT, _TOP, _GAP = 58, 12, 3, 50
_LEAST_WIDTH, _LEAST_HEIGHT = 200, 130
_TRACE_WIDTHS: dict[Waveform, float] = {"ecg": 3.4, "pulse": 2.4, "resp": 7}
_TRACES_HEIGHT = 5.4


class Figure:
    """For the signals and the amount of detail that there are when it is made."""

    def __init__(self, history: History, view: View) -> None:
        self.history, self._view = history, view
        signals = {history.heart_signal, *history.signals}
        self._traces = {
            each: TracePanel(history, each, view) for each in _TRACE_WIDTHS if each in signals
        }
        self._panels = list(self._choose_panels())
        self._trace_boxes: list[Box] = []
        self._boxes: list[Box] = []

    def _choose_panels(self) -> Iterator[tuple[float, Panel]]:
        """Each with its share of the height."""
        history, view = self.history, self._view
        yield 4.4, partial(draw_heart_rate, history=history)
        if history.has_breathing:
            yield 7.8, partial(draw_synchrogram, history=history, view=view)
        for method in (each for each in history.methods if each.partner in history.signals):
            if view.details and method is SYNCHROGRAM:
                from rtsync.display.plots.index_map import IndexMap  # loads numba

                yield 4.2, IndexMap(history).draw
            if method.detail and (view.details or method is history.lead):
                yield 3.0, partial(draw_detail, history=history, method=method)

    def resize(self, width: float, height: float) -> None:
        weights = [_TRACES_HEIGHT, *(weight for weight, _ in self._panels)]
        spare = height - _TOP - len(weights) * TITLE_HEIGHT - 2 * TICKS_HEIGHT - 2
        top, unit = float(_TOP), max(spare, _LEAST_HEIGHT) / sum(weights)
        right, boxes = max(width - _RIGHT, _LEFT + _LEAST_WIDTH), list[Box]()
        for weight in weights:
            top += TITLE_HEIGHT
            boxes.append(Box(_LEFT, round(top), right, round(top + weight * unit)))
            top += weight * unit + TICKS_HEIGHT * (len(boxes) == 1)
        row, *self._boxes = boxes
        # The breathing has a second scale on its right.
        spare = row.width - _GAP * (len(self._traces) - 1) - 22 * ("resp" in self._traces)
        left, unit = row.left, spare / sum(_TRACE_WIDTHS[each] for each in self._traces)
        self._trace_boxes = []
        for signal in self._traces:
            box = row._replace(left=round(left), right=round(left + _TRACE_WIDTHS[signal] * unit))
            self._trace_boxes.append(box)
            left = box.right + _GAP

    def _slow_axes(self) -> list[Axes]:
        return [Axes(box, *self._view.interval(self.history.time)) for box in self._boxes]

    def _trace_axes(self, now: float) -> list[Axes]:
        end, panels = (
            self._view.moment(now),
            zip(self._traces.values(), self._trace_boxes, strict=True),
        )
        return [Axes(box, end - panel.seconds, end) for panel, box in panels]

    def axes_at(self, x: float, y: float) -> Axes | None:
        """Those of the panel under a point. The slow panels count as one."""
        first, *_ = slow = self._slow_axes()
        whole = Axes(first.box._replace(bottom=slow[-1].box.bottom), first.start, first.end)
        for axes in (*self._trace_axes(self.history.time), whole):
            if axes.box.left <= x <= axes.box.right and axes.box.top <= y <= axes.box.bottom:
                return axes
        return None

    def draw_traces(self, now: float, marks: Marks) -> Drawing:
        drawing = Drawing()
        for panel, axes in zip(self._traces.values(), self._trace_axes(now), strict=True):
            panel.draw(drawing, axes)
            draw_bad(drawing, axes, marks.bad, named=False)
        return drawing

    def draw_slow_panels(self, marks: Marks) -> Drawing:
        drawing, panels = Drawing(), self._slow_axes()
        for (_, draw), axes in zip(self._panels, panels, strict=True):
            draw(drawing, axes)
            draw_bad(drawing, axes, marks.bad, named=axes is panels[0])
        _draw_clock(drawing, panels)
        draw_markers(drawing, panels[0], marks.markers)
        if self._view.cursor is not None:
            x = panels[0].x(self._view.moment(self.history.time))
            for box in self._boxes:
                drawing.segments((x, box.top, x, box.bottom), palette.TEXT, 2)
        return drawing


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
