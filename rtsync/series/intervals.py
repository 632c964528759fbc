"""Sets of time, as arrays of sorted, disjoint rows of start and end."""

import numpy as np
from numpy.typing import ArrayLike

from rtsync.arrays import Flags, Floats, Ints


def merged(starts: ArrayLike, ends: ArrayLike) -> Floats:
    """The union of intervals that may touch or overlap, in any order."""
    starts, ends = np.asarray(starts, dtype=np.float64), np.asarray(ends, dtype=np.float64)
    if len(starts) == 0:
        return np.empty((0, 2))
    order = np.argsort(starts)
    starts, reach = starts[order], np.maximum.accumulate(ends[order])
    apart = starts[1:] > reach[:-1]
    return np.column_stack([starts[np.append(True, apart)], reach[np.append(apart, True)]])


def total(intervals: Floats) -> float:
    return float(np.sum(intervals[:, 1] - intervals[:, 0]))


def overlap(one: Floats, other: Floats) -> float:
    """Seconds that lie in both sets."""
    if len(one) == 0 or len(other) == 0:
        return 0.0
    return total(elapsed(other, one))


def common(one: Floats, other: Floats) -> Floats:
    """The time that lies in both sets."""
    edges = np.union1d(one, other)
    both: Floats = edges[runs(contains(one, edges[:-1]) & contains(other, edges[:-1]))]
    return both


def elapsed(intervals: Floats, times: Floats) -> Floats:
    """How much of the set lies before each time: a clock that stops in the gaps."""
    sums = np.append(0, np.cumsum(intervals[:, 1] - intervals[:, 0]))
    return np.asarray(np.interp(times, intervals.ravel(), sums.repeat(2)[1:-1]))


def contains(intervals: Floats, times: Floats) -> Flags:
    """Each interval holds its start but not its end."""
    inside: Flags = np.searchsorted(intervals.ravel(), times, side="right") % 2 == 1
    return inside


def runs(flags: Flags) -> Ints:
    """A row for each run of True: its first index, and the one after its last."""
    padded = np.concatenate(([False], flags, [False]))
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)
