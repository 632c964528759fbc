"""Resamples timed samples onto a uniform grid."""

import math

import numpy as np

from rtsync.arrays import Floats

ON_SAMPLE = 1e-3  # of a sample; a grid point this close to one takes its value unchanged
CUBIC_PERIOD = 0.021  # slower signals are smooth, and waiting a sample longer would delay them
SEAM = 0.06  # blanked where times overlap: too long to be bridged, so no interval spans it


class Grid:
    """Gives out sample i for time i / rate, each once and in order."""

    def __init__(self, rate: float) -> None:
        self.rate = rate
        self.count = 0
        self._times = self._values = np.empty(0)  # the newest samples, as neighbours for the next
        self._unsmoothed = np.empty((2, 0))
        self._newest = self._blank_until = -math.inf

    @property
    def time(self) -> float:
        """The time of the next grid point."""
        return self.count / self.rate

    def push(self, times: Floats, values: Floats, period: float) -> Floats:
        """Take rising times, and return the grid points that they settle."""
        if len(times) == 0:
            return np.empty(0)
        times, values = self._without_overlap(times, values)
        times, values = self._smoothed(times, values, int(1 / (period * self.rate) + 0.01))
        self._times = np.concatenate([self._times, times])
        self._values = np.concatenate([self._values, values])
        return self._resample(cubic=period < CUBIC_PERIOD)

    def flush(self) -> Floats:
        """Return the grid points that were waiting for a further sample."""
        return self._resample(cubic=False)

    def fill(self, until: float) -> Floats:
        """End the signal here, and return NaN for the grid points before `until`."""
        rest = self.flush()
        self._times = self._values = np.empty(0)
        self._unsmoothed = np.empty((2, 0))
        missing = max(0, math.ceil(until * self.rate) - self.count)
        self.count += missing
        return np.concatenate([rest, np.full(missing, np.nan)])

    def _without_overlap(self, times: Floats, values: Floats) -> tuple[Floats, Floats]:
        if times[0] <= self._newest:
            self._blank_until = self._newest + SEAM
            fresh = times > self._newest
            times, values = times[fresh], values[fresh]
        if len(times):
            self._newest = times[-1]
            if times[0] < self._blank_until:
                values = np.where(times < self._blank_until, np.nan, values)
        return times, values

    def _smoothed(self, times: Floats, values: Floats, width: int) -> tuple[Floats, Floats]:
        """Average over a grid step, or mains hum would alias into a slower grid."""
        if width < 2:
            return times, values
        both = np.hstack([self._unsmoothed, [times, values]])
        self._unsmoothed = both[:, 1 - width :]
        if both.shape[1] < width:
            return np.empty(0), np.empty(0)
        box = np.full(width, 1 / width)
        return np.convolve(both[0], box, "valid"), np.convolve(both[1], box, "valid")

    def _resample(self, *, cubic: bool) -> Floats:
        times, last = self._times, len(self._times) - 1
        if last < 1:
            return np.empty(0)
        stop = math.floor(times[-1] * self.rate + ON_SAMPLE) + 1
        points = np.arange(self.count, max(stop, self.count)) / self.rate
        places = np.interp(points, times, np.arange(last + 1.0))
        nearest = np.rint(places).astype(np.intp)
        on_sample = np.abs(points - times[nearest]) * self.rate < ON_SAMPLE
        result: Floats = self._values[nearest]
        if not on_sample.all():
            result = np.where(on_sample, result, _interpolate(self._values, places, cubic))
            result[~on_sample & (points < times[0])] = np.nan
            if cubic:
                waiting = np.flatnonzero(~on_sample & (places > last - 1))
                result = result[: waiting[0]] if len(waiting) else result
        self.count += len(result)
        self._times, self._values = times[-3:], self._values[-3:]
        return result


def _interpolate(values: Floats, places: Floats, cubic: bool) -> Floats:
    """Lagrange's cubic keeps the shape of an R peak. Beside a hole a straight line must do."""
    padded = np.concatenate([[np.nan], values, [np.nan]])
    left = np.minimum(places.astype(np.intp), len(values) - 2)
    x = places - left
    a, b, c, d = (padded[left + k] for k in range(4))
    line: Floats = b + x * (c - b)
    if not cubic:
        return line
    bend = x * (x - 1) / 6 * ((2 - x) * (a - 2 * b + c) + (1 + x) * (b - 2 * c + d))
    line += np.nan_to_num(bend)
    return line
