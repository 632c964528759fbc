"""Beat times from a heart-rate strap, whose packets hold intervals and no time at all.

The intervals are exact, so their sum is the clock, and two numbers are unknown: when its newest
beat was, and how fast it runs. Each packet bounds them, since its beats came before it was sent
and after the packet before it was. A particle filter keeps what those bounds still allow.

A packet that does not fit is held with the next few, until it is clear whether it was only late
or beats are missing. Missing beats leave a hole, and the sum is anchored anew across it.
"""

import math
import statistics
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtsync.arrays import Floats
from rtsync.sources.clock.habit import LONGEST_BRIDGE, Habit

PARTICLES = 1000
RATE_DOUBT = 0.003
OPENING = 6.0  # seconds held back at the start, to learn how the strap sends
HOLD = 2.4  # and after a packet that does not fit
HOLE = 4.1  # longer than a pause that any preset accepts, so that no interval spans a loss
STEER, FASTEST_STEER = 0.15, 0.004  # of the error, and in seconds, at each beat
STRAY = 0.003  # the likelihood of a packet that breaks its bounds


class _Packet(NamedTuple):
    sent: float  # at the latest
    slack: float  # how much earlier it may have been
    intervals: Sequence[float]


class StrapClock:
    def __init__(self) -> None:
        self._random = np.random.default_rng(0)
        self._rates = self._unknown_rates(PARTICLES)
        self._newest: Floats | None = None  # beat, for each particle; None until anchored
        self._habit = Habit()
        self._held: list[_Packet] = []
        self._before = _Packet(-math.inf, 0.0, ())  # the last one that was counted
        self._recent: deque[float] = deque(maxlen=30)  # intervals
        self._beat = self._given = self._hole_until = -math.inf

    def push(self, intervals: Sequence[float], arrival: float) -> list[float]:
        """Take a packet, even an empty one. Returns the new beats, on the clock of arrivals."""
        sent_each_beat = self._habit.sends_each_beat
        packet = _Packet(*self._habit.sent(intervals, arrival), intervals)
        if self._habit.sends_each_beat != sent_each_beat:  # the rate was learnt from wrong bounds
            self._rates = self._unknown_rates(PARTICLES)
        last = self._held[-1] if self._held else self._before
        is_overdue = packet.sent - last.sent > 1.6 * self._habit.gap(intervals)
        if self._newest is not None and not self._held and not is_overdue:
            fit, newest = self._fit(self._newest, self._rates, packet, self._before)
            if fit.mean() > 3 * STRAY:
                self._resample(newest, self._rates, fit)
                return self._count([packet])
        beats = []
        if is_overdue and self._held:  # beats may be missing here too: one question at a time
            if self._newest is not None or len(self._held) > 2:
                beats = self._settle(self._held)
            self._held = []
        if self._held or intervals:
            self._held = [*self._held[-200:], packet]
            if packet.sent - self._held[0].sent > (OPENING if self._newest is None else HOLD):
                beats, self._held = beats + self._settle(self._held), []
        return beats

    def interrupt(self) -> None:
        """What comes next does not continue what came before."""
        self._held, self._newest = [], None

    def _unknown_rates(self, count: int) -> Floats:
        return 1 + self._random.normal(0, RATE_DOUBT, count)

    def _fit(
        self, newest: Floats, rates: Floats, packet: _Packet, before: _Packet | None
    ) -> tuple[Floats, Floats]:
        """The packet's likelihood for each particle, and their newest beats with it."""
        if not packet.intervals:
            return np.ones(len(newest)), newest
        first, last = (
            newest + rates * span for span in (packet.intervals[0], sum(packet.intervals))
        )
        if self._habit.sends_each_beat:
            delay = (packet.sent - last) / packet.slack
            fit = _ramp(delay * 10 + 0.5) * (0.05 + _ramp((1.2 - delay) * 2.5)) / 1.05
            fit *= 1 if before is None else _ramp(3 - delay)
        else:
            fit = _ramp((packet.sent - last) / packet.slack)
            if before:
                fit *= 1 - _ramp((before.sent - first) / before.slack)
        return fit + STRAY, last

    def _settle(self, held: list[_Packet]) -> list[float]:
        """Weigh three causes: nothing is missing, whole beats are, or any stretch of time."""
        size = 8 * PARTICLES
        picks = self._random.integers(PARTICLES, size=size)
        rates, first = self._rates[picks], held[0]
        # Packets that come in a heap were all late, and the last of them least.
        heap = [each for each in held if each.sent - held[0].sent < 0.3 * self._habit.gap(())]
        span = sum(sum(packet.intervals) for packet in held)
        newest = held[-1].sent - span - self._random.uniform(0, 3, size)
        causes = np.full(size, -1)
        if self._newest is not None and first.sent - self._before.sent < LONGEST_BRIDGE:
            most = int((first.sent - self._before.sent) / statistics.mean(self._recent)) + 1
            causes = self._random.choice(most + 2, size, p=_priors(most)) - 1
            missing = self._missing(np.maximum(causes, 0), first.intervals[0])
            newest = np.where(causes < 0, newest, self._newest[picks] + rates * missing)
        rates, weights = np.where(causes < 0, self._unknown_rates(size), rates), np.ones(size)
        for before, packet in zip([None, *held], held, strict=False):
            is_late = len(heap) > 1 and any(before is each or packet is each for each in heap)
            if before is None and not is_late and not self._habit.sends_each_beat:
                before = packet._replace(sent=packet.sent - self._habit.gap(()))
            fit, newest = self._fit(newest, rates, packet, None if is_late else before)
            weights *= fit
        is_whole = weights[causes == 0].sum() > weights.sum() / 2
        self._resample(newest, rates, weights * ((causes == 0) == is_whole))
        if not is_whole:
            assert self._newest is not None
            self._beat = float(np.median(self._newest)) - span * float(self._rates.mean())
            self._hole_until = self._given + HOLE
        return self._count(held)

    def _missing(self, counts: Floats, after: float) -> Floats:
        """Guesses at the time that so many beats took, from the intervals on either side."""
        recent = np.array(self._recent)
        bends = recent[1:-1] - (recent[:-2] + recent[2:]) / 2
        spread = max(0.01, float(np.sqrt(np.mean(bends**2)))) if len(bends) > 4 else 0.05
        guess = counts * (recent[-1] + after) / 2
        missing: Floats = guess + spread * counts**1.5 * self._random.standard_t(5, len(counts))
        return missing

    def _resample(self, newest: Floats, rates: Floats, weights: Floats) -> None:
        totals = np.cumsum(weights)
        picks = totals.searchsorted((np.arange(PARTICLES) + 0.5) / PARTICLES * totals[-1])
        # A little noise keeps the particles apart, and lets the rate wander.
        noise = self._random.normal(size=(2, PARTICLES))
        self._newest = newest[picks] + 0.0005 * noise[0]
        self._rates = rates[picks] + (1e-5 + 0.04 * float(rates[picks].std())) * noise[1]

    def _count(self, packets: Sequence[_Packet]) -> list[float]:
        """Add the intervals up, steering gently towards the best estimate."""
        assert self._newest is not None
        self._before, rate = packets[-1], float(self._rates.mean())
        intervals = [interval for packet in packets for interval in packet.intervals]
        error = float(self._newest.mean()) - self._beat - rate * sum(intervals)
        step = min(max(STEER * error, -FASTEST_STEER), FASTEST_STEER)
        beats = []
        for interval in intervals:
            self._beat += rate * interval + step
            if self._beat > self._hole_until:
                beats.append(self._beat)
                self._given = self._beat
        self._recent.extend(intervals)
        return beats


def _ramp(values: Floats) -> Floats:
    return np.clip(values, 0, 1)


def _priors(most: int) -> Floats:
    """Of any stretch of time, of nothing, and of one to `most` beats, being missing."""
    return np.array([0.1, 0.3, *[0.6 / most] * most])
