"""The clock for stamps that say when each sample was taken."""

import math
from collections import deque

import numpy as np

from rtsync.arrays import Floats
from rtsync.sources.clock.texture import ragged
from rtsync.sources.clock.timed import Timed, hole_at, is_clock_setting

MEMORY = 15.0  # seconds for which an odd step is remembered
ODD_STEPS = 3  # so many within that time, and the stamps are arrival times after all


class TrustedClock:
    """Passes stamps on without delay. Gaps become holes, and clock steps are taken out."""

    def __init__(self, period: float, shift: float, *, regular: bool) -> None:
        self.period = period
        self.shift = shift  # added to stamps; the sum of the steps taken out
        self.odd_span = math.inf  # the shortest time that has held `ODD_STEPS` odd steps
        self._regular = regular
        self._stamp: float | None = None
        self._odd_times: deque[float] = deque(maxlen=ODD_STEPS)
        self._jump = self._jump_time = 0.0

    def push(self, values: Floats, stamps: Floats, latest: float) -> list[Timed]:
        before = stamps[0] - self.period if self._stamp is None else self._stamp
        if not self._regular:
            values, stamps = self._spread(values, stamps, before)
            if len(stamps) == 0:
                return []
        steps = stamps - np.concatenate([[before], stamps[:-1]])
        self._stamp = float(stamps[-1])
        if self._regular:
            self._watch(stamps[ragged(steps, self.period)])
        shortest, longest = self._usual_steps()
        pieces, start = [], 0
        for at in np.flatnonzero((steps <= shortest) | (steps > longest)):
            pieces.append(Timed(stamps[start:at] + self.shift, values[start:at], self.period))
            if self._is_hole(steps[at] - self.period, stamps[at] + self.shift, latest):
                time = stamps[at] + self.shift - steps[at] + self.period
                pieces.append(hole_at(time, values.shape[1], self.period))
            start = int(at)
        pieces.append(Timed(stamps[start:] + self.shift, values[start:], self.period))
        self._follow_rate(steps[(steps > shortest) & (steps <= longest)])
        return [piece for piece in pieces if len(piece.times)]

    def flush(self) -> list[Timed]:
        return []

    def _usual_steps(self) -> tuple[float, float]:
        if self._regular:
            return 0.5 * self.period, 1.5 * self.period
        return 0.0, min(10 * self.period, max(1.0, 3 * self.period))

    def _is_hole(self, jump: float, time: float, latest: float) -> bool:
        """Decide on a jump of the stamps, and take it out if it is the clock's."""
        undoes = abs(jump + self._jump) < self.period / 2 and (
            self._jump < 0 or abs(time - self._jump_time) < MEMORY
        )
        is_setting = self._jump > 0 and jump < -MEMORY
        self._jump, self._jump_time = (0.0 if undoes else jump), time
        if jump < 0 and undoes and not is_setting:
            return False  # the last hole was none; the grid drops the overlap
        if jump < 0 or undoes or is_clock_setting(jump, time, latest):
            self.shift -= jump
            self._jump = min(self._jump, 0.0)
            return False
        return True

    def _watch(self, odd_times: Floats) -> None:
        self._odd_times.extend((odd_times[-ODD_STEPS:]).tolist())
        if len(self._odd_times) == ODD_STEPS:
            self.odd_span = min(self.odd_span, max(self._odd_times) - min(self._odd_times))

    def _follow_rate(self, steps: Floats) -> None:
        if len(steps):
            weight = min(1.0, len(steps) / 100)
            self.period += weight * (float(steps.sum()) / len(steps) - self.period)

    def _spread(self, values: Floats, stamps: Floats, before: float) -> tuple[Floats, Floats]:
        """Space out samples that came together, and drop those a little out of order."""
        every = np.concatenate([[before], stamps])
        ends = np.append(np.abs(np.diff(every)) > self.period / 20, True)
        ends[0] = True
        places = np.arange(len(every))
        every = np.interp(places, places[ends], every[ends])
        if np.all(np.diff(every) > 0):
            return values, every[1:]
        keep, newest = [], before
        for place, stamp in enumerate(every[1:].tolist()):
            if not -2 * self.period < stamp - newest <= 0:
                keep.append(place)
                newest = stamp
        return values[keep], every[1:][keep]
