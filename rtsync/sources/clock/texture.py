"""Reads from a stream's stamps how its sender made them."""

import numpy as np

from rtsync.arrays import Flags, Floats, Ints

EXACT = 2e-5  # seconds; stamps computed from a counter agree to this, and arrival times do not
LONGEST_PACKET = 5.0
AT_ONCE = 0.2  # seconds within which a backlog arrives
HURRY = 2.75  # times the declared rate; a device can be wrong by 2, or by 2.5


def ragged(steps: Floats, period: float) -> Flags:
    """Steps between stamps that no whole number of lost samples explains."""
    whole = np.maximum(np.rint(steps / period), 1)
    return np.asarray(np.abs(steps - whole * period) > EXACT)


def leaps(steps: Floats) -> Flags:
    return (steps >= LONGEST_PACKET) | (steps <= -1)


def without_leaps(stamps: Floats) -> Floats:
    """The stamps from 0, with long gaps and clock steps closed, since they say nothing of rate."""
    steps = np.diff(stamps)
    usual = ~leaps(steps)
    if not usual.all():
        steps[~usual] = np.median(steps[usual]) if usual.any() else 0.0
    return np.concatenate([[0.0], np.cumsum(steps)])


def packet_ends(steps: Floats, period: float) -> Ints:
    """The last sample of each packet.

    Within a packet, stamps are either nearly equal or counted back from the last one.
    """
    inside = float(np.median(steps))
    return np.flatnonzero((np.abs(steps - inside) > EXACT) & (np.abs(steps) > period / 4))


def packet_sizes(ends: Ints, period: float) -> list[int]:
    return [size for size in np.diff(ends).tolist() if size * period <= LONGEST_PACKET]


def opening_period(stamps: Floats, declared: float | None) -> float:
    """A first estimate. The declared period stands unless the stamps clearly refute it."""
    overall = max(float(np.ptp(stamps)), 1e-3) / max(len(stamps) - 1, 1)
    ends = packet_ends(np.diff(stamps), overall)
    if len(ends) < 3:
        return declared or overall
    ends = ends[np.unique(np.linspace(0, len(ends) - 1, 8).astype(int))]
    periods = np.diff(stamps[ends]) / np.diff(ends)
    measured = float(np.median(periods))
    if measured <= 0:
        return declared or overall
    doubt = max(0.1 * measured, 4 * float(np.median(np.abs(periods - measured))))
    return declared if declared and abs(measured - declared) < doubt else measured


def is_hurried(stamps: Floats, declared: float) -> bool:
    """Whether chunks, each counted back at the declared rate, come far too fast for a device.

    Scripts that send single samples often declare any rate at all, so theirs are never doubted.
    """
    steps = np.diff(stamps)
    ends = np.flatnonzero(np.abs(steps - declared) > EXACT)
    if not 3 <= len(ends) <= len(steps) / 2:
        return False
    # Only the later half by the wall clock, since a device may begin with a backlog.
    ends = ends[stamps[ends] >= (stamps[ends[0]] + stamps[ends[-1]]) / 2]
    periods = np.diff(stamps[ends]) / np.diff(ends)
    return len(periods) > 0 and bool(np.mean((periods > 0) & (periods < declared / HURRY)) >= 0.75)


def backlog_size(stamps: Floats) -> int:
    """How many of the first samples came in a heap, far larger than any after it."""
    arrivals = np.maximum.accumulate(without_leaps(stamps))
    stops = np.searchsorted(arrivals, arrivals + AT_ONCE, "right")
    heaps = stops - np.arange(len(stamps))
    largest = int(heaps.argmax())
    size = int(stops[largest])
    is_backlog = largest < heaps[largest] > 2 * heaps[size:].max(initial=0)
    return size if is_backlog and len(stamps) - size >= 4 else 0
