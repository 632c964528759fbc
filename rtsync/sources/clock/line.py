"""Fits time against sample number, from stamps that are late by varying amounts."""

import numpy as np

from rtsync.arrays import Floats

WINDOW = 120  # anchors, about a minute
RECENT = 4
RATE_DOUBT = 0.01  # how far a declared rate is typically off
SETTLING = 15.0  # seconds over which a mature clock works off an error


def _low(values: Floats, share: float = 0.15) -> float:
    """A low quantile: the stamps that were least delayed, but no single outlier."""
    rank = int(share * len(values))
    return float(np.partition(values, rank)[rank])


class Line:
    """The line under the anchors, each the least delayed stamp of about half a second."""

    def __init__(self, period: float, first_time: float) -> None:
        self.period = period
        self.floor = first_time  # time of sample 0 by the newest anchors; shows steps at once
        self.jitter = 0.0
        self.anchors = 0
        self._expected_period = period
        self._start = first_time  # time of sample 0 by the whole window
        self._numbers = self._stamps = np.empty(0)
        self._number = self._time = np.nan  # of the last sample given out

    def add_anchor(self, number: float, stamp: float) -> None:
        self.anchors += 1
        self._numbers = np.append(self._numbers[1 - WINDOW :], number)
        self._stamps = np.append(self._stamps[1 - WINDOW :], stamp)
        self._fit()

    def forget_from(self, number: float) -> None:
        """Drop the anchors that were numbered wrongly, unless they are all there is."""
        kept = self._numbers < number
        if kept.any():
            self._numbers, self._stamps = self._numbers[kept], self._stamps[kept]
            self._fit()

    def times(self, numbers: Floats) -> Floats:
        """Time the next samples. The clock is steered towards the line and never jumps."""
        if np.isnan(self._time):
            self._number = numbers[0] - 1
            self._time = self._start + self._number * self.period
        error = self._start + self._number * self.period - self._time
        settling = min(SETTLING, max(1.0, len(self._numbers) / 6))
        elapsed = (numbers - self._number) * self.period
        steer = np.clip(error, -settling / 2, settling / 2) * -np.expm1(-abs(elapsed) / settling)
        times: Floats = self._time + elapsed + steer
        self._number, self._time = numbers[-1], times[-1]
        return times

    def _fit(self) -> None:
        if len(self._numbers) >= 3:
            self._fit_period()
        starts = self._stamps - self._numbers * self.period
        self._start = _low(starts[len(starts) // 3 :])
        self.floor = float(starts[-RECENT:].min())
        if len(starts) > 5 * RECENT and self._has_bent(starts):
            self._numbers, self._stamps = self._numbers[-4 * RECENT :], self._stamps[-4 * RECENT :]

    def _fit_period(self) -> None:
        third = len(self._numbers) // 3
        span = float(self._numbers[-third:].mean() - self._numbers[:third].mean())
        if span <= 0:
            return
        starts = self._stamps - self._numbers * self.period
        measured = self.period + (_low(starts[-third:]) - _low(starts[:third])) / span
        changes = np.diff(self._stamps - self._numbers * measured)
        self.jitter = _low(np.abs(changes), 0.7)
        # A few ragged anchors say less about the rate than the declaration does.
        noise = self.jitter / (third * span * self.period)
        trust = 1 / (1 + (noise / RATE_DOUBT) ** 2)
        period = self._expected_period + trust * (measured - self._expected_period)
        self.period = float(np.clip(period, self.period / 1.5, self.period * 1.5))

    def _has_bent(self, starts: Floats) -> bool:
        """Whether the rate has changed, so that the older anchors mislead."""
        return abs(float(starts[-3 * RECENT :].min()) - self._start) > max(0.01, 1.5 * self.jitter)
