"""The once-a-second summary of every stage."""

import math

from rtsync.engine.breaths import ECHOES_BELIEVED
from rtsync.kernels.compiling import Record, kernel, record
from rtsync.kernels.journal import MISSING, NO_BREATHS, RESP, SIGNALS, STATUS, add_row
from rtsync.kernels.numerics import total
from rtsync.kernels.rings import TRAIN_SIZE, mark_at, mean_interval
from rtsync.methods import METHODS
from rtsync.methods.synchrogram.relative_phase import RELATIVE_PHASE

MOST_OPEN = 8
_BEATS_AVERAGED, _BREATHS_AVERAGED = 8, 4
STATUSES_KEPT = 256
_GIVEN_UP = 5.0  # a signal this far behind the others is shown as missing

_CHANGES_KEPT, _FEWEST_CHANGES = 64, 8
# Squared changes between neighbouring normal intervals.
VARIABILITY = record(next_beat="i8", count="i8", squares=("f8", _CHANGES_KEPT))

BEST = record(n="i2", m="i2", index="f8", detail="f8")
OPEN = record(method="i1", n="i1", m="i1", confirmed=bool, verdict="i1", id="i4", start="f8")
STATUS_RECORD = record(
    heart_rate="f8",
    breath_rate="f8",
    ratio="f8",
    lag="f8",
    rsa="f8",
    rmssd="f8",
    quality=("i1", len(SIGNALS)),
    open_count="i1",
    best=(BEST, len(METHODS)),
    relative_phase=RELATIVE_PHASE,
    open=(OPEN, MOST_OPEN),
)


@kernel
def add_status(engine: Record, trackers: tuple[Record, ...], t: float) -> Record:
    minute = 60 * engine.time_scale
    add_row(engine.journal, STATUS, t, t).id = engine.status_count
    status = engine.statuses[engine.status_count]
    engine.status_count += 1
    status.heart_rate = minute / mean_interval(engine.beats, _BEATS_AVERAGED)
    status.breath_rate = minute / mean_interval(engine.breaths, _BREATHS_AVERAGED)
    status.ratio = _frequency_ratio(engine.beats, engine.breaths)
    status.lag = 0.0
    status.rmssd = _rmssd(engine.variability, engine.beats) / engine.time_scale
    status.rsa = math.nan
    if engine.breath_reader.rsa > 0 and math.isfinite(status.heart_rate + status.breath_rate):
        status.rsa = engine.breath_reader.rsa / engine.time_scale
    for signal in range(len(engine.rates)):
        _add_quality(status, engine, signal, t)
    if engine.breath_reader.echoes >= ECHOES_BELIEVED:
        status.breath_rate = status.ratio = status.rsa = math.nan
        status.quality[RESP] = NO_BREATHS
    status.open_count = 0
    for tracker in trackers:
        _add_method(status, tracker, engine.time_scale)
    return status


@kernel
def _rmssd(state: Record, beats: Record) -> float:
    for index in range(max(state.next_beat, beats.count - 2 * _CHANGES_KEPT, 2), beats.count):
        beat, previous = mark_at(beats, index), mark_at(beats, index - 1)
        if not beat.joined:
            state.count = 0
        elif beat.normal and previous.normal:
            change = beat.t - 2 * previous.t + mark_at(beats, index - 2).t
            state.squares[state.count % _CHANGES_KEPT] = change * change
            state.count += 1
    state.next_beat = beats.count
    count = min(state.count, _CHANGES_KEPT)
    return math.sqrt(total(state.squares[:count]) / count) if count >= _FEWEST_CHANGES else math.nan


@kernel
def _frequency_ratio(beats: Record, breaths: Record) -> float:
    """Both rates over the same last breaths, or a lock would seem to wobble as they change."""
    count = min(_BREATHS_AVERAGED, breaths.unbroken - 1)
    if count < 1:
        return math.nan
    start, end = (
        mark_at(breaths, breaths.count - 1 - count).t,
        mark_at(breaths, breaths.count - 1).t,
    )
    cycles = 0.0
    for index in range(beats.count - 1, beats.count - min(beats.unbroken, TRAIN_SIZE), -1):
        later, earlier = mark_at(beats, index).t, mark_at(beats, index - 1).t
        if index == beats.count - 1 and later < end:
            break
        cycles += max(0.0, min(later, end) - max(earlier, start)) / (later - earlier)
        if earlier <= start:
            return float(cycles / count)
    return mean_interval(breaths, count) / mean_interval(beats, _BEATS_AVERAGED)


@kernel
def _add_quality(status: Record, engine: Record, signal: int, t: float) -> None:
    rate = engine.rates[signal]
    lag = t - engine.taken[signal] / rate if rate else 0.0
    status.lag = max(status.lag, lag)
    status.quality[signal] = MISSING if lag > _GIVEN_UP else engine.states[signal]


@kernel
def _add_method(status: Record, tracker: Record, time_scale: float) -> None:
    best = status.best[tracker.method]
    best.index = math.nan
    if tracker.best >= 0:
        best.n = tracker.runs[tracker.best].n
        best.m = tracker.runs[tracker.best].m
        best.index = tracker.best_index
        best.detail = tracker.detail
    for ratio in range(tracker.ratio_count if tracker.open else 0):
        run = tracker.runs[ratio]
        if run.readings and status.open_count < MOST_OPEN:
            episode = status.open[status.open_count]
            episode.method = tracker.method
            episode.n = run.n
            episode.m = run.m
            episode.confirmed = run.confirmed
            episode.verdict = run.verdict
            episode.id = run.id
            episode.start = run.start / time_scale
            status.open_count += 1
