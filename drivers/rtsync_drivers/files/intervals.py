"""Beat times from stored R-R intervals and the times at which they were reported.

A live stream's `BeatClock` has to guess as it goes. A file can be looked at whole, which places
even its first beat well and tells a lost beat from a late report.
"""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtsync.arrays import Floats
from rtsync.errors import InputError

_EXACT = 2e-3  # seconds within which stamps repeat the intervals, if they are the beat times
_LONGEST = 1e9  # seconds; still absurd, and refused later, but safe to add up
_MOST_EQUAL = 10  # intervals in a row; a value that stands for longer has got stuck
_STRETCH = 300  # beats: some of them are reported promptly, and clocks drift little meanwhile
_FEW = 20  # beats that may all be reported late by chance
_PROMPT = 0.05  # quantile of the delays


def beats_from_intervals(intervals: Floats, stamps: Floats | None, name: str) -> Floats:
    """Intervals are in seconds, and their sign means nothing."""
    intervals = intervals.clip(-_LONGEST, _LONGEST)
    if stamps is None or len(intervals) < 2:
        return np.cumsum([0, *np.abs(intervals)])
    typical = np.median(np.abs(intervals))
    if stamps[-1] - stamps[0] < typical * len(stamps) / 2:
        intervals, stamps = _without_repeats(intervals, stamps)
        if stamps[-1] - stamps[0] < typical * len(stamps) / 2:
            raise InputError(f"The R-R intervals of {name} are interpolated, and the beats lost.")
    intervals, steps = np.abs(intervals), np.diff(stamps)
    # An interval may stand beside the beat that ends it, or the one that begins it.
    ends, begins = (np.median(np.abs(steps - part)) for part in (intervals[1:], intervals[:-1]))
    if begins < min(ends, _EXACT):
        return np.append(stamps, stamps[-1] + intervals[-1])
    if ends < _EXACT:
        return np.union1d(
            stamps, (stamps - intervals)[np.append(True, steps > 1.2 * intervals[1:])]
        )
    return _chain(intervals, stamps)


def _without_repeats(intervals: Floats, stamps: Floats) -> tuple[Floats, Floats]:
    """Undo sample-and-hold, in which a value stands until the next beat."""
    changes = np.flatnonzero(np.diff(intervals, prepend=np.nan))
    held, since = np.abs(intervals[changes]), stamps[changes]
    if len(changes) < 2 or (intervals < 0).any():
        return held, since  # Zephyr flips the sign, so that every beat makes a change
    # Equal intervals make no change, so the rows that a value fills tell how many there were.
    # Stamps would not: they come in bursts, and run on through a loss.
    rows = np.diff(changes)
    period = np.median(np.diff(stamps[:: len(stamps) // 10 + 1])) / (len(stamps) // 10 + 1)
    equal = np.rint((rows * period - held[1:]) / held[:-1].clip(_EXACT))
    counts = np.append(np.where((equal > 0) & (equal < _MOST_EQUAL), equal, 0), 0).astype(int) + 1
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    held = np.repeat(held, counts)
    return held, np.repeat(since, counts) + within * held


def _chain(intervals: Floats, stamps: Floats) -> Floats:
    """Add intervals up, since they are exact, and use the stamps only to place the sums."""
    sums = np.cumsum(intervals)
    delay = stamps - sums
    edges = [0, *_losses(delay, 0.6 * float(np.median(intervals))), len(delay)]
    beats = sums + np.concatenate([_least_delay(delay[a:b]) for a, b in pairwise(edges)])
    return np.append(beats[0] - intervals[0], beats)


def _losses(delay: Floats, rise: float) -> list[int]:
    """No report comes early, so a rise in the least delay still to come means lost beats."""
    ahead = sliding_window_view(np.pad(delay, (0, _STRETCH - 1), "edge"), _STRETCH).min(axis=1)
    rises = (np.flatnonzero(np.diff(ahead) > rise) + 1).tolist()
    losses = [0]
    for first, end in pairwise([*rises, len(delay)]):
        # The last few reports before a loss or the end may only be as late as others were.
        before = delay[max(losses[-1], first - _STRETCH) : first]
        if end - first >= _FEW or ahead[first] > before.max() + rise / 2:
            losses.append(first)
    return losses[1:]


def _least_delay(delay: Floats) -> Floats:
    """Follows the drift between the clock that measured the intervals and that of the stamps."""
    places = np.arange(len(delay))
    parts = np.array_split(places, max(len(delay) // _STRETCH, 1))
    levels = [np.quantile(delay[part], _PROMPT) for part in parts]
    return np.asarray(np.interp(places, [part.mean() for part in parts], levels))
