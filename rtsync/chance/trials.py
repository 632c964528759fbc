"""Runs a method on real and on surrogate rhythms.

The real rhythms take the same path as the surrogates, through the engine's own detectors.
"""

from abc import ABC, abstractmethod

import numpy as np

from rtsync.arrays import Flags, Floats, Ints
from rtsync.chance.heart import Heart, Scramble
from rtsync.chance.intervals import contains, elapsed
from rtsync.engine.batch import Episodes, lambda_episodes, synchrogram_episodes
from rtsync.engine.breathing.phase import PHASE_RATE
from rtsync.engine.series import Series
from rtsync.settings import Settings


class Trial(ABC):
    """One method on one record."""

    def __init__(self, series: Series, heart: Heart, settings: Settings) -> None:
        self.series, self.heart, self.settings = series, heart, settings

    @staticmethod
    @abstractmethod
    def reach(settings: Settings) -> float:
        """Seconds of signal on either side that decide whether a moment is in an episode."""

    @abstractmethod
    def with_heart(self, intervals: Floats) -> Episodes:
        """The episodes that these R-R intervals make with the real partner signal."""

    @abstractmethod
    def scrambled(self, kind: Scramble, rng: np.random.Generator) -> Episodes: ...

    def real(self) -> Episodes:
        return self.with_heart(self.heart.intervals)

    def rotated(self, share: float) -> Episodes:
        return self.with_heart(self.heart.rotated(share))


class SynchrogramTrial(Trial):
    def __init__(self, series: Series, heart: Heart, settings: Settings) -> None:
        super().__init__(series, heart, settings)
        grid = series.resp_start + np.arange(len(series.resp_phase)) / PHASE_RATE
        times = np.sort(np.append(grid[contains(heart.stretches, grid)], heart.stretches))
        # The phase on the heart's closed-up time, without a jump where a gap was.
        self._steps = np.diff(elapsed(heart.stretches, times))
        self._advances = np.where(self._steps > 0, np.diff(series.phase_at(times)), 0)
        self._curve = self._added_up(slice(None))

    @staticmethod
    def reach(settings: Settings) -> float:
        return settings.synchrogram.window / 2 + settings.synchrogram.min_duration + 2

    def with_heart(self, intervals: Floats) -> Episodes:
        return self._episodes(intervals, self._curve)

    def scrambled(self, kind: Scramble, rng: np.random.Generator) -> Episodes:
        curve = self._curve
        if kind == "shuffle":
            breath = np.maximum.accumulate(curve[1][1:]).clip(0).astype(np.int64)
            curve = self._added_up(np.argsort(rng.random(breath[-1] + 1)[breath], kind="stable"))
        return self._episodes(self.heart.intervals[self.heart.random_order(kind, rng)], curve)

    def _added_up(self, order: slice | Ints) -> tuple[Floats, Floats]:
        times, phases = (np.append(0, np.cumsum(d[order])) for d in (self._steps, self._advances))
        return times, phases

    def _episodes(self, intervals: Floats, curve: tuple[Floats, Floats]) -> Episodes:
        beats = self.heart.lay_out(intervals)
        phases = np.interp(beats.closed_times, *curve)
        return synchrogram_episodes(beats.times, phases, beats.joined, self.settings)


class LambdaTrial(Trial):
    def __init__(self, series: Series, heart: Heart, settings: Settings) -> None:
        super().__init__(series, heart, settings)
        # Only the breaths that a stretch touches: a short span of a long night stays cheap.
        inside = contains(heart.stretches, series.breaths)
        kept = np.flatnonzero(inside | np.roll(inside, 1) | np.roll(inside, -1))
        self._breaths = series.breaths[kept]
        self._joined = series.breath_joined[kept] & (np.diff(kept, prepend=-2) == 1)

    @staticmethod
    def reach(settings: Settings) -> float:
        slow_breath = 6.0
        breaths = max(settings.lambda_.breaths_m1, settings.lambda_.breaths_m2)
        return breaths / 2 * slow_breath + settings.lambda_.min_duration

    def with_heart(self, intervals: Floats) -> Episodes:
        return self._episodes(intervals, self._breaths)

    def scrambled(self, kind: Scramble, rng: np.random.Generator) -> Episodes:
        breaths = (
            _shuffled(self._breaths, self._joined, rng) if kind == "shuffle" else self._breaths
        )
        return self._episodes(self.heart.intervals[self.heart.random_order(kind, rng)], breaths)

    def _episodes(self, intervals: Floats, breaths: Floats) -> Episodes:
        beats = self.heart.lay_out(intervals)
        return lambda_episodes(beats.times, beats.joined, breaths, self._joined, self.settings)


def _shuffled(times: Floats, joined: Flags, rng: np.random.Generator) -> Floats:
    """Shuffle the periods within each unbroken run, which leaves the gaps where they are."""
    order = np.lexsort((np.where(joined, rng.random(len(times)), -1), np.cumsum(~joined)))
    return np.cumsum(np.diff(times, prepend=0)[order])
