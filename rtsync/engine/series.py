"""Copies of what the engine has found, for surrogates and reports."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rtsync.arrays import Flags, Floats
from rtsync.engine.breathing.phase import PHASE_RATE
from rtsync.engine.methods.rr_series import SLOW_RATE
from rtsync.engine.monitor import Monitor, engine_of
from rtsync.kernels.compiling import Array, Record


@dataclass(frozen=True, kw_only=True)
class Series:
    beats: Floats
    beat_joined: Flags  # False at the first beat after a break
    ectopic: Flags
    breaths: Floats
    breath_joined: Flags
    resp_phase: Floats  # settled and unwrapped, at 10 Hz; NaN where unusable
    resp_start: float
    pulse: Floats  # at 5 Hz; NaN where unusable
    pulse_start: float

    def phase_at(self, times: ArrayLike) -> Floats:
        """The settled phase, NaN where unknown."""
        places = (np.asarray(times, dtype=float) - self.resp_start) * PHASE_RATE
        if not len(self.resp_phase):
            return np.full(places.shape, np.nan)
        grid = np.arange(len(self.resp_phase))
        phases: Floats = np.interp(places, grid, self.resp_phase, left=np.nan, right=np.nan)
        return phases


def recent_series(monitor: Monitor, seconds: float) -> Series:
    """The newest past, up to `rings.HISTORY`. Call this on the thread that pushes."""
    since = max(0.0, monitor.time - seconds)
    beats, breaths, phases, pulse = _rings(monitor)
    # No train has more than seven marks a second.
    marks = [_since(train, int(train["count"] - 7 * seconds - 2)) for train in (beats, breaths)]
    first_phase, first_pulse = int(since * PHASE_RATE), int(since * SLOW_RATE)
    return _assemble(
        marks[0][marks[0]["t"] >= since],
        marks[1][marks[1]["t"] >= since],
        _since(phases, first_phase),
        _since(pulse, first_pulse),
        first_phase / PHASE_RATE,
        first_pulse / SLOW_RATE,
    )


class SeriesCollector:
    """Keeps a whole record. Call `collect` at least every `rings.HISTORY` seconds of signal."""

    def __init__(self, monitor: Monitor) -> None:
        self._rings = _rings(monitor)
        self._pieces: list[list[Array]] = [[] for _ in self._rings]
        self._counts = [0] * len(self._rings)

    def collect(self) -> None:
        for which, ring in enumerate(self._rings):
            piece = _since(ring, self._counts[which])
            self._counts[which] += len(piece)
            if self._counts[which] != ring["count"]:
                raise RuntimeError("the engine's rings were overwritten before they were collected")
            self._pieces[which].append(piece)

    def series(self) -> Series:
        self.collect()
        beats, breaths, phases, pulse = (np.concatenate(pieces) for pieces in self._pieces)
        return _assemble(beats, breaths, phases, pulse, 0.0, 0.0)


def _rings(monitor: Monitor) -> tuple[Record, Record, Record, Record]:
    engine = engine_of(monitor)
    breathing = engine["breathing"]
    return (
        engine["rhythm"]["beats"],
        breathing["breaths"],
        breathing["phases"],
        engine["pulse"]["grid"],
    )


def _since(ring: Record, first: int) -> Array:
    items = ring["marks" if "marks" in ring.dtype.names else "values"]
    count = int(ring["count"])
    return items.take(np.arange(max(0, first, count - len(items)), count), mode="wrap")


def _assemble(
    beats: Array,
    breaths: Array,
    phases: Floats,
    pulse: Floats,
    resp_start: float,
    pulse_start: float,
) -> Series:
    beats, breaths = beats[~beats["gap"]], breaths[~breaths["gap"]]
    breaths["joined"][1:] &= ~breaths["echo"][:-1]
    breaths = breaths[~breaths["echo"]]
    beats["joined"][:1] = breaths["joined"][:1] = False
    return Series(
        beats=beats["t"].copy(),
        beat_joined=beats["joined"].copy(),
        ectopic=beats["ectopic"].copy(),
        breaths=breaths["t"].copy(),
        breath_joined=breaths["joined"].copy(),
        resp_phase=phases,
        resp_start=resp_start,
        pulse=pulse,
        pulse_start=pulse_start,
    )
