"""Announces a beat some 60 ms after its R peak, while the ECG is clean and regular.

The judge needs 200 ms to see all of a beat. After a streak of sure and like beats, the first half
of one more is evidence enough. The judge still sees it later, and learns from it as from any other.
"""

import math

import numpy as np

from rtsync.engine.heart.candidates import SHAPE_LENGTH
from rtsync.engine.heart.filters import AHEAD, BAND_LAG, BAND_TAPS, SMOOTH_LAG
from rtsync.kernels.compiling import Array, Record, kernel, record
from rtsync.kernels.numerics import dot

_STREAK = 4
_EARLIEST, _LATEST = 0.75, 1.5  # in usual intervals after the last beat
_LEAST_LIKENESS = 0.92
_SIZE_RANGE = 1.4
_LARGEST_ERROR = 0.0004  # seconds by which a peak foreseen may miss the peak measured
_LEAD = AHEAD - 1  # places by which the top in `band` lies ahead of the newest sample
_SEEN = SHAPE_LENGTH // 2 + BAND_LAG - SMOOTH_LAG - _LEAD  # of a shape's samples, by then

FORECAST = record(
    streak="i8",
    first="i8",  # the thinned samples at which the next beat may show
    stop="i8",
    top="f8",  # the usual height of the peak in `band`, with its sign
    swing="f4",  # the last beat's fall in `smooth` across its peak
    bias="f8",  # places by which the peaks measured lie after the peaks foreseen
    announced="f8",  # the time of the last beat that was announced
)


@kernel
def expect_beat(
    forecast: Record, filters: Record, memory: Record, beat: Record, likeness: float
) -> None:
    """Take a beat that was judged at once, and look out for the next if the streak allows.

    Foreseeing this one in hindsight shows whether hum or a wide complex would spoil the timing.
    """
    place = beat.place - filters.origin - _LEAD
    top, offset = _foresee_peak(filters, place)
    error = beat.fraction - offset - forecast.bias
    usual = likeness > 0.9 and beat.height > 3 * beat.floor
    if usual and abs(error) < 0.5:
        forecast.bias += error / 4
    steady = usual and abs(error) < _LARGEST_ERROR * filters.rate
    forecast.streak = forecast.streak + 1 if steady else 0
    forecast.top = top if forecast.streak < 2 else forecast.top + (top - forecast.top) / 4
    forecast.swing = filters.smooth[place - 2 * _LEAD] - filters.smooth[place]
    if forecast.streak >= _STREAK:
        forecast.first = beat.place + int(_EARLIEST * memory.rr * filters.rate)
        forecast.stop = beat.place + int(_LATEST * memory.rr * filters.rate)


@kernel
def end_streak(forecast: Record) -> None:
    forecast.streak = forecast.first = forecast.stop = 0


@kernel
def foresee_beat(
    forecast: Record, filters: Record, template: Array, first: int, stop: int
) -> tuple[int, float]:
    """Look for the expected beat as each place in a span comes in. Return the place at which it
    showed and how far from there its top in `band` will lie, or NaN."""
    smooth, least = filters.smooth, abs(forecast.swing) / 2
    sign = np.float32(1 if forecast.swing > 0 else -1)
    first = max(first, forecast.first - filters.origin)
    for place in range(first, min(stop, forecast.stop - filters.origin)):
        if (smooth[place - 2 * _LEAD] - smooth[place]) * sign > least:
            top, offset = _foresee_peak(filters, place)
            # The spans overlap, since the next sample shifts the estimate a little.
            if (
                -0.6 < offset <= 0.5
                and 1 / _SIZE_RANGE < top / forecast.top < _SIZE_RANGE
                and _begins_like(smooth[place + 1 - _SEEN : place + 1], template[:_SEEN])
            ):
                forecast.stop = 0
                return place, _LEAD + offset + forecast.bias
    return stop, math.nan


@kernel
def _foresee_peak(filters: Record, place: int) -> tuple[float, float]:
    """The value of `band` just ahead, and the offset from there to its extreme, or NaN."""
    slope, taps = filters.slope[place + 1 - BAND_TAPS :], filters.ahead_taps
    left, middle, right = dot(taps[0], slope), dot(taps[1], slope), dot(taps[2], slope)
    bend = left - 2 * middle + right
    return middle, 0.5 * (left - right) / bend if bend * middle < 0 else math.nan


@kernel
def _begins_like(seen: Array, usual: Array) -> bool:
    return dot(seen, usual) > _LEAST_LIKENESS * math.sqrt(dot(seen, seen) * dot(usual, usual))
