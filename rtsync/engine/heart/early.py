"""Announces a beat some 60 ms after its R peak, while the ECG is clean and regular.

The judge needs 200 ms to see all of a beat. After a streak of sure and like beats, the first half
of one more is evidence enough. The judge still sees it later, and learns from it as from any other.
"""

import math

import numpy as np

from rtsync.engine.heart.filters import AHEAD, BAND_TAPS
from rtsync.kernels.compiling import Record, kernel, record
from rtsync.kernels.vectors import (
    WIDTH,
    Vector,
    bits,
    leading,
    load,
    lowest_bit,
    store,
    sum_of,
    where,
)

_STREAK = 4
_EARLIEST, _LATEST = 0.75, 1.5  # in usual intervals after the last beat
_LEAST_LIKENESS = 0.95
_SIZE_RANGE = 1.4
_LARGEST_ERROR = 0.0004  # seconds by which a peak foreseen may miss the peak measured
_LEAD = AHEAD - 1  # places by which the top in `band` lies ahead of the newest sample
_ONSET_LENGTH = 13
_TINY = 1e-37

FORECAST = record(
    streak="i8",
    first="i8",  # the thinned samples at which the next beat may show
    stop="i8",
    top="f8",  # the usual height of the peak in `band`, with its sign
    swing="f4",  # the last beat's fall in `smooth` across its peak
    onset=("f4", WIDTH),  # the usual first half of a beat
    bias="f8",  # places by which the peaks measured lie after the peaks foreseen
)


@kernel
def expect_beat(
    forecast: Record, filters: Record, rr: float, beat: Record, likeness: float
) -> None:
    """Take a beat that was judged at once, and look out for the next if the streak allows.

    Foreseeing this one in hindsight shows whether hum or a wide complex would spoil the timing.
    """
    place = beat.place - filters.origin - _LEAD
    top, offset = _foresee_peak(filters, place)
    error = beat.fraction - offset - forecast.bias
    onset, known = _onset(filters, place, beat.fraction, beat.height), load(forecast.onset, 0)
    usual = likeness > 0.8 and beat.height > 3 * beat.floor
    if usual:
        store(forecast.onset, 0, known + (onset - known) * 0.25)
    usual = usual and _is_alike(onset, known)
    if usual and abs(error) < 0.5:
        forecast.bias += error / 4
    steady = usual and abs(error) < _LARGEST_ERROR * filters.rate
    forecast.streak = forecast.streak + 1 if steady else 0
    forecast.top = top if forecast.streak < 2 else forecast.top + (top - forecast.top) / 4
    forecast.swing = filters.smooth[place - 2 * _LEAD] - filters.smooth[place]
    if forecast.streak >= _STREAK:
        forecast.first = beat.place + int(_EARLIEST * rr * filters.rate)
        forecast.stop = beat.place + int(_LATEST * rr * filters.rate)


@kernel
def end_streak(forecast: Record) -> None:
    forecast.streak = forecast.first = forecast.stop = 0


@kernel
def foresee_beat(forecast: Record, filters: Record, first: int, stop: int) -> tuple[int, float]:
    """Look for the expected beat as each place in a span comes in. Return the place at which it
    showed and how far from there its top in `band` will lie, or NaN."""
    smooth, swing = filters.smooth, forecast.swing
    last = min(stop, forecast.stop - filters.origin)
    for start in range(max(first, forecast.first - filters.origin), last, WIDTH):
        swings = (load(smooth, start - 2 * _LEAD) - load(smooth, start)) * (1 / swing)
        places = bits((swings > 0.5) & leading(last - start))
        while places:
            place: int = start + lowest_bit(places)
            top, offset = _foresee_peak(filters, place)
            # The offsets overlap, since the next sample shifts the estimate a little.
            if (
                -0.6 < offset <= 0.5
                and 1 / _SIZE_RANGE < top / forecast.top < _SIZE_RANGE
                and _is_alike(_onset(filters, place, offset, abs(top)), load(forecast.onset, 0))
            ):
                forecast.stop = 0
                return place, _LEAD + offset + forecast.bias
            places &= places - 1
    return stop, math.nan


@kernel
def _foresee_peak(filters: Record, place: int) -> tuple[float, float]:
    """The value of `band` just ahead, and the offset from there to its extreme, or NaN."""
    slope, taps = load(filters.slope, place + 1 - BAND_TAPS), filters.ahead_taps
    left, right = sum_of(slope * load(taps, 0)), sum_of(slope * load(taps, 2 * BAND_TAPS))
    middle = np.float64(sum_of(slope * load(taps, BAND_TAPS)))
    bend = left - 2 * middle + right
    return middle, 0.5 * (left - right) / bend if bend * middle < 0 else math.nan


@kernel
def _onset(filters: Record, place: int, offset: float, size: float) -> Vector:
    """The newest of `smooth`, with length 1. It is aligned between samples, since a narrow complex
    looks different from beat to beat on so coarse a grid."""
    smooth, first = filters.smooth, place - _ONSET_LENGTH
    left, middle, right = load(smooth, first - 1), load(smooth, first), load(smooth, first + 1)
    turn = (right - left + (left + right - middle * 2) * offset) * (offset / 2)
    onset = where(leading(_ONSET_LENGTH), (middle + turn) * (1 / (size + _TINY)), 0)
    return onset * (1 / math.sqrt(sum_of(onset * onset) + _TINY))


@kernel
def _is_alike(onset: Vector, known: Vector) -> bool:
    return bool(sum_of(onset * known) > _LEAST_LIKENESS * math.sqrt(sum_of(known * known)))
