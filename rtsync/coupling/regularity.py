"""Notes how regular each breath is, since a clock's pace or a lock misleads the tests."""

import math

import numpy as np

from rtsync.kernels.compiling import Array, Record, kernel, record

_PACE_BREATHS, _PACE_TOLERANCE = 8, 0.015  # so many breaths last as long as those before them
_LOCK_BREATHS, _LOCK_RANGE = 8, 0.4  # the heart's phase stays within this, in cycles
_MOST_SCATTER = 1.0  # seconds; a gap or a sigh counts as no more

# A run of breaths with the same number of beats, and how far the heart has drifted in it.
LOCK = record(heart="f8", beats="f8", length="i8", drift="f8", low="f8", high="f8")


@kernel
def keeps_pace(rows: Array, newest: int) -> bool:
    """`rows` is a ring, and its row 0 was no breath."""
    lag, mask = min(_PACE_BREATHS, (newest - 1) // 2), len(rows) - 1
    middle = rows[(newest - lag) & mask].start
    earlier = middle - rows[(newest - 2 * lag) & mask].start
    return bool(abs(rows[newest & mask].start - middle - earlier) < _PACE_TOLERANCE * earlier)


@kernel
def newly_locked(lock: Record, heart: float) -> int:
    """Take the heart's unwrapped phase at a breath. Count the breaths that it shows to be n:1."""
    cycles, lock.heart = heart - lock.heart, heart
    lock.drift += cycles - lock.beats
    lock.low, lock.high = min(lock.low, lock.drift), max(lock.high, lock.drift)
    lock.length += 1
    if math.isnan(lock.drift) or lock.high - lock.low > _LOCK_RANGE:
        lock.beats, lock.length = np.rint(cycles), 0
        lock.drift = lock.low = lock.high = 0.0
    return _LOCK_BREATHS if lock.length == _LOCK_BREATHS else int(lock.length > _LOCK_BREATHS)


@kernel
def scatter(times: Array, t: float) -> float:
    """How much a period differs from the last, given the two `times` before `t`; `t` joins them."""
    change = abs(t - 2 * times[1] + times[0])
    times[0], times[1] = times[1], t
    return float(change) if change < _MOST_SCATTER else _MOST_SCATTER
