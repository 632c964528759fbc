"""Copies of what the engine has found, for surrogates and reports."""

import numpy as np

from rtsync.arrays import Floats
from rtsync.engine.monitor import Monitor, engine_of
from rtsync.kernels.compiling import Array, Record
from rtsync.kernels.rings import PHASE_RATE, SLOW_RATE
from rtsync.series import Series


def recent_series(monitor: Monitor, seconds: float) -> Series:
    """The newest past, up to `rings.HISTORY`. Call this on the thread that pushes."""
    scale = _time_scale(monitor)
    seconds *= scale
    since = max(0.0, monitor.time * scale - seconds)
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
    ).slowed(1 / scale)


class SeriesCollector:
    """Keeps a whole record. Call `collect` at least every `rings.HISTORY` / `time_scale` s."""

    def __init__(self, monitor: Monitor) -> None:
        self._rings, self._scale = _rings(monitor), _time_scale(monitor)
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
        return _assemble(beats, breaths, phases, pulse, 0.0, 0.0).slowed(1 / self._scale)


def _time_scale(monitor: Monitor) -> float:
    return float(engine_of(monitor)["time_scale"])


def _rings(monitor: Monitor) -> tuple[Record, Record, Record, Record]:
    engine = engine_of(monitor)
    return engine["beats"], engine["breaths"], engine["phases"], engine["pulse"]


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
