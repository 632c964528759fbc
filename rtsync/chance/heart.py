"""Surrogate hearts that have the real one's gaps.

The usable R-R intervals are closed up into one series, reordered, and laid back into the real
stretches. A surrogate so has as many stretches as the record, of the same lengths to within a beat.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtsync.arrays import Flags, Floats, Ints
from rtsync.chance.intervals import runs
from rtsync.settings import Surrogate

Complex = NDArray[np.complex128]
ROTATION_RANGE = (0.1, 0.9)  # of the usable time


class Beats(NamedTuple):
    times: Floats
    closed_times: Floats  # with the gaps closed up
    joined: Flags
    index: Ints  # of each beat in the closed series; one at a gap is used on both sides


class Heart:
    def __init__(self, beats: Floats, usable: Flags) -> None:
        self.usable = usable
        self.intervals: Floats = np.diff(beats)[usable]
        self.stretches: Floats = beats[runs(usable)]
        self._ends = np.cumsum(self.stretches[:, 1] - self.stretches[:, 0])
        self._shifts = self.stretches[:, 1] - self._ends
        self._elapsed = np.cumsum(self.intervals)

    def close_up(self, times: Floats) -> Floats:
        """Turn times within the stretches into usable time elapsed."""
        return np.interp(times, self.stretches.ravel(), np.append(0, self._ends).repeat(2)[1:-1])

    def lay_out(self, intervals: Floats) -> Beats:
        """Fill the stretches with intervals. The real ones give the real beats."""
        closed = np.append(0, np.cumsum(intervals))
        after = np.searchsorted(closed, self._ends).clip(1, len(intervals))
        last = after - (self._ends - closed[after - 1] < closed[after] - self._ends)
        stretch = np.repeat(np.arange(len(last)), np.diff(last, prepend=0) + 1)
        index = np.arange(len(stretch)) - stretch
        joined = np.append(False, stretch[1:] == stretch[:-1])
        return Beats(closed[index] + self._shifts[stretch], closed[index], joined, index)

    def reordering(self, kind: Surrogate, rng: np.random.Generator) -> Ints:
        """A new order for the intervals."""
        count = len(self.intervals)
        if kind == "shuffle":
            return rng.permutation(count)
        if kind == "fourier":
            # The real intervals in the rank order of the random series: none can turn negative.
            spectrum = np.fft.rfft(self.intervals)
            shape = np.fft.irfft(with_random_phases(spectrum, rng), count)
            order = np.empty(count, dtype=np.int64)
            order[np.argsort(shape)] = np.argsort(self.intervals)
            return order
        first = np.searchsorted(self._elapsed, rng.uniform(*ROTATION_RANGE) * self._ends[-1])
        return (np.arange(count) + first) % count

    def filled_with(self, intervals: Floats) -> Floats:
        """Someone else's intervals, repeated if they are too few for the stretches."""
        return np.tile(intervals, int(self._ends[-1] / intervals.sum()) + 1)


def with_random_phases(spectrum: Complex, rng: np.random.Generator) -> Complex:
    turned: Complex = spectrum * np.exp(2j * np.pi * rng.random(len(spectrum)))
    return turned
