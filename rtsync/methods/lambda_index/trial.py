"""λ on real and surrogate rhythms."""

import numpy as np

from rtsync.arrays import Flags, Floats
from rtsync.methods.lambda_index import LAMBDA
from rtsync.methods.lambda_index.arrays import lambda_episodes
from rtsync.methods.trial import Trial
from rtsync.methods.whole import Episodes
from rtsync.sections import CommonSettings
from rtsync.series import Series
from rtsync.series.heart import Heart, Scramble
from rtsync.series.intervals import common, contains, runs


class LambdaTrial(Trial):
    def __init__(self, series: Series, heart: Heart, settings: CommonSettings) -> None:
        super().__init__(series, heart, settings)
        # Only the breaths that a stretch touches: a short span of a long night stays cheap.
        inside = contains(heart.stretches, series.breaths)
        kept = np.flatnonzero(inside | np.roll(inside, 1) | np.roll(inside, -1))
        self._breaths = series.breaths[kept]
        self._joined = series.breath_joined[kept] & (np.diff(kept, prepend=-2) == 1)

    @staticmethod
    def reach(settings: CommonSettings) -> float:
        own, slow_breath = LAMBDA.own(settings), 6.0
        breaths = max(own.breaths_m1, own.breaths_m2)
        return breaths / 2 * slow_breath + own.min_duration

    @staticmethod
    def intervals_read(series: Series, usable: Flags) -> Flags:
        """It reads breath marks, which outlast the settled phase by a few seconds."""
        marked = contains(series.breaths[runs(series.breath_joined[1:])], series.beats[:-1])
        return usable | marked & series.beat_joined[1:]

    @staticmethod
    def indexed(series: Series, usable: Floats, settings: CommonSettings) -> Floats:
        own, breaths = LAMBDA.own(settings), series.breaths
        both = common(
            series.beats[runs(series.beat_joined[1:])], breaths[runs(series.breath_joined[1:])]
        )
        if not len(both):
            return both
        window = min(own.breaths_m1, own.breaths_m2) - 1 / own.readings
        counts = np.arange(len(breaths))
        phases = np.interp(both, breaths, counts)
        # A window is dated midway between its first and last readings.
        middles: Floats = (
            both + np.interp(phases + np.array([window, -window]), counts, breaths)
        ) / 2
        return middles[phases[:, 1] - phases[:, 0] > window]

    def with_heart(self, intervals: Floats) -> Episodes:
        return self._episodes(intervals, self._breaths)

    def scrambled(self, kind: Scramble, rng: np.random.Generator) -> Episodes:
        breaths = (
            _shuffled(self._breaths, self._joined, rng) if kind == "shuffle" else self._breaths
        )
        return self._episodes(self.heart.intervals[self.heart.random_order(kind, rng)], breaths)

    def _episodes(self, intervals: Floats, breaths: Floats) -> Episodes:
        beats = self.heart.lay_out(intervals)
        copies = len(np.atleast_2d(intervals))
        breaths = (breaths + self.heart.period * np.arange(copies)[:, None]).ravel()
        joined = np.tile(self._joined, copies)
        return lambda_episodes(beats.times, beats.joined, breaths, joined, self.settings)


def _shuffled(times: Floats, joined: Flags, rng: np.random.Generator) -> Floats:
    """Shuffle the periods within each unbroken run, which leaves the gaps where they are."""
    order = np.lexsort((np.where(joined, rng.random(len(times)), -1), np.cumsum(~joined)))
    return np.cumsum(np.diff(times, prepend=0)[order])


TRIAL = LambdaTrial
