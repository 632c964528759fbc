"""The engine's state, and the compiled loop that moves every stage on, a second at a time."""

import math

import numpy as np

from rtsync.coupling.live import COUPLING_STAGE, READINGS_KEPT, configure_coupling, read_coupling
from rtsync.engine.breathing.stage import (
    BREATHING,
    configure_breathing,
    finish_resp,
    now_phase,
    push_resp,
)
from rtsync.engine.breaths import BREATH_READER, report_breaths
from rtsync.engine.heart.detector import DETECTOR, configure_detector, finish_ecg, push_ecg
from rtsync.engine.heart.rhythm import RHYTHM, add_listed_beat, await_listed_beat, configure_rhythm
from rtsync.engine.pulse.stage import PULSE_STAGE, configure_pulse, finish_pulse, push_pulse
from rtsync.engine.status import STATUS_RECORD, STATUSES_KEPT, VARIABILITY, add_status
from rtsync.kernels.compiling import Array, Record, entry, kernel, record, state_layout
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

ROUNDING = 1e-7  # in samples

ENGINE = state_layout(
    rates=("f8", len(SIGNALS)),  # 0 for an absent signal
    taken=("i8", len(SIGNALS)),
    time_scale="f8",  # the stages' seconds in a real one; the loop and its journal keep real time
    heart_signal="i8",  # ECG also for listed beats, which have no rate
    next_status="i8",
    detector=DETECTOR,
    rhythm=RHYTHM,
    breathing=BREATHING,
    pulse=PULSE_STAGE,
    breath_reader=BREATH_READER,
    methods=record(**{f"{method.name}_": method.load("kernel").STAGE for method in METHODS}),
    relative_phase=RELATIVE_PHASE_SETTINGS,
    variability=VARIABILITY,
    coupling=COUPLING_STAGE,
    journal=JOURNAL,
    status_count="i8",
    statuses=(STATUS_RECORD, STATUSES_KEPT),
)


def new_engine(rates: list[float], settings: Settings, beats_from: str, verdicts: bool) -> Array:
    state = np.zeros(1, ENGINE)
    engine = state[0]
    engine["rates"] = rates
    engine["time_scale"] = settings.time_scale
    rates = [rate / settings.time_scale for rate in rates]
    engine["next_status"] = 1
    configure_rhythm(engine["rhythm"], settings)
    if rates[ECG]:
        configure_detector(engine["detector"], rates[ECG])
    if rates[RESP]:
        configure_breathing(engine["breathing"], rates[RESP], settings)
    if rates[PULSE]:
        configure_pulse(engine["pulse"], rates[PULSE], finds_beats=beats_from == "pulse")
    engine["heart_signal"] = engine["rhythm"]["verdict"]["signal"] = (
        PULSE if beats_from == "pulse" else ECG
    )
    engine["breathing"]["verdict"]["signal"] = RESP
    engine["pulse"]["verdict"]["signal"] = PULSE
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
    state: Array, ecg: Array, resp: Array, pulse: Array, beats: Array, horizon: float, end: float
) -> tuple[int, int, int, int, int, bool]:
    """Take in the chunks, which all lie before `horizon`, and start a fresh journal.

    A finite `end` closes the run at that time. Returns the number of rows written, how much of
    each chunk is left, and whether the journal filled up, so that another call is needed.
    """
    engine = state[0]
    journal, scale = engine.journal, engine.time_scale
    journal.count = engine.status_count = engine.coupling.count = 0
    while (
        journal.count < CAPACITY // 2
        and engine.status_count < STATUSES_KEPT
        and engine.coupling.count < READINGS_KEPT - 1
    ):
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
            add_listed_beat(engine.rhythm, beats[0] * scale, journal)
            beats = beats[1:]
        if not engine.rates[engine.heart_signal]:
            await_listed_beat(engine.rhythm, min(second, horizon) * scale, journal)
        count = _claim(engine, RESP, resp, second)
        push_resp(engine.breathing, resp[:count], journal)
        resp = resp[count:]
        count = _claim(engine, PULSE, pulse, second)
        push_pulse(engine.pulse, engine.rhythm, pulse[:count], journal)
        pulse = pulse[count:]
        _combine_signals(engine, False)
        sort_rows(journal, first_row)
        to_real_time(journal, first_row, scale)
        if second == engine.next_status:
            if second >= horizon:
                if end < math.inf:
                    _finish(engine, end)
                return journal.count, 0, 0, 0, 0, False
            status = add_status(engine, _trackers(engine.methods), second)
            measure_relative_phase(
                engine.relative_phase, engine.methods.synchrogram_, status.relative_phase
            )
            engine.next_status += 1
    return journal.count, len(ecg), len(resp), len(pulse), len(beats), True


@entry
def read_now_phase(state: Array, t: float) -> float:
    return now_phase(state[0].breathing, t * state[0].time_scale)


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
    methods, scale = engine.methods, engine.time_scale
    if engine.rates[RESP]:
        heart = engine.heart_signal
        waits = engine.rates[heart] and not finishing
        heart_time = engine.taken[heart] / engine.rates[heart] * scale if waits else math.inf
        now = engine.taken[RESP] / engine.rates[RESP] * scale
        report_breaths(engine.breath_reader, breathing.breaths, beats, heart_time, now, journal)
        read_points(methods.synchrogram_, beats, breathing.phases, journal)
        read_lambda(methods.lambda_, beats, breathing.breaths, journal)
        # It follows its second's status, by when every signal in step has had its say.
        reached = min(heart_time, now, engine.next_status * scale)
        read_coupling(engine.coupling, beats, breathing.phases, reached, journal)
    read_slow_wave(
        methods.slow_wave_, beats, breathing.breaths, engine.pulse.grid, finishing, journal
    )


@kernel
def _trackers(methods: Record) -> tuple[Record, ...]:
    """In the order of `METHODS`."""
    return (
        methods.synchrogram_.tracker,
        methods.lambda_.tracker,
        methods.slow_wave_.tracker,
    )


@kernel
def _finish(engine: Record, end: float) -> None:
    journal = engine.journal
    first_row = journal.count
    finish_ecg(engine.detector, engine.rhythm, journal)
    finish_pulse(engine.pulse, engine.rhythm, journal)
    finish_resp(engine.breathing, end * engine.time_scale, journal)
    _combine_signals(engine, True)
    for tracker in _trackers(engine.methods):
        close_runs(tracker, end, journal)
    to_real_time(journal, first_row, engine.time_scale)
    for place in range(first_row, journal.count):
        journal.rows[place].known_at = end
