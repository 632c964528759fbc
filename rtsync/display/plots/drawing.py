"""Collects shapes, so that all the plots together cost a handful of draw calls."""

from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtsync.arrays import Floats
from rtsync.display import palette

Pixels = NDArray[np.uint8]
Anchor = Literal["left", "centre", "right", "upright"]
TITLE_SIZE = 13
_DASH = 5.0


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def middle(self) -> tuple[float, float]:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2


@dataclass(frozen=True)
class Label:
    text: str
    x: int
    y: int  # of the text's middle
    anchor: Anchor = "left"
    colour: str = palette.DIM
    size: int = 12
    bold: bool = False
    ground: str | None = None
    room: int = 2000  # longer text is cut short
    after: str = ""  # a title at the same place, which this follows


@cache
def rgb(colour: str) -> tuple[float, ...]:
    return tuple(part / 255 for part in bytes.fromhex(colour[1:]))


class Drawing:
    def __init__(self) -> None:
        self.fills: list[tuple[float, ...]] = []  # box, then RGBA
        self.strokes: list[Floats] = []  # a row a segment: both ends, radius, RGBA
        self.images: list[tuple[Box, Pixels]] = []
        self.labels: list[Label] = []

    def fill(self, box: Box, colour: str, alpha: float = 1.0) -> None:
        if box.width > 0 and box.height > 0:
            self.fills.append((*box, *rgb(colour), alpha))

    def level(self, left: float, right: float, y: float, colour: str, alpha: float = 1.0) -> None:
        self.fill(Box(left, round(y), right, round(y) + 1), colour, alpha)

    def upright(self, x: float, top: float, bottom: float, colour: str, alpha: float = 1.0) -> None:
        self.fill(Box(round(x), top, round(x) + 1, bottom), colour, alpha)

    def segments(
        self, ends: tuple[ArrayLike, ...], colour: str, width: float, alpha: float = 1.0
    ) -> None:
        """`ends` is x0, y0, x1, y1. Segments with an end that is not finite are left out."""
        places = np.column_stack(np.broadcast_arrays(*ends))
        places = places[np.isfinite(places).all(axis=1)]
        rows = np.empty((len(places), 9))
        rows[:, :4] = places
        rows[:, 4:] = (width / 2, *rgb(colour), alpha)
        self.strokes.append(rows)

    def line(self, x: Floats, y: Floats, colour: str, width: float = 1.5) -> None:
        self.segments((x[:-1], y[:-1], x[1:], y[1:]), colour, width)

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str, size: float) -> None:
        self.segments((x, y, x, y), colour, size)

    def dashed_outline(self, box: Box, colour: str) -> None:
        across = np.arange(box.left, box.right, 2 * _DASH)
        down = np.arange(box.top, box.bottom, 2 * _DASH)
        for y in (box.top, box.bottom):
            self.segments((across, y, np.minimum(across + _DASH, box.right), y), colour, 1.5)
        for x in (box.left, box.right):
            self.segments((x, down, x, np.minimum(down + _DASH, box.bottom)), colour, 1.5)

    def text(
        self,
        text: str,
        x: float,
        y: float,
        anchor: Anchor = "left",
        colour: str = palette.DIM,
        *,
        size: int = 12,
        bold: bool = False,
        ground: str | None = None,
        room: float = 2000,
        after: str = "",
    ) -> None:
        place = round(x), round(y)
        self.labels.append(
            Label(text, *place, anchor, colour, size, bold, ground, round(room), after)
        )
