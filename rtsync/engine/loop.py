"""The engine's state, and the compiled loop that moves every stage on, a second at a time."""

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
from rtsync.engine.heart.rhythm import RHYTHM, add_listed_beat, await_listed_beat, configure_rhythm
from rtsync.engine.methods.breaths import BREATH_READER, report_breaths
from rtsync.engine.methods.episodes import close_runs
from rtsync.engine.methods.lambda_index import LAMBDA_STAGE, configure_lambda, read_lambda
from rtsync.engine.methods.points import POINT_READER, read_points
from rtsync.engine.methods.relative_phase import RELATIVE_PHASE_SETTINGS, configure_relative_phase
from rtsync.engine.methods.rr_series import RR_STAGE, configure_rr, end_spline, read_intervals
from rtsync.engine.methods.slow_wave import (
    SLOW_WAVE_STAGE,
    configure_filter,
    configure_plateaus,
    read_slow_wave,
)
from rtsync.engine.methods.synchrogram import SYNCHROGRAM_STAGE, configure_synchrogram
from rtsync.engine.pulse import PULSE_STAGE, configure_pulse, push_pulse
from rtsync.engine.status import STATUS_RECORD, STATUSES_KEPT, add_status
from rtsync.kernels.compiling import Array, Record, entry, kernel, state_layout
from rtsync.kernels.journal import CAPACITY, ECG, JOURNAL, PULSE, RESP, SIGNALS, sort_rows
from rtsync.settings import Settings

ROUNDING = 1e-7  # in samples

ENGINE = state_layout(
    rates=("f8", len(SIGNALS)),  # 0 for an absent signal
    taken=("i8", len(SIGNALS)),
    next_status="i8",
    detector=DETECTOR,
    rhythm=RHYTHM,
    breathing=BREATHING,
    pulse=PULSE_STAGE,
    points=POINT_READER,
    breath_reader=BREATH_READER,
    synchrogram=SYNCHROGRAM_STAGE,
    lambda_index=LAMBDA_STAGE,
    rr_series=RR_STAGE,
    slow_wave=SLOW_WAVE_STAGE,
    relative_phase=RELATIVE_PHASE_SETTINGS,
    journal=JOURNAL,
    status_count="i8",
    statuses=(STATUS_RECORD, STATUSES_KEPT),
)


def new_engine(rates: list[float], settings: Settings) -> Array:
    state = np.zeros(1, ENGINE)
    engine = state[0]
    engine["rates"] = rates
    engine["next_status"] = 1
    configure_rhythm(engine["rhythm"], settings)
    if rates[ECG]:
        configure_detector(engine["detector"], rates[ECG])
    if rates[RESP]:
        configure_breathing(engine["breathing"], rates[RESP], settings)
    if rates[PULSE]:
        configure_pulse(engine["pulse"], rates[PULSE])
    engine["breathing"]["verdict"]["signal"] = RESP
    engine["pulse"]["verdict"]["signal"] = PULSE
    configure_synchrogram(engine["synchrogram"], settings)
    configure_lambda(engine["lambda_index"], settings)
    configure_rr(engine["rr_series"], settings)
    engine["slow_wave"]["enabled"] = bool(rates[PULSE]) and settings.slow_wave.enabled
    configure_filter(engine["slow_wave"]["filter"], settings)
    configure_plateaus(engine["slow_wave"]["plateaus"], settings)
    configure_relative_phase(engine["relative_phase"], settings)
    return state


@entry
def advance(
    state: Array, ecg: Array, resp: Array, pulse: Array, beats: Array, horizon: float, end: float
) -> tuple[int, int, int, int, int, bool]:
    """Take in the chunks, which all lie before `horizon`, and start a fresh journal.

    A finite `end` closes the run at that time. Returns the number of rows written, how much of
    each chunk is left, and whether the journal filled up, so that another call is needed.
    """
    engine = state[0]
    journal = engine.journal
    journal.count = engine.status_count = 0
    while journal.count < CAPACITY // 2 and engine.status_count < STATUSES_KEPT:
        first_row = journal.count
        second = min(
            engine.next_status,
            _next_second(engine, ECG, ecg),
            _next_second(engine, RESP, resp),
            _next_second(engine, PULSE, pulse),
            np.ceil(beats[0]) if len(beats) else math.inf,
        )
        count = _claim(engine, ECG, ecg, second)
        push_ecg(engine.detector, engine.rhythm, ecg[:count], journal)
        ecg = ecg[count:]
        while len(beats) and beats[0] <= second:
            add_listed_beat(engine.rhythm, beats[0], journal)
            beats = beats[1:]
        if not engine.rates[ECG]:
            await_listed_beat(engine.rhythm, min(second, horizon), journal)
        count = _claim(engine, RESP, resp, second)
        push_resp(engine.breathing, resp[:count], journal)
        resp = resp[count:]
        count = _claim(engine, PULSE, pulse, second)
        push_pulse(engine.pulse, pulse[:count], journal)
        pulse = pulse[count:]
        _combine_signals(engine, False)
        sort_rows(journal, first_row)
        if second == engine.next_status:
            if second >= horizon:
                if end < math.inf:
                    _finish(engine, end)
                return journal.count, 0, 0, 0, 0, False
            add_status(engine, second)
            engine.next_status += 1
    return journal.count, len(ecg), len(resp), len(pulse), len(beats), True


@entry
def read_now_phase(state: Array, t: float) -> float:
    return now_phase(state[0].breathing, t)


@kernel
def _next_second(engine: Record, signal: int, chunk: Array) -> float:
    """The whole second at or after a signal's next sample."""
    if not len(chunk):
        return math.inf
    return float(np.ceil((engine.taken[signal] - ROUNDING) / engine.rates[signal]))


@kernel
def _claim(engine: Record, signal: int, chunk: Array, second: float) -> int:
    """How many samples of a chunk lie at or before a second."""
    due = math.floor(second * engine.rates[signal] + 2 * ROUNDING) + 1 - engine.taken[signal]
    count: int = max(0, min(len(chunk), due))
    engine.taken[signal] += count
    return count


@kernel
def _combine_signals(engine: Record, finishing: bool) -> None:
    beats, breathing, journal = engine.rhythm.beats, engine.breathing, engine.journal
    if engine.rates[RESP]:
        waits = engine.rates[ECG] and not finishing
        heart_time = engine.taken[ECG] / engine.rates[ECG] if waits else math.inf
        now = engine.taken[RESP] / engine.rates[RESP]
        report_breaths(engine.breath_reader, breathing.breaths, beats, heart_time, now, journal)
        read_points(engine.points, beats, breathing.phases, engine.synchrogram, journal)
        read_lambda(engine.lambda_index, beats, breathing.breaths, journal)
    if engine.slow_wave.enabled:
        read_intervals(engine.rr_series, beats)
        if finishing:
            end_spline(engine.rr_series)
        read_slow_wave(engine.slow_wave, engine.rr_series.grid, engine.pulse.grid, journal)


@kernel
def _finish(engine: Record, end: float) -> None:
    journal = engine.journal
    first_row = journal.count
    finish_ecg(engine.detector, engine.rhythm, journal)
    finish_resp(engine.breathing, end, journal)
    _combine_signals(engine, True)
    close_runs(engine.synchrogram.tracker, end, journal)
    close_runs(engine.lambda_index.tracker, end, journal)
    close_runs(engine.slow_wave.plateaus.tracker, end, journal)
    for place in range(first_row, journal.count):
        journal.rows[place].known_at = end
