"""The compiled loop that joins the signals and moves every method on, a second at a time."""

import math

import numpy as np

from rtsync.coupling.live import COUPLING_STAGE, READINGS_KEPT, configure_coupling, read_coupling
from rtsync.engine.breaths import BREATH_READER, report_breaths
from rtsync.engine.heart.rhythm import RHYTHM, add_listed_beat, await_listed_beat, configure_rhythm
from rtsync.engine.status import STATUS_RECORD, STATUSES_KEPT, VARIABILITY, add_status
from rtsync.kernels.compiling import Array, Record, assign, entry, kernel, record, state_layout
from rtsync.kernels.journal import (
    CAPACITY,
    ECG,
    JOURNAL,
    PULSE,
    RESP,
    SIGNALS,
    sort_rows,
    to_real_time,
)
from rtsync.kernels.rings import GRID, TRAIN, add_value, mark_at
from rtsync.methods import METHODS
from rtsync.methods.episodes import close_runs
from rtsync.methods.lambda_index.kernel import read_lambda
from rtsync.methods.slow_wave.kernel import read_slow_wave
from rtsync.methods.synchrogram.kernel import read_points
from rtsync.methods.synchrogram.relative_phase import (
    RELATIVE_PHASE_SETTINGS,
    configure_relative_phase,
    measure_relative_phase,
)
from rtsync.settings import Settings

_SIGNAL_COUNT = len(SIGNALS)

ENGINE = state_layout(
    rates=("f8", len(SIGNALS)),  # 0 for an absent signal
    taken=("i8", len(SIGNALS)),
    states=("i8", len(SIGNALS)),
    time_scale="f8",  # the stages' seconds in a real one; the loop and its journal keep real time
    heart_signal="i8",  # ECG also for listed beats, which have no rate
    next_status="i8",
    listed=RHYTHM,
    beats=TRAIN,
    breaths=TRAIN,
    phases=GRID,
    pulse=GRID,
    breath_reader=BREATH_READER,
    methods=record(**{f"{method.name}_": method.load("kernel").STAGE for method in METHODS}),
    relative_phase=RELATIVE_PHASE_SETTINGS,
    variability=VARIABILITY,
    coupling=COUPLING_STAGE,
    journal=JOURNAL,
    status_count="i8",
    statuses=(STATUS_RECORD, STATUSES_KEPT),
)


def new_loop(rates: list[float], settings: Settings, beats_from: str, verdicts: bool) -> Array:
    state = np.zeros(1, ENGINE)
    engine = state[0]
    assign(engine, rates=rates, time_scale=settings.time_scale, next_status=1)
    engine["heart_signal"] = PULSE if beats_from == "pulse" else ECG
    configure_rhythm(engine["listed"], settings)
    signals = [name for name, rate in zip(SIGNALS, rates, strict=True) if rate]
    for method in METHODS:
        stage = engine["methods"][f"{method.name}_"]
        method.load("kernel").configure(stage, settings)
        stage["enabled"] = method.runs(settings, signals)
        stage["tracker"]["gives_verdicts"] = verdicts
    configure_relative_phase(engine["relative_phase"], settings.relative_phase)
    configure_coupling(engine["coupling"], settings.coupling, settings.time_scale)
    return state


