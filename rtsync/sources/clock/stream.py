"""Chooses the clock that suits a stream's stamps."""

import math

import numpy as np

from rtsync.arrays import Floats
from rtsync.sources.clock.counted import CountedClock
from rtsync.sources.clock.fitted import FittedClock
from rtsync.sources.clock.texture import (
    backlog_size,
    is_hurried,
    opening_period,
    ragged,
    without_leaps,
)
from rtsync.sources.clock.timed import Timed
from rtsync.sources.clock.trusted import MEMORY, TrustedClock

OPENING = 1.5  # seconds held back once, to see what the stamps are like
OPENING_AFTER_BACKLOG = 4.0
MISFIT_HOLES = 5
BLOCK = 4.0  # seconds handled at a time, so that a long push adapts as a live one does
LONGEST_OPENING = 20_000  # samples, for stamps that stand still

Clock = TrustedClock | FittedClock | CountedClock


class StreamClock:
    """Says when each sample of one stream was taken."""

    def __init__(
        self, declared_rate: float | None, shift: float = 0.0, *, may_hurry: bool = True
    ) -> None:
        self._declared = 1 / declared_rate if declared_rate else None
        self._shift = shift
        self._clock: Clock | None = None
        self._opening: list[tuple[Floats, Floats]] = []
        self._opening_span = OPENING
        self._may_trust, self._may_hurry = True, may_hurry

    @property
    def shift(self) -> float:
        """What is added to the stamps by now, after any steps of the sender's clock."""
        return self._clock.shift if self._clock else self._shift

    @property
    def rate(self) -> float | None:
        """The measured rate."""
        return 1 / self._clock.period if self._clock else None

    @property
    def is_hurried(self) -> bool:
        """Whether the stream is taken for a sped-up recording, whose stamps mean nothing."""
        return isinstance(self._clock, CountedClock)

    def push(self, values: Floats, stamps: Floats, latest: float = math.inf) -> list[Timed]:
        """Take rows of samples. No sample can have been taken after the time `latest`."""
        values, stamps = _cleaned(values, stamps)
        pieces, start = [], 0
        while start < len(stamps):
            stop = start + (math.ceil(BLOCK / self._clock.period) if self._clock else 64)
            if self._clock:
                pieces += self._clock.push(values[start:stop], stamps[start:stop], latest)
                self._check_trust()
                pieces += self._check_fit()
            else:
                self._opening.append((values[start:stop], stamps[start:stop]))
                if self._has_seen_enough():
                    pieces += self._start(latest)
            start = stop
        return pieces

    def flush(self) -> list[Timed]:
        """Give out what is held back, since no more is coming."""
        enough = sum(len(stamps) for _, stamps in self._opening) > 1
        pieces = self._start(math.inf) if enough else []
        return pieces + (self._clock.flush() if self._clock else [])

    def _has_seen_enough(self) -> bool:
        stamps = without_leaps(np.concatenate([stamps for _, stamps in self._opening]))
        is_long = np.ptp(stamps) >= self._opening_span and len(stamps) >= 4
        if is_long and np.ptp(stamps) < OPENING_AFTER_BACKLOG and backlog_size(stamps):
            is_long = False
        return is_long or len(stamps) > LONGEST_OPENING

    def _start(self, latest: float) -> list[Timed]:
        values, stamps = (np.concatenate(part) for part in zip(*self._opening, strict=True))
        self._opening = []
        if self._may_hurry and self._declared and is_hurried(stamps, self._declared):
            self._clock = CountedClock(self._declared, self._shift, float(stamps[0]))
        else:
            backlog = backlog_size(stamps)
            timely = without_leaps(stamps[backlog:])
            period = opening_period(timely, self._declared)
            # Or the stream would stay ahead by the length of its backlog.
            start = stamps[backlog] + np.min(timely - np.arange(len(timely)) * period)
            stamps[:backlog] = start + np.arange(-backlog, 0) * period
            self._clock = self._trusted(timely, period) or FittedClock(
                period, self._shift, stamps, values.shape[1]
            )
        return self._clock.push(values, stamps, latest)

    def _trusted(self, stamps: Floats, period: float) -> TrustedClock | None:
        steps = np.diff(stamps)
        usual = float(np.median(steps))
        if usual > 1e-6 and self._may_trust:
            if not self._declared and usual > period / 4:
                return TrustedClock(usual, self._shift, regular=False)
            if not ragged(steps, usual).any() and usual > min(period / 4, 1e-4):
                return TrustedClock(usual, self._shift, regular=True)
        return None

    def _check_trust(self) -> None:
        if isinstance(self._clock, TrustedClock) and self._clock.odd_span < MEMORY:
            if abs(self._clock.shift - self._shift) > 0.5:  # less than that was only jitter
                self._shift = self._clock.shift
            # Packets too long for the first opening: this one has to span two of their ends.
            self._opening_span = max(OPENING, min(1.25 * self._clock.odd_span, 6.0))
            self._clock, self._may_trust = None, False

    def _check_fit(self) -> list[Timed]:
        """Hole after hole at a rate far from the declared one: the opening was misleading."""
        clock, declared = self._clock, self._declared
        if not (declared and isinstance(clock, FittedClock) and clock.holes >= MISFIT_HOLES):
            return []
        if clock.period > 0.75 * declared:
            return []
        pieces = clock.flush()
        self._clock, self._shift, self._may_hurry = None, clock.shift, False
        return pieces


def _cleaned(values: Floats, stamps: Floats) -> tuple[Floats, Floats]:
    """Infinite values become holes. A stamp that is no number, or strays alone, is replaced."""
    if np.isinf(values).any():
        values = np.where(np.isinf(values), np.nan, values)
    good = np.abs(stamps) < 1e15
    if good.all() and (len(stamps) < 3 or np.ptp(stamps) < 1):
        return values, stamps
    if not good.any():
        return values[:0], stamps[:0]
    places = np.arange(len(stamps))
    stamps = np.interp(places, places[good], stamps[good])
    steps = np.diff(stamps)
    strays = 1 + np.flatnonzero((np.abs(steps[:-1]) > 2) & (np.abs(steps[:-1] + steps[1:]) < 1))
    stamps[strays] = (stamps[strays - 1] + stamps[strays + 1]) / 2
    return values, stamps
