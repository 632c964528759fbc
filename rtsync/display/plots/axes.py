"""From times and values to pixels, with the ticks and marks that every panel shares."""

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from rtsync.arrays import Floats
from rtsync.display import palette, words
from rtsync.display.plots.drawing import TITLE_SIZE, Box, Drawing

Number = TypeVar("Number", float, Floats)
TITLE_HEIGHT = 20
TICKS_HEIGHT = 19
LETTER_WIDTH = 7.2  # on average, in a label of the usual size
_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, 86400)


@dataclass(frozen=True)
class Axes:
    box: Box
    start: float
    end: float
    low: float = 0.0
    high: float = 1.0

    def x(self, t: Number) -> Number:
        return self.box.left + (t - self.start) * (self.box.width / (self.end - self.start))

    def y(self, value: Number) -> Number:
        return self.box.bottom - (value - self.low) * (self.box.height / (self.high - self.low))

    def time_at(self, x: float) -> float:
        return self.start + (x - self.box.left) / self.box.width * (self.end - self.start)

    def stretch(self, start: float, end: float) -> Box:
        """The part of the panel between two times."""
        left, right = self.x(max(start, self.start)), self.x(min(end, self.end))
        return Box(left, self.box.top, right, self.box.bottom)


def clock_ticks(start: float, end: float, most: float) -> list[float]:
    wanted = (end - start) / max(most, 1)
    step = next(
        (each for each in _CLOCK_STEPS if each >= wanted), 86400 * math.ceil(wanted / 86400)
    )
    return [step * k for k in range(math.ceil(start / step), math.floor(end / step) + 1)]


def value_ticks(low: float, high: float, most: float) -> list[float]:
    """Round values: at most so many steps if that leaves two, since one tick gives no scale."""
    wanted = (high - low) / max(most, 1)
    power = 10.0 ** math.floor(math.log10(wanted))
    steps = [each * power for each in (10, 5, 2, 1, 0.5, 0.2)]
    finest = min((step for step in steps if step >= wanted), default=steps[0])
    for step in steps[steps.index(finest) :]:
        ticks = [step * k for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
        if len(ticks) > 1:
            break
    return ticks if step == finest else [ticks[0], ticks[-1]]


def draw_frame(drawing: Drawing, box: Box, title: str, remark: str = "", room: float = 0) -> None:
    drawing.fill(box, palette.GROUND)
    y, room = box.top - TITLE_HEIGHT / 2, room or box.width
    drawing.text(title, box.left, y, colour=palette.TEXT, size=TITLE_SIZE, bold=True, room=room)
    drawing.text(remark, box.left, y, room=room, after=title)


def draw_values(drawing: Drawing, axes: Axes, ticks: list[float]) -> None:
    box = axes.box
    for value in ticks:
        y = axes.y(value)
        drawing.level(box.left - 3, box.right, y, palette.RULE, 0.55)
        text = f"{value / 1000:g}k" if abs(value) >= 10_000 else f"{value:g}"
        if len(text) > 6:
            text = f"{value:.1e}".replace("e+0", "e")
        drawing.text(text.replace("-", "−"), box.left - 6, y, "right")


def draw_faults(
    drawing: Drawing, axes: Axes, signal: str, faults: list[tuple[float, float, str]], row: float
) -> None:
    """Shade bad signal, and name it at the share `row` of the panel's height."""
    for start, end, state in faults:
        box = axes.stretch(start, end)
        drawing.fill(box, palette.FAULT, 0.2)
        drawing.fill(box._replace(top=box.bottom - 3), palette.FAULT)
        text = words.signal_is(signal, state)
        if box.width > len(text) * LETTER_WIDTH * 0.8:
            x, y = box.middle[0], box.top + row * box.height
            drawing.text(text, x, y, "centre", palette.GROUND, bold=True, ground=palette.FAULT)


def draw_crosses(drawing: Drawing, x: Floats, y: float) -> None:
    """The sign of ectopic beats."""
    for slant in (-4, 4):
        drawing.segments((x - 4, y - slant, x + 4, y + slant), palette.FAULT, 2)


def draw_message(drawing: Drawing, box: Box, text: str) -> None:
    drawing.text(text, *box.middle, "centre", palette.FAINT, size=13, room=box.width - 8)


def finite_range(values: Floats) -> tuple[float, float] | None:
    finite = values[np.isfinite(values)]
    return (float(finite.min()), float(finite.max())) if len(finite) else None