@entry
def advance(
    state: Array, yields: Array, beats: Array, horizon: float, end: float
) -> tuple[int, int, int, int, bool]:
    """Play the lanes' yields and listed beats, all before `horizon`, into a fresh journal.

    A finite `end` closes the run at that time. Returns the numbers of rows, statuses, readings of
    coupling and beats taken, and whether the journal filled up, so that another call is needed.
    """
    engine = state[0]
    journal, coupling, methods = engine.journal, engine.coupling, engine.methods
    # In the order of METHODS.
    trackers = methods.synchrogram_.tracker, methods.lambda_.tracker, methods.slow_wave_.tracker
    journal.count = engine.status_count = coupling.count = listed = 0
    finishing = False
    while finishing or (
        journal.count < CAPACITY // 2
        and engine.status_count < STATUSES_KEPT
        and coupling.count < READINGS_KEPT - 1
    ):
        first_row = journal.count
        second = math.inf if finishing else _next_second(engine, yields, beats[listed:])
        if not (finishing or engine.rates[engine.heart_signal]):
            listed += _take_listed(engine, beats[listed:], second, horizon)
        for signal in range(_SIGNAL_COUNT):
            _play(engine, signal, yields[signal], second)
        _read_rings(engine, finishing)
        if finishing:
            for tracker in trackers:
                close_runs(tracker, end, journal)
        else:
            sort_rows(journal, first_row)
        to_real_time(journal, first_row, engine.time_scale)
        if finishing:
            for place in range(first_row, journal.count):
                journal.rows[place].known_at = end
        if second >= max(horizon, engine.next_status):
            if finishing or end == math.inf:
                return journal.count, engine.status_count, coupling.count, listed, False
            finishing = True
        elif second == engine.next_status:
            status = add_status(engine, trackers, second)
            measure_relative_phase(
                engine.relative_phase, methods.synchrogram_, status.relative_phase
            )
            engine.next_status += 1
    return journal.count, engine.status_count, coupling.count, listed, True


@kernel
def _next_second(engine: Record, yields: Array, beats: Array) -> float:
    """That of the next status, or an earlier one of a signal that is late."""
    second = min(float(engine.next_status), np.ceil(beats[0]) if len(beats) else math.inf)
    for signal in range(_SIGNAL_COUNT):
        lane = yields[signal]
        if lane.played < lane.count:
            second = min(second, lane.steps[lane.played + 1].second)
    return float(second)


@kernel
def _take_listed(engine: Record, beats: Array, second: float, horizon: float) -> int:
    rhythm, count = engine.listed, 0
    while count < len(beats) and beats[count] <= second:
        add_listed_beat(rhythm, beats[count] * engine.time_scale, engine.journal)
        count += 1
    await_listed_beat(rhythm, min(second, horizon) * engine.time_scale, engine.journal)
    while engine.beats.count < rhythm.beats.count:
        _add_copy(engine.beats, mark_at(rhythm.beats, engine.beats.count))
    engine.beats.unbroken, engine.states[ECG] = rhythm.beats.unbroken, rhythm.verdict.state
    return count


@kernel
def _play(engine: Record, signal: int, lane: Record, second: float) -> None:
    if lane.played == lane.count or lane.steps[lane.played + 1].second > second:
        return
    before, step, journal = lane.steps[lane.played], lane.steps[lane.played + 1], engine.journal
    lane.played += 1
    engine.taken[signal], engine.states[signal] = step.taken, step.state
    for place in range(before.rows, min(step.rows, before.rows + CAPACITY - journal.count)):
        journal.rows[journal.count] = lane.rows[place]
        journal.count += 1
    if signal == RESP or signal == engine.heart_signal:
        train = engine.breaths if signal == RESP else engine.beats
        for place in range(before.marks, step.marks):
            _add_copy(train, lane.marks[place])
        train.unbroken = step.unbroken
    grid = engine.phases if signal == RESP else engine.pulse
    for place in range(before.values, step.values):
        add_value(grid, lane.values[place], lane.known_at[place])


@kernel
def _add_copy(train: Record, mark: Record) -> None:
    train.marks[train.count & (len(train.marks) - 1)] = mark
    train.count += 1


@kernel
def _read_rings(engine: Record, finishing: bool) -> None:
    beats, breaths, journal = engine.beats, engine.breaths, engine.journal
    methods, scale = engine.methods, engine.time_scale
    if engine.rates[RESP]:
        heart = engine.heart_signal
        waits = engine.rates[heart] and not finishing
        heart_time = engine.taken[heart] / engine.rates[heart] * scale if waits else math.inf
        now = engine.taken[RESP] / engine.rates[RESP] * scale
        report_breaths(engine.breath_reader, breaths, beats, heart_time, now, journal)
        read_points(methods.synchrogram_, beats, engine.phases, journal)
        read_lambda(methods.lambda_, beats, breaths, journal)
        # It follows its second's status, by when every signal in step has had its say.
        reached = min(heart_time, now, engine.next_status * scale)
        read_coupling(engine.coupling, beats, engine.phases, reached, journal)
    read_slow_wave(methods.slow_wave_, beats, breaths, engine.pulse, finishing, journal)
