"""Usable time: the R-R intervals throughout which a method has both of its signals."""

import numpy as np

from rtsync.arrays import Flags, Floats
from rtsync.methods import BY_NAME
from rtsync.series import Series
from rtsync.series.intervals import runs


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


def _known_throughout(beats: Floats, samples: Floats, start: float, rate: float) -> Flags:
    # Past either end of the grid counts as a hole.
    holes = np.cumsum(np.concatenate([[False, True], np.isnan(samples), [True]]))
    before = np.floor((beats - start) * rate).astype(np.int64)
    first, last = before[:-1].clip(-1, len(samples)), (before[1:] + 1).clip(-1, len(samples))
    known: Flags = holes[last + 2] == holes[first + 1]
    return known
