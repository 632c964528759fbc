"""Coupling over a finished record or any part of it, by the kernels that run live."""

from typing import Any

import numpy as np

from rtsync.arrays import Flags, Floats
from rtsync.coupling.fit import FIT, fit_breaths, fit_fields
from rtsync.coupling.tally import BREATH, BREATHS_KEPT, TALLY, TOTALS, tally_breaths
from rtsync.coupling.words import STEADY_PACE
from rtsync.kernels.compiling import Array, as_floats, entry, state_layout
from rtsync.kernels.rings import GRID, PHASE_RATE, TRAIN, add_value, append_mark
from rtsync.series import Series
from rtsync.series.intervals import contains

_TALLYING = state_layout(beats=TRAIN, phases=GRID, tally=TALLY)
_FITTING = state_layout(fit=FIT)
_STEP = 256  # phases at a time, which complete far fewer breaths than the tally keeps


class RecordCoupling:
    """A record's breaths, tallied once."""

    def __init__(self, series: Series) -> None:
        self._scale, self._start = series.time_scale, series.resp_start
        phases = as_floats(series.resp_phase)
        # Each breath passes a whole number.
        rows = np.zeros(np.count_nonzero(np.diff(np.floor(phases)) > 0) + 1, BREATH)
        count = _tally_all(
            np.zeros(1, _TALLYING),
            (series.beats - self._start) * self._scale,
            np.array(series.beat_joined, dtype=bool),
            np.array(series.ectopic, dtype=bool),
            phases,
            rows,
        )
        self._rows = rows[: count + 1]
        middles = (self._rows["start"] + self._rows["end"])[1:] / 2
        self._middles = middles / self._scale + self._start

    def over(self, within: Floats | None = None, paced: bool = False) -> dict[str, Any]:
        """Both directions, from the breaths whose middle lies in some intervals of time.

        `paced` says that a pacer set the breathing there, however loosely it was followed.
        """
        rows = self._rows
        if within is not None:
            chosen = np.flatnonzero(contains(within, self._middles))
            rows = np.zeros(len(chosen) + 1, BREATH)
            for name in TOTALS:
                totals = self._rows[name]
                rows[name][1:] = (totals[chosen + 1] - totals[chosen]).cumsum(axis=0)
        state = np.zeros(1, _FITTING)
        _fit_all(state, rows)
        fields = fit_fields(state[0]["fit"], self._scale)
        for direction in fields.values() if paced else ():
            direction["note"] = direction["note"] or STEADY_PACE
        return fields


@entry
def _tally_all(
    state: Array, beats: Floats, joined: Flags, ectopic: Flags, phases: Floats, rows: Array
) -> int:
    own, beat, copied = state[0], 0, 0
    for index in range(len(phases)):
        add_value(own.phases, phases[index], 0.0)
        if index % _STEP and index < len(phases) - 1:
            continue
        while beat < len(beats) and (not beat or beats[beat - 1] * PHASE_RATE <= index):
            append_mark(own.beats, beats[beat], joined[beat]).ectopic = ectopic[beat]
            beat += 1
        tally_breaths(own.tally, own.beats, own.beats.count, own.phases, own.phases.count)
        while copied < own.tally.count:
            copied += 1
            rows[copied] = own.tally.breaths[copied & (BREATHS_KEPT - 1)]
    return copied


@entry
def _fit_all(state: Array, rows: Array) -> None:
    fit_breaths(rows, np.int64(-1), np.int64(0), len(rows) - 1, state[0].fit)  # type: ignore[arg-type]
