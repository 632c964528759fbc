"""Maps a sensor's own clock onto ours, from packets that arrive late by varying amounts.

No packet arrives before it was sent, so the true line lies under every (sensor time, arrival).
For each slope s, the highest such line has the offset o(s) = min(arrival - s * time). With delays
of density d just above their least, its likelihood is exp(-d * the sum of the gaps above it).
The estimate is the mean over the slopes, and its error falls as 1 / packets.
"""

import numpy as np

from rtsync.arrays import Floats

WINDOW = 1000  # packets, some ten minutes
SETTLING = 10.0  # seconds over which a mature clock works off an error
FASTEST_STEER = 0.05
# Slopes to try around the last estimate: fine ones near it, and coarse ones up to 3 % away.
_TRIALS = 1e-7 * np.sinh(np.linspace(-13.3, 13.3, 121))
_WIDTHS = np.gradient(_TRIALS)


class Envelope:
    def __init__(self, doubt: float = 0.003) -> None:
        """`doubt` is how far the sensor's rate is typically off."""
        self.slope = 1.0  # our seconds in one of the sensor's
        self._doubt = doubt
        self._points = np.empty((2, 0))
        self._sensor_time = self._time = self._steered = 0.0  # of the newest packet

    @property
    def count(self) -> int:
        return int(self._points.shape[1])

    def time_of(self, sensor_time: float) -> float:
        """The best estimate, which may jump with any packet."""
        return self._time + (sensor_time - self._sensor_time) * self.slope

    def add(self, sensor_time: float, arrival: float) -> float:
        """Take a packet, and return its time on a clock that is steered and never jumps."""
        elapsed = sensor_time - self._sensor_time
        self._points = np.hstack([self._points[:, 1 - WINDOW :], [[sensor_time], [arrival]]])
        ages, arrivals = self._points - self._points[:, -1:]
        self._sensor_time, self._time = sensor_time, arrival + self._fit(ages, arrivals)
        if self.count == 1:
            self._steered = self._time
        else:
            self._steered += elapsed * self.slope
            share = elapsed / max(elapsed, min(SETTLING, -ages[0] / 10), 1e-9)
            limit = FASTEST_STEER * elapsed
            self._steered += min(max(share * (self._time - self._steered), -limit), limit)
        return self._steered

    def _fit(self, ages: Floats, arrivals: Floats) -> float:
        """Set the slope, and return the line's offset at the newest packet."""
        delays = arrivals - self.slope * ages
        delays -= delays.min()
        quartile = max(float(np.quantile(delays, 0.25)), 0.002, float(delays.mean()) / len(ages))
        density = len(ages) * 0.25 / quartile
        slopes = self.slope + _TRIALS
        offsets = (arrivals - slopes[:, None] * ages).min(axis=1)
        scores = density * (offsets + slopes * ages.mean()) - ((slopes - 1) / self._doubt) ** 2 / 2
        weights = np.exp(scores - scores.max()) * _WIDTHS
        weights /= weights.sum()
        self.slope = float(weights @ slopes)
        return float(weights @ offsets) - 1 / density  # even the quickest packet was a little late
