"""The synchrogram's index by ratio and time."""

import math

import numpy as np

from rtsync.arrays import Floats
from rtsync.display import palette
from rtsync.display.history import History
from rtsync.display.plots import axes as marks
from rtsync.display.plots.axes import Axes
from rtsync.display.plots.drawing import Box, Drawing, Pixels, rgb
from rtsync.methods.synchrogram import SYNCHROGRAM
from rtsync.methods.synchrogram.arrays import ratios, synchrogram_indices

_LEGEND_WIDTH = 190
_RATIO_BEATS = 30  # over which the line of beats per breath is averaged
_FEWEST_WHOLE_RATIOS = 2


class IndexMap:
    def __init__(self, history: History) -> None:
        self._history = history
        self._settings = settings = history.subject.settings
        pairs = ratios(settings)
        self._order = sorted(range(len(pairs)), key=lambda k: pairs[k][0] / pairs[k][1])
        self._pairs = [pairs[k] for k in self._order]
        self._quotients = np.array([n / m for n, m in self._pairs])
        self._threshold = SYNCHROGRAM.threshold(settings)
        self._window = SYNCHROGRAM.own(settings).window / history.scale
        self._pause = settings.beats.longest_interval / history.scale
        self._times: Floats = np.empty(0)
        self._indices: Floats = np.empty((0, len(pairs)))

    def indices(self, start: float, end: float) -> tuple[Floats, Floats]:
        """Beat times, and the index by beat and rising ratio. Only new beats are computed."""
        reach = self._window / 2 + self._pause
        times, phases, first = self._history.points.between(start - reach, end + reach)
        indices = np.full((len(times), len(self._pairs)), np.nan)
        _, here, there = np.intersect1d(times, self._times, assume_unique=True, return_indices=True)
        indices[here] = self._indices[there]
        shown = (times >= start) & (times <= end)
        new = shown.copy()
        new[here] = False
        if new.any():
            near = (times >= times[new][0] - reach) & (times <= times[new][-1] + reach)
            found = synchrogram_indices(times[near], phases[near], first[near] == 0, self._settings)
            indices[new] = found[new[near]][:, self._order]
        complete = shown & (times + self._window / 2 < times[-1:].sum())
        self._times, self._indices = times[complete], indices[complete]
        return times[shown], indices[shown]

    def draw(self, drawing: Drawing, frame: Axes) -> None:
        box = frame.box
        remark = "bright means near locking; the line is beats per breath"
        marks.draw_frame(drawing, box, "Index by ratio", remark, box.width - _LEGEND_WIDTH - 50)
        drawing.text("ratio", box.left - 44, box.middle[1], "upright")
        self._draw_legend(drawing, box)
        times, indices = self.indices(frame.start, frame.end)
        if not np.isfinite(indices).any():
            text = f"Needs {self._window:.3g} s of unbroken beats and breathing"
            marks.draw_message(drawing, box, text)
            return
        moments, quotients = self._beats_per_breath(frame)
        rows = self._rows_around(quotients)
        axes = Axes(box, frame.start, frame.end, rows.start - 0.5, rows.stop - 0.5)
        drawing.images.append((box, self._picture(axes, times, indices[:, rows.start : rows.stop])))
        heights = np.interp(quotients, self._quotients[rows], rows, np.nan, np.nan)
        # The line would hide the very row that is locked.
        locked = (indices >= self._threshold).any(axis=1)
        heights[np.interp(moments, times, locked, 0, 0) > 0.5] = np.nan
        drawing.line(axes.x(moments), axes.y(heights), palette.DIM, 1.0)
        self._draw_ratios(drawing, axes, rows)

    def _beats_per_breath(self, frame: Axes) -> tuple[Floats, Floats]:
        reach = _RATIO_BEATS  # seconds in which even the slowest heart has half those beats
        times, phases, first = self._history.points.between(frame.start - reach, frame.end + reach)
        stretch, step = np.cumsum(first), _RATIO_BEATS
        breaths = phases[step:] - phases[:-step]
        breaths[(stretch[step:] != stretch[:-step]) | (breaths <= 0)] = np.nan
        moments = (times[step:] + times[:-step]) / 2
        shown = (moments >= frame.start) & (moments <= frame.end)
        return moments[shown], step / breaths[shown]

    def _rows_around(self, quotients: Floats) -> range:
        """The rows between the whole ratios that enclose most of what is shown."""
        known = quotients[np.isfinite(quotients)]
        if not len(known):
            return range(len(self._pairs))
        usual = np.clip(np.percentile(known, [4, 96]), self._quotients[0], self._quotients[-1])
        low, high = math.floor(usual[0] - 0.15), math.ceil(usual[1] + 0.15)
        high = max(high, low + _FEWEST_WHOLE_RATIOS)
        inside = np.flatnonzero((self._quotients >= low) & (self._quotients <= high))
        return range(inside[0], inside[-1] + 1)

    def _picture(self, axes: Axes, times: Floats, indices: Floats) -> Pixels:
        columns = np.linspace(axes.start, axes.end, max(2, round(axes.box.width)))
        nearest = np.searchsorted((times[1:] + times[:-1]) / 2, columns)
        pixels = colour_of(indices, self._threshold)[nearest]
        pixels[np.abs(times[nearest] - columns) > self._pause / 2] = 0
        return pixels.transpose(1, 0, 2)[::-1]

    def _draw_ratios(self, drawing: Drawing, axes: Axes, rows: range) -> None:
        taken: list[float] = []
        for row in sorted(rows, key=lambda each: self._pairs[each][1]):
            (n, m), y = self._pairs[row], axes.y(float(row))
            if all(abs(y - other) >= 13 for other in taken):
                taken.append(y)
                drawing.level(axes.box.left - 3, axes.box.left, y, palette.DIM)
                drawing.text(f"{n}:{m}", axes.box.left - 6, y, "right", size=12 if m == 1 else 10)

    def _draw_legend(self, drawing: Drawing, box: Box) -> None:
        y = box.top - marks.TITLE_HEIGHT / 2
        scale = Box(box.right - _LEGEND_WIDTH, y - 4, box.right - 100, y + 4)
        drawing.images.append((scale, colour_of(np.linspace(0, 1, 90)[None], self._threshold)))
        drawing.text("0", scale.left - 4, y, "right")
        drawing.text(f"1 (locks at {self._threshold:.2g})", scale.right + 4, y, room=98)


def colour_of(indices: Floats, threshold: float) -> Pixels:
    """Lightness rises with the index, and jumps at the threshold. NaN is clear."""
    stops = (0, threshold * 0.4, threshold - 1e-9, threshold, 1)
    colours = np.array(
        [rgb(each) for each in ("#131a26", "#26356b", "#4666b5", SYNCHROGRAM.colour, "#c4e8fd")]
    )
    known = np.nan_to_num(indices)
    parts = [np.interp(known, stops, part) for part in colours.T]
    return np.asarray(np.stack([*parts, np.isfinite(indices)], axis=-1) * 255, np.uint8)
