"""Measures a peak of the envelope that may be a beat."""

import math

import numpy as np

from rtsync.engine.heart.filters import BAND_LAG, ENVELOPE_LAG, SMOOTH_LAG
from rtsync.kernels.compiling import Array, Record, kernel, record
from rtsync.kernels.vectors import (
    WIDTH,
    Vector,
    add_product,
    bits,
    count_of,
    highest_of,
    leading,
    load,
    lowest_bit,
    store,
    sum_of,
    where,
    zeros,
)

SHAPE_LENGTH = 24
SHAPE = ("f4", 2 * WIDTH)  # of length 1, centred on the R peak, and filled up with zeros
FEATURES = 41
CANDIDATES_KEPT = 128
_FLOOR_LENGTH = 128
_R_REACH = 6  # places between the envelope's peak and the R peak
_TINY = 1e-37

CANDIDATE = record(
    t="f8",
    place="i8",  # of the R peak in `band`, in thinned samples since the reset
    fraction="f8",
    polarity="f8",
    height="f8",  # of the envelope
    floor="f8",  # the envelope's quiet level in the last second
    mean="f8",  # and its mean
    before="f8",  # its least just before
    after="f8",  # and its value as late as we wait
    travel="f8",  # sum of the slope's size
    usual_travel="f8",  # over as long a time, in the last second
    shift="f8",  # share of the travel that never came back, as in a step
    roughness="f8",
    sharpness="f8",
    bend="f8",  # how quickly the slope turns: low for a T wave, however tall
    leader_height="f8",  # of the highest candidate just before, whose T wave this may be
    leader_bend="f8",
    score="f8",  # log-odds of being a beat
    scored_after="i8",  # beats accepted when that score was given, or -1
    shape=SHAPE,
    features=("f4", (2, FEATURES)),  # at the first look and the second
    looks="i8",
)


@kernel
def find_peak(envelope: Array, first: int, stop: int, reach: int, threshold: float) -> int:
    """The first place in a span that tops the threshold and all within reach, or else `stop`."""
    for start in range(first, stop, WIDTH):
        heights = load(envelope, start)
        tops = (heights > load(envelope, start - 1)) & (heights > load(envelope, start + 1))
        peaks = bits(tops & (heights > threshold) & leading(stop - start))
        while peaks:
            peak: int = start + lowest_bit(peaks)
            height = envelope[peak]
            higher = (load(envelope, peak - reach) >= height) | (load(envelope, peak + 1) >= height)
            if not bits(higher & leading(reach)):
                return peak
            peaks &= peaks - 1
    return stop


@kernel
def measure(candidate: Record, filters: Record, peak: int, reach: int, polarity: float) -> None:
    """Fill in what the filters show."""
    first = peak - (ENVELOPE_LAG - BAND_LAG) - _R_REACH
    top, candidate.polarity = _find_r_peak(load(filters.band, first), polarity)
    top += first
    _measure_shape(candidate, filters, top - BAND_LAG - SHAPE_LENGTH // 2 + 1, peak + reach)
    candidate.height = filters.envelope[peak]
    candidate.after = filters.envelope[peak + reach]
    candidate.before = min(filters.envelope[peak - reach], filters.envelope[peak - 2 * reach])
    candidate.sharpness = abs(filters.band[top])
    # After a reset the buffers hold zeros, which would make any noise stand out.
    first = max(peak + reach - _FLOOR_LENGTH, min(peak - 1, ENVELOPE_LAG - filters.origin))
    _measure_levels(candidate, filters, first, peak + reach)
    candidate.scored_after = -1
    candidate.looks = 0
    left, middle, right = filters.band[top - 1], filters.band[top], filters.band[top + 1]
    offset = 0.5 * (left - right) / (left - 2 * middle + right)
    candidate.place = filters.origin + top
    candidate.fraction = offset if abs(offset) <= 1 else 0.0


@kernel
def _find_r_peak(band: Vector, polarity: float) -> tuple[int, float]:
    """Stay with the usual polarity, or R and S waves of like size would take turns."""
    near = leading(2 * _R_REACH + 1)
    highest = highest_of(where(near, band, -math.inf))
    lowest = -highest_of(where(near, zeros() - band, -math.inf))
    bias = 1.0 if polarity == 0 else (1.6 if polarity > 0 else 1 / 1.6)
    upright = highest * bias >= -lowest
    return lowest_bit(bits(band == (highest if upright else lowest))), 1.0 if upright else -1.0


@kernel
def _measure_shape(candidate: Record, filters: Record, first: int, newest: int) -> None:
    smooth, slope, at = filters.smooth, filters.slope, first + SMOOTH_LAG
    # At the lowest rates, a late R peak's shape would reach beyond the newest sample.
    rest = leading(min(SHAPE_LENGTH, newest - at) - WIDTH)
    head, tail = load(smooth, at), where(rest, load(smooth, at + WIDTH), 0)
    net, travel = sum_of(head + tail), sum_of(abs(head) + abs(tail))
    candidate.travel = travel
    candidate.shift = abs(net) / (travel + _TINY)
    candidate.roughness = _sum_of_changes(slope, first, rest)
    candidate.bend = _sum_of_changes(smooth, at, rest) / (travel + _TINY)
    # Scaled first, or the squares of a tiny signal would vanish.
    mean, scale = net * (1 / SHAPE_LENGTH), 1 / (travel + _TINY)
    set_shape(candidate.shape, (head - mean) * scale, where(rest, (tail - mean) * scale, 0))


@kernel
def _sum_of_changes(series: Array, at: int, rest: Vector) -> float:
    head = abs(load(series, at + 1) - load(series, at))
    tail = abs(load(series, at + WIDTH + 1) - load(series, at + WIDTH))
    return np.float64(sum_of(head + where(rest, tail, 0)))


@kernel
def _measure_levels(candidate: Record, filters: Record, first: int, stop: int) -> None:
    """The floor is the mean of what lies below the mean."""
    heights = travel = quiet = zeros()
    for i in range(first, stop, WIDTH):
        heights += where(leading(stop - i), load(filters.envelope, i), 0)
        travel += where(leading(stop - i), abs(load(filters.smooth, i)), 0)
    share, count = 1 / (stop - first), 0
    mean = sum_of(heights) * share
    for i in range(first, stop, WIDTH):
        below = (load(filters.envelope, i) <= mean) & leading(stop - i)
        quiet += where(below, load(filters.envelope, i), 0)
        count += count_of(below)
    candidate.mean, candidate.floor = mean, sum_of(quiet) / max(count, 1)
    candidate.usual_travel = SHAPE_LENGTH * sum_of(travel) * share


@kernel
def set_shape(shape: Array, head: Vector, tail: Vector) -> None:
    scale = np.float32(1) / math.sqrt(sum_of(head * head + tail * tail) + np.float32(_TINY))
    store(shape, 0, head * scale)
    store(shape, WIDTH, tail * scale)


@kernel
def copy_shape(source: Array, target: Array) -> None:
    store(target, 0, load(source, 0))
    store(target, WIDTH, load(source, WIDTH))


@kernel
def likeness_of(a: Array, b: Array) -> float:
    return np.float64(sum_of(add_product(load(a, 0) * load(b, 0), load(a, WIDTH), load(b, WIDTH))))
