"""The synchrogram on real and surrogate rhythms."""

import numpy as np

from rtsync.arrays import Floats, Ints
from rtsync.kernels.rings import PHASE_RATE
from rtsync.methods.synchrogram import SYNCHROGRAM
from rtsync.methods.synchrogram.arrays import synchrogram_episodes
from rtsync.methods.trial import Trial
from rtsync.methods.whole import (
    Episodes,
)
from rtsync.sections import CommonSettings
from rtsync.series import Series
from rtsync.series.heart import Heart, Scramble
from rtsync.series.intervals import contains, elapsed


class SynchrogramTrial(Trial):
    def __init__(self, series: Series, heart: Heart, settings: CommonSettings) -> None:
        super().__init__(series, heart, settings)
        grid = series.resp_start + np.arange(len(series.resp_phase)) / PHASE_RATE
        inside, edges = grid[contains(heart.stretches, grid)], heart.stretches.ravel()
        times = np.insert(inside, inside.searchsorted(edges), edges)
        # The phase on the heart's closed-up time, without a jump where a gap was.
        self._steps = np.diff(elapsed(heart.stretches, times))
        self._advances = np.where(self._steps > 0, np.diff(series.phase_at(times)), 0)
        self._curve = self._added_up(slice(None))

    @staticmethod
    def reach(settings: CommonSettings) -> float:
        own = SYNCHROGRAM.own(settings)
        return own.window / 2 + own.min_duration + 2

    @staticmethod
    def indexed(series: Series, usable: Floats, settings: CommonSettings) -> Floats:
        half, beats = SYNCHROGRAM.own(settings).window / 2, series.beats
        usable = usable[usable[:, 1] - usable[:, 0] > 2 * half]
        starts = beats[beats.searchsorted(usable[:, 0] + half)]
        ends = beats[beats.searchsorted(usable[:, 1] - half, side="right") - 1]
        return np.column_stack([starts, ends])[ends > starts]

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


TRIAL = SynchrogramTrial
