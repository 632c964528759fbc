"""Marks each breath at its maximum or, in a signal of plateaus such as CO2, on its falling edge.

A maximum counts once the signal has risen to it and fallen from it by a share of the usual
depth. The share is of the present swing where that is smaller, so shallow breaths are found.
"""

import math

from rtsync.engine.breathing.bands import SLOW
from rtsync.engine.breathing.phase import KEPT, last_samples
from rtsync.engine.breathing.shape import SHAPE, describe
from rtsync.kernels.compiling import Record, kernel, record
from rtsync.kernels.numerics import median
from rtsync.kernels.rings import PHASE_RATE

FASTEST_PERIOD = 0.8
_QUICK = 1.6  # seconds; a wave this short may be a heartbeat
_PAUSE = 2.5  # seconds; a shorter one makes no hump
_REMEMBERED = 7
_SHARE, _EDGE_SHARE = 0.27, 0.55
# A capnogram's height hardly depends on the size of a breath, so a small wave there is none.
_LEAST_SHARE, _LEAST_EDGE_SHARE = 0.08, 0.3
_MEMORY, _EDGE_MEMORY = 90.0, 300.0  # seconds without a breath until the usual depth is forgotten
_PLATEAUS_NEEDED = 3.0
_LONGEST_DETRENDED = 12.0

MARKER = record(
    falling=bool,  # the last maximum is settled, and a minimum is being sought
    value="f8",
    before="f8",
    trough="f8",
    trough_t="f8",
    top="f8",
    top_t="f8",
    last_t="f8",  # of the last maximum, breath or not
    last_breath="f8",
    settled_at="f8",  # when that was settled
    rose_at="f8",  # the last turn upwards since the last breath, or NaN
    count="i8",
    depths=("f8", _REMEMBERED),
    periods=("f8", _REMEMBERED),
    depth="f8",
    period="f8",
    slow_period="f8",  # the shorter of the last two
    long_period="f8",  # the longer
    width="f8",  # of the last breath in seconds, or 0 if it was shallow
    shape=SHAPE,
    plateaus="f8",  # the evidence for a signal of plateaus
    on_edges=bool,
    holds="i8",  # breaths in a row with a level top
    threshold="f8",
)


@kernel
def reset_marker(marker: Record, t: float) -> None:
    marker.falling = True
    marker.value = marker.before = 0.0
    marker.trough = marker.threshold = math.inf
    marker.last_t = -math.inf
    marker.last_breath, marker.settled_at, marker.rose_at = t, t, math.nan
    _forget(marker)


@kernel
def _forget(marker: Record) -> None:
    marker.count = marker.holds = 0
    marker.depth = marker.slow_period = 0.0
    marker.period = 4.0
    marker.on_edges, marker.plateaus = False, 0.0


@kernel
def set_threshold(marker: Record, swing: float, noise: float, t: float) -> None:
    memory = _MEMORY / 2 if marker.count < 3 else _EDGE_MEMORY if marker.on_edges else _MEMORY
    # The first waves may have been the heart's ripple, in the hold of a slow breath.
    was_ripple = marker.count < 64 and marker.period < _QUICK and swing > 8 * marker.depth
    if was_ripple or t - marker.last_breath > memory:
        _forget(marker)
    swing = 0.7 * swing if marker.count < 2 else min(swing, marker.depth)
    share, least = _SHARE, _LEAST_SHARE if marker.count >= 5 else _LEAST_SHARE / 2
    if marker.on_edges and marker.count >= 4:
        share, least = _EDGE_SHARE, _LEAST_EDGE_SHARE
    marker.threshold = max(share * swing, max(least * marker.depth, 2 * noise))


@kernel
def may_detrend(marker: Record) -> bool:
    """The high-pass would bend plateaus, and the pauses of slow breaths, into humps."""
    return bool(
        marker.count >= 3 and marker.long_period < _LONGEST_DETRENDED and not marker.on_edges
    )


