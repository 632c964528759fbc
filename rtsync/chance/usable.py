"""Usable time: the R-R intervals throughout which a method has both of its signals."""

import numpy as np

from rtsync.arrays import Flags, Floats
from rtsync.methods import BY_NAME
from rtsync.methods.trial import Trial
from rtsync.series import Series
from rtsync.series.intervals import runs
from rtsync.settings import Settings


def usable_intervals(series: Series, method: str) -> Flags:
    """One flag for the interval after each beat but the last."""
    if BY_NAME[method].partner == "pulse":
        known = _known_throughout(series.beats, series.pulse, series.pulse_start, series.pulse_rate)
    else:
        known = _known_throughout(
            series.beats, series.resp_phase, series.resp_start, series.resp_rate
        )
    return known & series.beat_joined[1:]


def usable_time(series: Series, method: str) -> Floats:
    """The unbroken stretches, each from a beat to a beat."""
    return series.beats[runs(usable_intervals(series, method))]


def indexed_time(series: Series, method: str, settings: Settings) -> Floats:
    """The time for which the method's index exists. Its percent is a share of this."""
    slowed = series.slowed(series.time_scale)
    kind: type[Trial] = BY_NAME[method].load("trial").TRIAL
    return kind.indexed(slowed, usable_time(slowed, method), settings) / series.time_scale


def _known_throughout(beats: Floats, samples: Floats, start: float, rate: float) -> Flags:
    before = np.floor((beats - start) * rate).astype(np.int64)
    first, last = before[:-1], before[1:] + 1
    holes = np.flatnonzero(np.isnan(samples))
    whole = holes.searchsorted(first) == holes.searchsorted(last, side="right")
    known: Flags = whole & (first >= 0) & (last < len(samples))
    return known
