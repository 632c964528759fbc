"""The clock for a recording that is sent faster than real time, with LSL's default stamps."""

import numpy as np

from rtsync.arrays import Floats
from rtsync.sources.clock.timed import Timed


class CountedClock:
    """The stamps only say when the sender got round to a sample, so the declared rate counts."""

    def __init__(self, period: float, shift: float, first_stamp: float) -> None:
        self.period, self.shift = period, shift
        self._start, self._count = first_stamp + shift, 0

    def push(self, values: Floats, stamps: Floats, latest: float) -> list[Timed]:
        numbers = self._count + np.arange(len(values))
        self._count += len(values)
        return [Timed(self._start + numbers * self.period, values, self.period)]

    def flush(self) -> list[Timed]:
        return []
