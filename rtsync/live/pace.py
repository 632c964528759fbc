"""Where a replay should be by now."""

import math
import time

FASTEST_PACED = 100.0  # faster replays can outrun their outputs, so they count as unpaced


class Pace:
    """Paces against a target time, so that slow steps and short sleeps never add up to a drift.

    Any thread may set `speed` and `paused`. The rest belongs to the acquisition thread.
    """

    def __init__(self, speed: float) -> None:
        self.speed = speed
        self.paused = False
        self._rate = 0.0
        self._position, self._since = 0.0, time.monotonic()
        self._destination: float | None = 0.0  # the clock starts with the first subject

    @property
    def unpaced(self) -> bool:
        """Whether only the machine limits the speed."""
        return self._destination is not None or self._rate > FASTEST_PACED

    def head_for(self, t: float) -> None:
        self._destination = t

    def target(self, reached: float) -> float:
        """The signal time to read up to, given how far the slowest replay is."""
        rate = 0.0 if self.paused else self.speed
        if self._destination is not None and reached < self._destination:
            return self._destination
        if self._destination is not None or rate != self._rate:
            self._destination, self._rate = None, rate
            self._position, self._since = reached, time.monotonic()
        if math.isinf(rate):
            return math.inf
        return self._position + rate * (time.monotonic() - self._since)
