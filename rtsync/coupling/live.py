"""Coupling over the recent past, inside the engine.

A reading at time t uses what was known at t, and waits until both signals have passed t. So it
does not depend on chunking, or on one signal running late.
"""

import math
from typing import Any

from rtsync.coupling import CouplingSettings
from rtsync.coupling.fit import FIT, fit_breaths, fit_fields
from rtsync.coupling.tally import BREATHS_KEPT, INTERVALS, TALLY, tally_breaths
from rtsync.kernels.compiling import Record, assign, kernel, record
from rtsync.kernels.journal import COUPLING, add_row
from rtsync.kernels.rings import PHASE_RATE, TRAIN_SIZE, known_at_of, mark_at

READINGS_KEPT = 64
_RECENT_BREATHS = 3
_LEAST_BREATHS = 24  # the window lengthens to hold so many slow ones
_LONGEST_BREATH = 30.0
_DELAY = 12.0  # the most by which a breath's row follows its end

READING = record(window="f8", recent="f8", time_scale="f8", fit=FIT)
COUPLING_STAGE = record(
    enabled=bool,
    window="f8",
    interval="i8",
    time_scale="f8",
    due="i8",  # in real seconds
    known_beats="i8",
    tally=TALLY,
    count="i8",
    readings=(READING, READINGS_KEPT),
)


def configure_coupling(stage: Record, own: CouplingSettings, time_scale: float) -> None:
    assign(stage, **own.model_dump(), due=own.interval, time_scale=time_scale)


@kernel
def read_coupling(
    stage: Record, beats: Record, phases: Record, reached: float, journal: Record
) -> None:
    """Write each reading that is due before `reached`, the time that both signals have passed."""
    while stage.enabled and stage.due * stage.time_scale < reached and stage.count < READINGS_KEPT:
        t = stage.due * stage.time_scale
        stage.due += stage.interval
        stage.known_beats = max(stage.known_beats, beats.count - TRAIN_SIZE)
        while stage.known_beats < beats.count and mark_at(beats, stage.known_beats).known_at <= t:
            stage.known_beats += 1
        known_phases = min(phases.count, int(t * PHASE_RATE) + 2)
        while known_phases and known_at_of(phases, known_phases - 1) > t:
            known_phases -= 1
        tally_breaths(stage.tally, beats, stage.known_beats, phases, known_phases)
        _take_reading(stage, t, stage.readings[stage.count])
        add_row(journal, COUPLING, t, t).id = stage.count
        stage.count += 1


@kernel
def _take_reading(stage: Record, t: float, reading: Record) -> None:
    rows, stop, mask = stage.tally.breaths[:], stage.tally.count, BREATHS_KEPT - 1
    recent = min(_RECENT_BREATHS, stop)
    before, after = rows[(stop - recent) & mask], rows[stop & mask]
    total = after.sums[INTERVALS, 0] - before.sums[INTERVALS, 0]
    weight = after.weights[INTERVALS, 0] - before.weights[INTERVALS, 0]
    seconds = 0.0
    for index in range(stop, stop - recent, -1):
        seconds += rows[index & mask].end - rows[index & mask].start
    period = min(seconds / recent, _LONGEST_BREATH) if recent else 0.0
    fresh = t - rows[(stop - recent + 1) & mask].start < seconds + 2 * period + _DELAY
    # With less weight than this, the breaths hold hardly a cycle of usable intervals.
    reading.recent = 2 * abs(total) / weight if fresh and recent > 1 and weight > 2 else math.nan

    since, first = t - max(stage.window, _LEAST_BREATHS * period), stop
    # The slot after the newest row may hold a breath that was thrown out.
    while first > max(0, stop - mask + 1) and rows[first & mask].start >= since:
        first -= 1
    reading.window, reading.time_scale = t - max(since, 0.0), stage.time_scale
    fit_breaths(rows, mask, first, stop, reading.fit)


def reading_fields(reading: Record) -> dict[str, Any]:
    """The fields of a `coupling` event."""
    scale, recent = float(reading["time_scale"]), float(reading["recent"])
    fields = fit_fields(reading["fit"], scale)
    fields["breath_to_heart"]["recent"] = None if math.isnan(recent) else round(recent / scale, 6)
    return {"window": round(float(reading["window"]) / scale, 1), **fields}
