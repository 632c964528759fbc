"""Measures a peak of the envelope that may be a beat."""

import math

import numpy as np

from rtsync.engine.heart.filters import BAND_LAG, ENVELOPE_LAG, SMOOTH_LAG
from rtsync.kernels.compiling import Array, Record, kernel, record, reduction
from rtsync.kernels.numerics import dot

SHAPE_LENGTH = 24
FEATURES = 41
CANDIDATES_KEPT = 128
_FLOOR_LENGTH = 128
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
    shape=("f4", SHAPE_LENGTH),  # of length 1, centred on the R peak
    features=("f4", (2, FEATURES)),  # at the first look and the second
    looks="i8",
)


@kernel
def is_dominant(envelope: Array, peak: int, reach: int) -> bool:
    around = envelope[peak - reach : peak + reach + 1]
    higher = 0
    for i in range(len(around)):
        higher += around[i] >= around[reach]
    return higher == 1


@kernel
def measure(candidate: Record, filters: Record, peak: int, reach: int, polarity: float) -> None:
    """Fill in what the filters show."""
    centre = peak - (ENVELOPE_LAG - BAND_LAG)
    top, candidate.polarity = _find_r_peak(filters.band[centre - 6 : centre + 7], polarity)
    top += centre - 6
    _measure_shape(candidate, filters, top - BAND_LAG - SHAPE_LENGTH // 2 + 1)
    candidate.height = filters.envelope[peak]
    candidate.after = filters.envelope[peak + reach]
    candidate.before = min(filters.envelope[peak - reach], filters.envelope[peak - 2 * reach])
    candidate.sharpness = abs(filters.band[top])
    # After a reset the buffers hold zeros, which would make any noise stand out.
    first = max(peak + reach - _FLOOR_LENGTH, min(peak - 1, ENVELOPE_LAG - filters.origin))
    candidate.mean, candidate.floor = _levels(filters.envelope[first : peak + reach])
    candidate.usual_travel = SHAPE_LENGTH * _mean_size(filters.smooth[first : peak + reach])
    candidate.scored_after = -1
    candidate.looks = 0
    left, middle, right = filters.band[top - 1], filters.band[top], filters.band[top + 1]
    offset = 0.5 * (left - right) / (left - 2 * middle + right)
    candidate.place = filters.origin + top
    candidate.fraction = offset if abs(offset) <= 1 else 0.0


@kernel
def _find_r_peak(band: Array, polarity: float) -> tuple[int, float]:
    """Stay with the usual polarity, or R and S waves of like size would take turns."""
    highest = lowest = 0
    for i in range(len(band)):
        highest = i if band[i] > band[highest] else highest
        lowest = i if band[i] < band[lowest] else lowest
    bias = 1.0 if polarity == 0 else (1.6 if polarity > 0 else 1 / 1.6)
    if band[highest] * bias >= -band[lowest]:
        return highest, 1.0
    return lowest, -1.0


@reduction
def _measure_shape(candidate: Record, filters: Record, first: int) -> None:
    smooth, slope = filters.smooth[first + SMOOTH_LAG :], filters.slope[first:]
    net = travel = roughness = bend = np.float32(0)
    for i in range(SHAPE_LENGTH):
        net += smooth[i]
        travel += abs(smooth[i])
        bend += abs(smooth[i] - smooth[i + 1])
        roughness += abs(slope[i + 1] - slope[i])
    mean, scale = net / np.float32(SHAPE_LENGTH), np.float32(1) / (travel + np.float32(_TINY))
    shape = candidate.shape
    for i in range(SHAPE_LENGTH):
        shape[i] = (smooth[i] - mean) * scale
    scale = np.float32(1 / math.sqrt(dot(shape, shape) + _TINY))
    for i in range(SHAPE_LENGTH):
        shape[i] *= scale
    candidate.travel = travel
    candidate.shift = abs(net) / (travel + _TINY)
    candidate.roughness = roughness
    candidate.bend = bend / (travel + _TINY)


@reduction
def _mean_size(values: Array) -> float:
    total = np.float32(0)
    for i in range(len(values)):
        total += abs(values[i])
    return float(total / len(values))


@reduction
def _levels(envelope: Array) -> tuple[float, float]:
    """The mean, and the mean of what lies below it."""
    total = np.float32(0)
    for i in range(len(envelope)):
        total += envelope[i]
    mean = total / np.float32(len(envelope))
    quiet = count = np.float32(0)
    for i in range(len(envelope)):
        below = np.float32(envelope[i] <= mean)
        quiet += below * envelope[i]
        count += below
    return float(mean), float(quiet / max(count, np.float32(1)))
