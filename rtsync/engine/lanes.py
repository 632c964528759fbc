"""Each signal's front end, run on its own. None reads another, so they can share the cores.

A lane takes its samples a second at a time, and notes in a `YIELD` what each second gave. The loop
plays these back together, so it sees just what it would if all had run in step.
"""

import math

import numpy as np

from rtsync.engine.breathing.stage import (
    BREATHING,
    configure_breathing,
    finish_resp,
    now_phase,
    push_resp,
)
from rtsync.engine.heart.detector import DETECTOR, configure_detector, finish_ecg, push_ecg
from rtsync.engine.heart.rhythm import RHYTHM, configure_rhythm
from rtsync.engine.pulse.stage import PULSE_STAGE, configure_pulse, finish_pulse, push_pulse
from rtsync.kernels.compiling import Array, Record, assign, entry, kernel, record, state_layout
from rtsync.kernels.journal import ECG, JOURNAL, PULSE, RESP, ROW
from rtsync.kernels.rings import MARK, PHASE_RATE, SHORT_GRID, known_at_of, mark_at, value_at
from rtsync.settings import Settings

ROUNDING = 1e-7  # in samples
PIECE = 1024  # the most seconds, real or the stages' own, that one yield holds
_SLACK = 64  # seconds, for what a front end held back from the piece before
_MOST_ROWS, _MOST_MARKS = 12 * (PIECE + _SLACK), 8 * (PIECE + _SLACK)
_MOST_VALUES = int(PHASE_RATE) * (PIECE + _SLACK)

# `rows`, `marks` and `values` count the yield's items up to the end of the step.
STEP = record(
    second="f8", taken="i8", state="i8", unbroken="i8", rows="i8", marks="i8", values="i8"
)
YIELD = record(
    count="i8",
    played="i8",
    steps=(
        STEP,
        PIECE + _SLACK,
    ),  # after a first one of zeros; the run's end has an infinite second
    rows=(ROW, _MOST_ROWS),
    marks=(MARK, _MOST_MARKS),
    values=("f8", _MOST_VALUES),
    known_at=("f8", _MOST_VALUES),
)
_LANE = record(rate="f8", time_scale="f8", taken="i8", marks="i8", values="i8", journal=JOURNAL)
_LAYOUTS = {
    ECG: state_layout(lane=_LANE, stage=DETECTOR, rhythm=RHYTHM, no_grid=SHORT_GRID),
    RESP: state_layout(lane=_LANE, stage=BREATHING),
    PULSE: state_layout(lane=_LANE, stage=PULSE_STAGE, rhythm=RHYTHM),
}


def new_lane(signal: int, rate: float, settings: Settings, finds_beats: bool) -> Array:
    state = np.zeros(1, _LAYOUTS[signal])
    own, slowed = state[0], rate / settings.time_scale
    assign(own["lane"], rate=rate, time_scale=settings.time_scale)
    if signal == RESP:
        configure_breathing(own["stage"], slowed, settings)
        own["stage"]["verdict"]["signal"] = RESP
        return state
    configure_rhythm(own["rhythm"], settings)
    own["rhythm"]["verdict"]["signal"] = signal
    if signal == ECG:
        configure_detector(own["stage"], slowed)
    else:
        configure_pulse(own["stage"], slowed, finds_beats=finds_beats)
        own["stage"]["verdict"]["signal"] = PULSE
    return state


@entry
def run_ecg(state: Array, chunk: Array, end: float, yields: Array) -> None:
    """Take a chunk of at most a piece. A finite `end` closes the run at that time."""
    lane, stage, rhythm, out = state[0].lane, state[0].stage, state[0].rhythm, yields[ECG]
    out.count = out.played = 0
    while len(chunk) or end < math.inf:
        second, count = _claim(lane, len(chunk))
        if count:
            push_ecg(stage, rhythm, chunk[:count], lane.journal)
            chunk = chunk[count:]
        else:
            finish_ecg(stage, rhythm, lane.journal)
            end = math.inf
        _add_step(lane, second, rhythm.verdict.state, rhythm.beats, state[0].no_grid, out)


@entry
def run_resp(state: Array, chunk: Array, end: float, yields: Array) -> None:
    lane, stage, out = state[0].lane, state[0].stage, yields[RESP]
    out.count = out.played = 0
    while len(chunk) or end < math.inf:
        second, count = _claim(lane, len(chunk))
        if count:
            push_resp(stage, chunk[:count], lane.journal)
            chunk = chunk[count:]
        else:
            finish_resp(stage, end * lane.time_scale, lane.journal)
            end = math.inf
        _add_step(lane, second, stage.verdict.state, stage.breaths, stage.phases, out)


@entry
def run_pulse(state: Array, chunk: Array, end: float, yields: Array) -> None:
    lane, stage, rhythm, out = state[0].lane, state[0].stage, state[0].rhythm, yields[PULSE]
    verdict = rhythm.verdict if stage.finds_beats else stage.verdict
    out.count = out.played = 0
    while len(chunk) or end < math.inf:
        second, count = _claim(lane, len(chunk))
        if count:
            push_pulse(stage, rhythm, chunk[:count], lane.journal)
            chunk = chunk[count:]
        else:
            finish_pulse(stage, rhythm, lane.journal)
            end = math.inf
        _add_step(lane, second, verdict.state, rhythm.beats, stage.grid, out)


RUNS = (run_ecg, run_resp, run_pulse)


@entry
def read_now_phase(state: Array, t: float) -> float:
    return now_phase(state[0].stage, t * state[0].lane.time_scale)


@kernel
def _claim(lane: Record, left: int) -> tuple[float, int]:
    """The whole second at or after the next sample, and how many of those left lie up to it."""
    if not left:
        return math.inf, 0
    second = np.ceil((lane.taken - ROUNDING) / lane.rate)
    count = max(1, min(left, math.floor(second * lane.rate + 2 * ROUNDING) + 1 - lane.taken))
    lane.taken += count
    return second, count


@kernel
def _add_step(
    lane: Record, second: float, state: int, train: Record, grid: Record, out: Record
) -> None:
    before = out.steps[out.count]
    rows, marks, values = before.rows, before.marks, before.values
    for place in range(min(lane.journal.count, _MOST_ROWS - rows)):
        out.rows[rows] = lane.journal.rows[place]
        rows += 1
    lane.journal.count = 0
    while lane.marks < train.count and marks < _MOST_MARKS:
        out.marks[marks] = mark_at(train, lane.marks)
        lane.marks += 1
        marks += 1
    while lane.values < grid.count and values < _MOST_VALUES:
        out.values[values] = value_at(grid, lane.values)
        out.known_at[values] = known_at_of(grid, lane.values)
        lane.values += 1
        values += 1
    out.count += 1
    step = out.steps[out.count]
    step.second, step.taken, step.state, step.unbroken = second, lane.taken, state, train.unbroken
    step.rows, step.marks, step.values = rows, marks, values
