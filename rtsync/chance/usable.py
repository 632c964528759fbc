"""Usable time: the R-R intervals throughout which a method has both of its signals."""

from typing import Literal

import numpy as np

from rtsync.arrays import Flags, Floats
from rtsync.chance.intervals import runs
from rtsync.engine.breathing.phase import PHASE_RATE
from rtsync.engine.methods.rr_series import SLOW_RATE
from rtsync.engine.series import Series
from rtsync.settings import Settings

Method = Literal["synchrogram", "lambda", "slow_wave"]
METHODS: tuple[Method, ...] = ("synchrogram", "lambda", "slow_wave")


def enabled_methods(settings: Settings) -> list[Method]:
    switches = (settings.synchrogram.enabled, settings.lambda_.enabled, settings.slow_wave.enabled)
    return [method for method, enabled in zip(METHODS, switches, strict=True) if enabled]


def usable_intervals(series: Series, method: Method) -> Flags:
    """One flag for the interval after each beat but the last."""
    if method == "slow_wave":
        known = _known_throughout(series.beats, series.pulse, series.pulse_start, SLOW_RATE)
    else:
        known = _known_throughout(series.beats, series.resp_phase, series.resp_start, PHASE_RATE)
    return known & series.beat_joined[1:]


def usable_time(series: Series, method: Method) -> Floats:
    """The unbroken stretches, each from a beat to a beat."""
    return series.beats[runs(usable_intervals(series, method))]


def _known_throughout(beats: Floats, samples: Floats, start: float, rate: float) -> Flags:
    # Past either end of the grid counts as a hole.
    holes = np.cumsum(np.concatenate([[False, True], np.isnan(samples), [True]]))
    before = np.floor((beats - start) * rate).astype(np.int64)
    first, last = before[:-1].clip(-1, len(samples)), (before[1:] + 1).clip(-1, len(samples))
    known: Flags = holes[last + 2] == holes[first + 1]
    return known
