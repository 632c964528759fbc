"""Runs a method on real and on surrogate rhythms.

The real rhythms take the same path as the surrogates, through the engine's own detectors.
"""

from abc import ABC, abstractmethod

import numpy as np

from rtsync.arrays import Flags, Floats
from rtsync.methods.whole import Episodes
from rtsync.sections import CommonSettings
from rtsync.series import Series
from rtsync.series.heart import Heart, Scramble
from rtsync.series.intervals import contains

TOO_STEADY = (
    "The rhythms are too steady for any test to tell a lock from coincidence, "
    "as with a pacemaker and a ventilator."
)

# A rhythm is steady if the middle 80 % of its periods differ by less than this share.
STEADY_HEART = 0.01
_STEADY_BREATHING = 0.04


class Trial(ABC):
    """One method on one record, in the engine's time."""

    def __init__(self, series: Series, heart: Heart, settings: CommonSettings) -> None:
        self.series, self.heart, self.settings = series, heart, settings

    @staticmethod
    @abstractmethod
    def reach(settings: CommonSettings) -> float:
        """Seconds of signal on either side that decide whether a moment is in an episode."""

    @staticmethod
    @abstractmethod
    def indexed(series: Series, usable: Floats, settings: CommonSettings) -> Floats:
        """The time for which the index exists, given that with both signals usable."""

    @abstractmethod
    def with_heart(self, intervals: Floats) -> Episodes:
        """The episodes that these R-R intervals make with the real partner signal."""

    @abstractmethod
    def scrambled(self, kind: Scramble, rng: np.random.Generator) -> Episodes: ...

    @staticmethod
    def intervals_read(series: Series, usable: Flags) -> Flags:
        """The R-R intervals that the method reads, given those with a usable partner signal."""
        return usable

    def caution(self, real: Episodes) -> str | None:
        """Why no p can be taken at its word for these rhythms, if so."""
        series = self.series
        counted = series.breath_joined[1:] & contains(self.heart.stretches, series.breaths[1:])
        steady_breathing = spread(np.diff(series.breaths)[counted]) < _STEADY_BREATHING
        steady_heart = spread(self.heart.intervals) < STEADY_HEART
        return TOO_STEADY if steady_heart and steady_breathing else None

    def real(self) -> Episodes:
        return self.with_heart(self.heart.intervals)

    def rotated(self, shares: Floats) -> Episodes:
        """The episodes of one copy for each share, as `Heart.lay_out` places copies."""
        return self.with_heart(self.heart.rotated(shares))


def spread(periods: Floats) -> float:
    if len(periods) < 10:
        return np.inf
    low, middle, high = np.sort(periods)[(len(periods) * np.array([0.1, 0.5, 0.9])).astype(int)]
    return float((high - low) / middle)
