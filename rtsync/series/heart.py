"""Surrogate hearts that have the real one's gaps.

The usable R-R intervals are closed up into one series, reordered, and laid back into the real
stretches. A surrogate so has as many stretches as the record, of the same lengths to within a beat.
"""

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from rtsync.arrays import Flags, Floats, Ints
from rtsync.series.intervals import runs
from rtsync.series.spectra import Complex, with_random_phases

Scramble = Literal["shuffle", "fourier"]


class Beats(NamedTuple):
    times: Floats
    closed_times: Floats  # with the gaps closed up
    joined: Flags
    places: Ints  # of each beat in the closed series; one at a gap is used on both sides


class Heart:
    def __init__(self, beats: Floats, usable: Flags) -> None:
        self.usable = usable
        self.intervals: Floats = np.diff(beats)[usable]
        self.stretches: Floats = beats[runs(usable)]
        self._ends = np.cumsum(self.stretches[:, 1] - self.stretches[:, 0])
        self._shifts = self.stretches[:, 1] - self._ends
        self._elapsed = np.cumsum(self.intervals)

    def lay_out(self, intervals: Floats) -> Beats:
        """Fill the stretches with intervals. The real ones give the real beats."""
        closed = np.concatenate(([0.0], intervals)).cumsum()
        # Each stretch ends at the beat nearest to its real end, and the next begins there.
        sizes = (closed[:-1] + intervals / 2).searchsorted(self._ends)
        sizes[1:] -= sizes[:-1].copy()
        stretch = np.arange(len(sizes)).repeat(sizes + 1)
        index = np.arange(len(stretch)) - stretch
        joined = np.concatenate(([False], stretch[1:] == stretch[:-1]))
        closed = closed[index]
        return Beats(closed + self._shifts[stretch], closed, joined, index)

    def rotated(self, share: float) -> Floats:
        """The intervals, begun this share of the usable time later and wrapped round."""
        first = self._elapsed.searchsorted(share * self._ends[-1])
        return np.concatenate((self.intervals[first:], self.intervals[:first]))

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
