"""Learns how a heart-rate strap sends: at each beat, or by a timer whatever the heart does."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from rtsync.arrays import Floats
from rtsync.sources.clock.envelope import Envelope

LONGEST_BRIDGE = 8.0  # across a longer silence, the packets before it say nothing of those after
USUAL_TIMER = 1.0
PROOF = 30  # packets that must keep to a timer before it is believed


class Habit:
    def __init__(self) -> None:
        self.sends_each_beat = False
        self._packets: deque[tuple[float, float]] = deque(maxlen=120)  # gap and sum of intervals
        self._singles = 0  # packets in a row with one interval
        self._arrival = -math.inf
        self._period, self._slack = USUAL_TIMER, 0.3
        self._ticks: Envelope | None = None
        self._tick = self._tick_period = 0.0
        self._delays: deque[float] = deque(maxlen=PROOF)  # behind their ticks

    def gap(self, intervals: Sequence[float]) -> float:
        """The usual time since the packet before."""
        return sum(intervals) if self.sends_each_beat and intervals else self._period

    def sent(self, intervals: Sequence[float], arrival: float) -> tuple[float, float]:
        """When a packet was sent at the latest, and how much earlier it may have been."""
        if arrival - self._arrival < LONGEST_BRIDGE:
            self._packets.append((arrival - self._arrival, sum(intervals)))
        else:
            self._ticks = None
        self._arrival = arrival
        self._singles = self._singles + 1 if len(intervals) == 1 else 0
        if len(self._packets) >= 4:
            self._learn()
        has_ticks = len(self._packets) >= 12 and not self.sends_each_beat
        return (self._tick_before(arrival) if has_ticks else None) or (arrival, self._slack)

    def _learn(self) -> None:
        gaps, spans = np.array(self._packets).T
        middle = float(np.sort(gaps)[len(gaps) // 2])
        usual = np.abs(gaps - middle) <= 0.5 * middle
        self._period = max(0.05, float(gaps[usual].mean()))
        by_timer, by_beat = (gaps - self._period)[usual], (gaps - spans)[usual]
        if len(gaps) < PROOF / 3:  # a heart near 60 a minute gives a timer single intervals too
            is_alike = abs(self._period - USUAL_TIMER) < 0.12
            self.sends_each_beat = self._singles > len(gaps) and not is_alike
        elif self.sends_each_beat or self._singles >= min(len(gaps), PROOF):
            log_odds = len(by_beat) * math.log(_scatter(by_timer) / _scatter(by_beat))
            self.sends_each_beat = log_odds > (-4 if self.sends_each_beat else 4)
        # Between two delays spread evenly over a range, the mean difference is a third of it.
        spread = 3 * float(np.abs(by_beat if self.sends_each_beat else by_timer).mean())
        self._slack = max(0.03, spread * (1 + 1.5 / math.sqrt(len(gaps))))

    def _tick_before(self, arrival: float) -> tuple[float, float] | None:
        """A steady timer's ticks can be known far better than any one arrival."""
        reach = min(self._slack, self._period / 2)
        if self._ticks is None:
            self._ticks, self._tick, self._tick_period = Envelope(0.01), 0.0, self._period
            self._delays.clear()
        else:
            since = (arrival - self._ticks.time_of(self._tick)) / self._ticks.slope
            margin = (self._tick_period - reach) / 2
            self._tick += self._tick_period * math.floor((since + margin) / self._tick_period)
        ticks = self._ticks
        is_early = ticks.count > PROOF and arrival < ticks.time_of(self._tick) - reach / 2
        ticks.add(self._tick, arrival)
        tick = ticks.time_of(self._tick)
        self._delays.append(arrival - tick)
        if ticks.count < PROOF:
            return None
        if is_early or np.median(self._delays) > 0.75 * self._slack:
            self._ticks = None  # no steady timer, or another period
        if self._ticks is None or np.quantile(self._delays, 0.9) > self._slack:
            return None
        doubt = 0.01 + 4 * self._slack / ticks.count
        return tick + doubt, 2 * doubt


def _scatter(steps: Floats) -> float:
    """How far their sum strays from a straight line."""
    sums = np.cumsum(steps) - np.cumsum(steps).mean()
    places = np.arange(len(sums)) - (len(sums) - 1) / 2
    slope = float(places @ sums) / max(float(places @ places), 1.0)
    return 0.001 + float(np.std(sums - slope * places))
