"""Whole stretches of what the engine has found, sets of time, and surrogate hearts."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rtsync.arrays import PHASE_RATE, SLOW_RATE, Flags, Floats


@dataclass(frozen=True, kw_only=True)
class Series:
    beats: Floats
    beat_joined: Flags  # False at the first beat after a break
    ectopic: Flags
    breaths: Floats
    breath_joined: Flags
    resp_phase: Floats  # settled and unwrapped; NaN where unusable
    resp_start: float
    pulse: Floats  # NaN where unusable
    pulse_start: float
    time_scale: float = 1.0

    @property
    def resp_rate(self) -> float:
        return PHASE_RATE * self.time_scale

    @property
    def pulse_rate(self) -> float:
        return SLOW_RATE * self.time_scale

    def slowed(self, factor: float) -> Self:
        """With every time multiplied. Slowed by its `time_scale`, it is in the engine's time."""
        return replace(
            self,
            beats=self.beats * factor,
            breaths=self.breaths * factor,
            resp_start=self.resp_start * factor,
            pulse_start=self.pulse_start * factor,
            time_scale=self.time_scale / factor,
        )

    def phase_at(self, times: ArrayLike) -> Floats:
        """The settled phase, NaN where unknown."""
        places = (np.asarray(times, dtype=float) - self.resp_start) * self.resp_rate
        if not len(self.resp_phase):
            return np.full(places.shape, np.nan)
        grid = np.arange(len(self.resp_phase))
        phases: Floats = np.interp(places, grid, self.resp_phase, left=np.nan, right=np.nan)
        return phases
