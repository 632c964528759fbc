"""The upstrokes of a pulse wave, and the search for a rhythm among them.

An upstroke is timed where it is steepest. Of the wave's foot, tangent point, steepest rise and
top, that one follows the R peak most closely.
"""

import math

from rtsync.engine.pulse.smoothing import slope_at
from rtsync.kernels.compiling import Record, kernel, record

SHAPE_POINTS = 16
_SHAPE_STEP = 0.03
LOOK_AHEAD = 4 * _SHAPE_STEP  # the rest of the shape lies before the steepest point
_KEPT = 128
_VERY_ALIKE = 0.92
_LONGEST_CHAIN = 12
_QUICK = 0.42  # noise has waves at shorter intervals, so there a rhythm needs more beats

UPSTROKE = record(t="f8", height="f8", likeness="f8", shape=("f8", SHAPE_POINTS))
UPSTROKES = record(count="i8", items=(UPSTROKE, _KEPT))


@kernel
def upstroke_at(upstrokes: Record, index: int) -> Record:
    return upstrokes.items[index & (_KEPT - 1)]


@kernel
def measure(upstroke: Record, smoother: Record, peak: int, polarity: float) -> float:
    """Describe the upstroke at a peak of the slope, and return its place between the samples."""
    before, top = slope_at(smoother, peak - 1), slope_at(smoother, peak)
    after = slope_at(smoother, peak + 1)
    place = peak + 0.5 * (before - after) / (before - 2 * top + after)
    upstroke.height = polarity * top
    mean = 0.0
    for i in range(SHAPE_POINTS):
        point = place + (LOOK_AHEAD - i * _SHAPE_STEP) * smoother.rate
        index = math.floor(point)
        left = slope_at(smoother, index)
        upstroke.shape[i] = left + (slope_at(smoother, index + 1) - left) * (point - index)
        mean += upstroke.shape[i] / SHAPE_POINTS
    squares = 0.0
    for i in range(SHAPE_POINTS):
        upstroke.shape[i] -= mean
        squares += upstroke.shape[i] * upstroke.shape[i]
    for i in range(SHAPE_POINTS):
        upstroke.shape[i] *= 1 / math.sqrt(squares)
    return place


@kernel
def likeness_of(upstroke: Record, other: Record) -> float:
    """The correlation of two shapes."""
    total = 0.0
    for i in range(SHAPE_POINTS):
        total += upstroke.shape[i] * other.shape[i]
    return total


@kernel
def find_chain(upstrokes: Record, oldest: int) -> tuple[int, float]:
    """The first of the alike and evenly spaced upstrokes that end with the newest, and their
    mean interval. It is −1 unless they are enough for a rhythm."""
    newest = upstroke_at(upstrokes, upstrokes.count - 1)
    later, first, intervals = newest, -1, 0
    shortest, longest, least_likeness = math.inf, 0.0, 1.0
    index = upstrokes.count - 2
    while index >= oldest and index >= upstrokes.count - _KEPT and intervals < _LONGEST_CHAIN:
        upstroke = upstroke_at(upstrokes, index)
        size, likeness = upstroke.height / later.height, likeness_of(upstroke, later)
        if size > 0.6 or (size > 0.45 and likeness > _VERY_ALIKE):
            shortest = min(shortest, later.t - upstroke.t)
            longest = max(longest, later.t - upstroke.t)
            if size > 2.2 or likeness < 0.85 or longest > 1.8 * shortest:
                break
            later, first, intervals = upstroke, index, intervals + 1
            least_likeness = min(least_likeness, likeness if intervals <= 3 else 1.0)
        index -= 1
    interval = (newest.t - later.t) / intervals
    needed = (3 if least_likeness > _VERY_ALIKE else 5) + 3 * (interval < _QUICK)
    return first if intervals >= needed else -1, interval
