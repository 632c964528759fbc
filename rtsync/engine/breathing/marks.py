"""Marks each breath at its maximum, in the band-passed signal.

A maximum counts once the signal has risen to it and fallen from it by a share of the usual
depth. The share is of the present swing where that is smaller, so shallow breaths are found.
"""

import math

from rtsync.engine.breathing.phase import level_at, recent_samples
from rtsync.kernels.compiling import Record, kernel, record
from rtsync.kernels.numerics import median
from rtsync.kernels.rings import PHASE_RATE

_REMEMBERED = 7
_SHARE = 0.27
_LEAST_SHARE = 0.08
_FASTEST_PERIOD = 0.8
_MEMORY = 90.0  # seconds without a breath after which the usual depth is forgotten

MARKER = record(
    falling=bool,  # the last maximum is settled, and a minimum is being sought
    trough="f8",
    trough_t="f8",
    top="f8",
    top_t="f8",
    last_t="f8",  # of the last maximum, breath or not
    last_breath="f8",
    previous=("f8", 2),
    count="i8",
    depths=("f8", _REMEMBERED),
    periods=("f8", _REMEMBERED),
    depth="f8",
    period="f8",
    threshold="f8",
)


@kernel
def reset_marker(marker: Record, t: float) -> None:
    marker.falling = True
    marker.trough = marker.threshold = math.inf
    marker.last_t = -math.inf
    marker.last_breath = t
    _forget(marker)


@kernel
def _forget(marker: Record) -> None:
    marker.count = 0
    marker.depth = 0.0
    marker.period = 4.0


@kernel
def set_threshold(marker: Record, estimator: Record, lag: int, noise: float, t: float) -> None:
    if t - marker.last_breath > _MEMORY:
        _forget(marker)
    samples = recent_samples(estimator, lag + int(marker.period * PHASE_RATE))
    low = high = samples[0]
    for value in samples:
        low, high = min(low, value), max(high, value)
    swing = min(high - low, marker.depth) if marker.count else 0.7 * (high - low)
    least = _LEAST_SHARE * marker.depth if marker.count >= 5 else 0.0
    marker.threshold = max(_SHARE * swing, least, 2 * noise)


@kernel
def next_mark(marker: Record, estimator: Record, lag: int, t: float, value: float) -> float:
    """Take the band-passed value at `t`. Return the time of a breath that it settles, or NaN."""
    before, last = marker.previous[0], marker.previous[1]
    marker.previous[0], marker.previous[1] = last, value
    if marker.falling:
        if value < marker.trough:
            marker.trough, marker.trough_t = value, t
        if value - marker.trough > marker.threshold:
            marker.falling = False
            marker.top = -math.inf
        return math.nan
    if value < last and last > marker.top:
        marker.top = last
        offset = 0.5 * (before - value) / (before - 2 * last + value) if before <= last else 0.0
        marker.top_t = t + (offset - 1) / PHASE_RATE
    if marker.top - value <= marker.threshold:
        return math.nan
    depth, period = marker.top - marker.trough, marker.top_t - marker.last_t
    is_real = _shows_unfiltered(marker, estimator, lag, t, value)
    marker.falling = True
    marker.trough, marker.trough_t = value, t
    marker.last_t = marker.top_t
    if not is_real or _is_heartbeat(marker, depth, period):
        return math.nan
    _learn(marker, depth, period)
    return float(marker.top_t)


@kernel
def _shows_unfiltered(marker: Record, estimator: Record, lag: int, t: float, value: float) -> bool:
    """The high-pass bends a long pause into a hump, which the signal itself does not have."""
    if t - marker.trough_t < 1.5 * marker.period:
        return True
    reach = round(marker.period * PHASE_RATE / 8)
    share = (marker.top_t - marker.trough_t) / (t - marker.trough_t)
    start = level_at(estimator, lag + round((t - marker.trough_t) * PHASE_RATE), reach)
    top = level_at(estimator, lag + round((t - marker.top_t) * PHASE_RATE), reach)
    end = level_at(estimator, lag, reach)
    filtered = marker.top - marker.trough - (value - marker.trough) * share
    return bool(top - start - (end - start) * share > 0.4 * filtered)


@kernel
def _is_heartbeat(marker: Record, depth: float, period: float) -> bool:
    """In a held breath the heart shows as a ripple: much quicker and shallower than breathing."""
    quick = period < min(1.6, 0.55 * marker.period)
    return bool(period < _FASTEST_PERIOD or (quick and depth < 0.3 * marker.depth))


@kernel
def _learn(marker: Record, depth: float, period: float) -> None:
    marker.last_breath = marker.top_t
    marker.depths[marker.count % _REMEMBERED] = depth
    marker.periods[marker.count % _REMEMBERED] = min(period, 20.0) if period < math.inf else 4.0
    marker.count += 1
    marker.depth = median(marker.depths[: min(marker.count, _REMEMBERED)])
    marker.period = median(marker.periods[: min(marker.count, _REMEMBERED)])