@kernel
def settles_top(marker: Record, t: float, change: float) -> bool:
    """Take the signal's change up to `t`, and say whether that settles a maximum."""
    before, last, value = marker.before, marker.value, marker.value + change
    marker.before, marker.value = last, value
    if marker.falling:
        if value < marker.trough:
            marker.trough, marker.trough_t = value, t
        if value - marker.trough > marker.threshold:
            marker.falling, marker.top = False, -math.inf
            marker.rose_at = t
        return False
    if value < last and last > marker.top:
        marker.top = last
        offset = 0.5 * (before - value) / (before - 2 * last + value) if before <= last else 0.0
        marker.top_t = t + (offset - 1) / PHASE_RATE
    return bool(marker.top - value > marker.threshold)


@kernel
def judge_top(marker: Record, estimator: Record, t: float, spoiled: bool) -> float:
    """Return the time of the breath whose maximum has just been settled, or NaN if it is none."""
    depth, period = marker.top - marker.trough, marker.top_t - marker.last_t
    rise = marker.top_t - marker.trough_t
    fallen = min(int((t - marker.trough_t) * PHASE_RATE + 0.5), KEPT - 2 * estimator.lag)
    start = t - fallen / PHASE_RATE
    top = max(0, int((marker.top_t - start) * PHASE_RATE + 0.5))
    samples = last_samples(estimator, fallen + estimator.lag + 1)
    marker.falling, marker.trough, marker.trough_t = True, marker.value, t
    marker.last_t = marker.top_t
    # In a held breath the heart shows as a ripple: much quicker and shallower than breathing.
    quick = min(period, 2 * rise) < min(_QUICK, 0.55 * marker.period)
    is_ripple = quick and depth < 0.3 * marker.depth
    # The high-pass bends a pause into a hump, which the signal itself does not have.
    is_hump = rise > _PAUSE and samples[top] - samples[0] < 0.35 * depth
    if spoiled or is_ripple or is_hump or (period < FASTEST_PERIOD and marker.period > _QUICK):
        return math.nan
    if depth > 4 * marker.depth and marker.count < 3:
        _forget(marker)  # the first waves were noise
    shape = marker.shape
    describe(shape, samples, top, fallen, (t - marker.settled_at) * PHASE_RATE)
    marker.settled_at = t
    _learn_shape(marker, depth)
    breath = marker.top_t
    if marker.on_edges:
        breath = start + shape.edge / PHASE_RATE
    elif marker.holds > min(marker.count, 3) or (estimator.band == SLOW and shape.centre > 0):
        breath = start + shape.centre / PHASE_RATE
    breath = max(breath, marker.last_breath + 1 / PHASE_RATE)
    _learn(marker, breath, depth)
    return float(breath)


@kernel
def _learn_shape(marker: Record, depth: float) -> None:
    squareness = marker.shape.squareness
    marker.holds = marker.holds + 1 if marker.shape.has_level_top else 0
    marker.width = marker.shape.width / PHASE_RATE if depth > 0.4 * marker.depth else 0.0
    if squareness > 0 or depth > 0.7 * marker.depth:  # a ragged breath says little of the sensor
        marker.plateaus = min(max(marker.plateaus + squareness, 0.0), 2 * _PLATEAUS_NEEDED)
    needed = 1.0 if marker.count < 2 else _PLATEAUS_NEEDED
    marker.on_edges = marker.plateaus > 0 if marker.on_edges else marker.plateaus >= needed


@kernel
def _learn(marker: Record, breath: float, depth: float) -> None:
    count = marker.count
    period = breath - marker.last_breath if count else 4.0
    earlier = marker.periods[(count - 1) % _REMEMBERED] if count > 1 else period
    marker.slow_period, marker.long_period = min(period, earlier), max(period, earlier)
    marker.depths[count % _REMEMBERED] = depth
    marker.periods[count % _REMEMBERED] = min(period, 60.0)
    marker.last_breath, marker.rose_at, marker.count = breath, math.nan, count + 1
    marker.depth = median(marker.depths[: min(count + 1, _REMEMBERED)])
    marker.period = median(marker.periods[: min(count + 1, _REMEMBERED)])
