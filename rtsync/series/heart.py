"""Surrogate hearts that have the real one's gaps.

The usable R-R intervals are closed up into one series, reordered, and laid back into the real
stretches. A surrogate so has as many stretches as the record, of the same lengths to within a beat.
"""

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtsync.arrays import Flags, Floats, Ints
from rtsync.series.intervals import contains, runs
from rtsync.series.spectra import Complex, with_random_phases

Scramble = Literal["shuffle", "fourier"]
_ROOM = 100.0  # seconds before and after each copy, for the breaths that reach beyond it


class Beats(NamedTuple):
    times: Floats
    closed_times: Floats  # with the gaps closed up
    joined: Flags
    places: Ints  # of each beat in the closed series; one at a gap is used on both sides


class Heart:
    def __init__(self, beats: Floats, usable: Flags, movable: Floats | None = None) -> None:
        """Rotation leaves in place what lies outside the `movable` time, if that is given."""
        self.usable = usable
        self.intervals: Floats = np.diff(beats)[usable]
        self.stretches: Floats = beats[runs(usable)]
        self._ends = np.cumsum(self.stretches[:, 1] - self.stretches[:, 0])
        self._shifts = self.stretches[:, 1] - self._ends
        self.movable = self.stretches if movable is None else movable
        self._free = contains(self.movable, beats[:-1][usable])
        self.period = float(np.ceil(self.stretches[-1, 1] - self.stretches[0, 0] + 2 * _ROOM))

    def lay_out(self, intervals: Floats) -> Beats:
        """Fill the stretches with intervals. The real ones give the real beats.

        Each row of intervals makes a copy, one `period` after the last.
        """
        intervals = np.atleast_2d(intervals)
        copies, count = intervals.shape
        closed = np.zeros((copies, count + 1))
        intervals.cumsum(axis=1, out=closed[:, 1:])
        # Each stretch ends at the beat nearest to its real end, and the next begins there.
        lasts = np.array([row.searchsorted(self._ends) for row in closed[:, :-1] + intervals / 2])
        sizes = np.diff(lasts, prepend=0).ravel() + 1
        stops, rows = sizes.cumsum(), np.arange(copies)[:, None]
        index = np.arange(stops[-1]) + ((lasts + rows * (count + 1)).ravel() + 1 - stops).repeat(
            sizes
        )
        joined = np.ones(len(index), dtype=bool)
        joined[stops - sizes] = False
        times = closed.ravel()[index]
        return Beats(
            times + (self._shifts + rows * self.period).ravel().repeat(sizes), times, joined, index
        )

    def copy_of(self, times: Floats) -> Ints:
        """The copy in which each time lies."""
        copies: Ints = ((times - self.stretches[0, 0] + _ROOM) // self.period).astype(np.int64)
        return copies

    def rotated(self, shares: Floats) -> Floats:
        """A row for each share: the intervals, begun that much later and wrapped round."""
        elapsed = np.append(0.0, self.intervals[self._free].cumsum())
        return rolled(self.intervals, self._free, elapsed[1:].searchsorted(shares * elapsed[-1]))

    def random_order(self, kind: Scramble, rng: np.random.Generator) -> Ints:
        count = len(self.intervals)
        if kind == "shuffle":
            return rng.permutation(count)
        # The real intervals in the rank order of the random series: none can turn negative.
        shape = np.fft.irfft(with_random_phases(self._spectrum, rng), count)
        order = np.empty(count, dtype=np.int64)
        order[np.argsort(shape)] = self._by_length
        return order

    @cached_property
    def _spectrum(self) -> Complex:
        return np.fft.rfft(self.intervals)

    @cached_property
    def _by_length(self) -> Ints:
        return np.argsort(self.intervals)

    def filled_with(self, intervals: Floats) -> Floats:
        """Someone else's intervals, repeated if they are too few for the stretches."""
        return np.tile(intervals, int(self._ends[-1] / intervals.sum()) + 1)


def rolled(values: Floats, free: Flags, firsts: Ints) -> Floats:
    """A row for each of `firsts`, in which the free values begin there and wrap round."""
    moving = values[free]
    moved: Floats = sliding_window_view(np.concatenate((moving, moving)), len(moving))[firsts]
    if len(moving) == len(values):
        return moved
    rows = np.tile(values, (len(firsts), 1))
    rows[:, free] = moved
    return rows
