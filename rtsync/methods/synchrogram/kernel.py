"""Bartsch 2007: the spread of the synchrogram's lines in a window around each beat.

For n:m, v_i = phase(t_i) − i·m/n, and beats with equal i mod n form a line. The index is
1 − (mean of the lines' standard deviations)·n/m. Unlike the paper, we leave the phase
unwrapped, so that a line near the edge of a cycle is not torn in two.
"""

import math

from rtsync.kernels.compiling import Array, Record, assign, kernel, record
from rtsync.kernels.journal import POINT, add_row
from rtsync.kernels.numerics import total
from rtsync.kernels.rings import (
    PHASE_RATE,
    TRAIN_SIZE,
    known_at_of,
    mark_at,
    remember,
    span_of,
    value_at,
)
from rtsync.methods.episodes import (
    MOST_BLOCKS,
    TRACKER,
    close_run,
    close_runs,
    configure_tracker,
    extend_run,
)
from rtsync.methods.synchrogram import SYNCHROGRAM
from rtsync.methods.verdict import is_due, judge
from rtsync.methods.verdict_words import NO_NOTE
from rtsync.sections import CommonSettings

_LARGEST_N = 80
POINTS_KEPT = 1024  # the longest window at the shortest R-R interval

STAGE = record(
    enabled=bool,
    ranks=bool,  # the best ratio is wanted even below the threshold
    drifts=("f8", _LARGEST_N + 1),
    half_window="f8",
    threshold="f8",
    tracker=TRACKER,
    next_beat="i8",
    known_at="f8",
    times=("f8", 2 * POINTS_KEPT),
    phases=("f8", 2 * POINTS_KEPT),
    count="i8",  # points in the present unbroken stretch
    stretch_start="f8",
    first_phase="f8",
    centre="i8",  # the next beat to be judged
    first="i8",  # the window of the last beat judged is first..stop
    stop="i8",
)


def configure(stage: Record, settings: CommonSettings) -> None:
    own = SYNCHROGRAM.own(settings)
    assign(
        stage,
        enabled=own.enabled,
        ranks=True,
        half_window=own.window / 2,
        threshold=1 - 1 / own.delta,
    )
    configure_tracker(stage["tracker"], SYNCHROGRAM, settings.ratios.pairs(own.max_m), settings)


@kernel
def break_stretch(stage: Record, known_at: float, journal: Record) -> None:
    close_runs(stage.tracker, known_at, journal)
    stage.count = stage.centre = stage.first = stage.stop = 0


@kernel
def add_point(stage: Record, t: float, phase: float) -> None:
    if stage.count == 0:
        stage.stretch_start = t
        stage.first_phase = phase
    remember(stage.times, stage.count, t)
    remember(stage.phases, stage.count, phase)
    stage.count += 1


@kernel
def time_at(stage: Record, index: int) -> float:
    return float(stage.times[index & (POINTS_KEPT - 1)])


@kernel
def next_window(stage: Record) -> bool:
    """Move on to the next beat whose window is complete, which is then at `centre` − 1."""
    newest = time_at(stage, stage.count - 1)
    while stage.centre < stage.count:
        t = time_at(stage, stage.centre)
        if t + stage.half_window > newest:
            break
        stage.centre += 1
        if t - stage.half_window >= stage.stretch_start:
            while time_at(stage, stage.first) < t - stage.half_window:
                stage.first += 1
            while stage.stop < stage.count and time_at(stage, stage.stop) <= t + stage.half_window:
                stage.stop += 1
            return True
    return False


@kernel
def window_of(stage: Record) -> Array:
    return span_of(stage.phases, stage.first, min(stage.stop - stage.first, POINTS_KEPT))


@kernel
def line_index(phases: Array, n: int, m: int, floor: float) -> float:
    """The index of n:m. NaN if the window is too short, or as soon as it must be below `floor`."""
    if len(phases) < 2 * n:
        return math.nan
    index = 1.0
    for line in range(n):
        level = phases[line]
        total = squares = 0.0
        count = 1
        for i in range(line + n, len(phases), n):
            deviation = phases[i] - level - count * m
            total += deviation
            squares += deviation * deviation
            count += 1
        index -= math.sqrt(max(0.0, squares - total * total / count) / (count - 1)) / m
        if index < floor:
            return math.nan
    return index


@kernel
def judge_window(stage: Record, known_at: float, journal: Record) -> None:
    tracker = stage.tracker
    phases = window_of(stage)
    t = time_at(stage, stage.centre - 1)
    # The sums of the last n phases less the first n give each ratio's drift over the window.
    count, drifts = len(phases), stage.drifts
    for n in range(1, min(count // 2, len(drifts) - 1) + 1):
        drifts[n] = drifts[n - 1] + (phases[count - n] - phases[n - 1])
    # Starting from the last best ratio lets most others be given up at once.
    best, best_index = -1, -math.inf if stage.ranks else stage.threshold
    leader = tracker.best if stage.ranks else -1
    leader_index = math.nan
    if leader >= 0:
        run = tracker.runs[leader]
        leader_index = line_index(phases, run.n, run.m, best_index)
        if leader_index > best_index:
            best, best_index = leader, leader_index
    for ratio in range(tracker.ratio_count):
        run = tracker.runs[ratio]
        floor = min(best_index, stage.threshold)
        # A line of c points that drifts by d has a deviation of at least d / √(2(c − 1)).
        drift, room = drifts[run.n] - run.m * (count - run.n), run.m * (1.000001 - floor)
        index = leader_index if ratio == leader else math.nan
        if drift * drift * run.n <= 2 * count * room * room and ratio != leader:
            index = line_index(phases, run.n, run.m, floor)
        if index > best_index:
            best, best_index = ratio, index
        if index >= stage.threshold:
            extend_run(tracker, run, t, index, known_at, journal)
        elif run.readings:
            close_run(tracker, run, known_at, journal)
    tracker.best = best
    tracker.best_index = best_index


@kernel
def _give_verdict(stage: Record, run: Record, journal: Record) -> None:
    """A block is n beats, one on each line."""
    tracker, n = stage.tracker, run.n
    oldest = max(0, stage.count - POINTS_KEPT, stage.stop - MOST_BLOCKS * n)
    first = stage.stop
    while first - n >= oldest and time_at(stage, first - n) >= run.start - stage.half_window:
        first -= n
    times = span_of(stage.times, first, stage.stop - first)
    phases = span_of(stage.phases, first, stage.stop - first)
    blocks = len(times) // n
    breath = (times[-1] - times[0]) / (phases[-1] - phases[0]) if blocks else 0.0
    for block in range(blocks):
        tracker.heart[block] = total(times[block * n : (block + 1) * n]) / n
        phase = total(phases[block * n : (block + 1) * n]) / n
        tracker.offsets[block] = (phase - phases[0] - block * run.m) * breath
    judge(tracker, run, blocks, NO_NOTE, stage.known_at, journal)


@kernel
def read_points(stage: Record, beats: Record, phases: Record, journal: Record) -> None:
    """Read the settled phase at each beat. Points go out even if the method is switched off."""
    if stage.next_beat < beats.count - TRAIN_SIZE:
        stage.next_beat = beats.count - TRAIN_SIZE
        break_stretch(stage, stage.known_at, journal)
    while stage.next_beat < beats.count:
        beat = mark_at(beats, stage.next_beat)
        phase = math.nan
        if not beat.gap:
            place = beat.t * PHASE_RATE
            index = math.floor(place)
            if index + 1 >= phases.count:
                return
            before = value_at(phases, index)
            phase = before + (value_at(phases, index + 1) - before) * (place - index)
            stage.known_at = max(stage.known_at, known_at_of(phases, index + 1))
            if stage.count and _has_hole(phases, mark_at(beats, stage.next_beat - 1).t, index):
                break_stretch(stage, max(stage.known_at, beat.known_at), journal)
        stage.known_at = max(stage.known_at, beat.known_at)
        stage.next_beat += 1
        if math.isnan(phase):
            break_stretch(stage, stage.known_at, journal)
            continue
        row = add_row(journal, POINT, beat.t, stage.known_at)
        row.value = phase
        row.flag = stage.count == 0
        add_point(stage, beat.t, phase)
        while stage.enabled and next_window(stage):
            judge_window(stage, stage.known_at, journal)
            tracker = stage.tracker
            for ratio in range(
                tracker.ratio_count if tracker.gives_verdicts and tracker.open else 0
            ):
                if is_due(tracker.runs[ratio]):
                    _give_verdict(stage, tracker.runs[ratio], journal)


@kernel
def _has_hole(phases: Record, since: float, stop: int) -> bool:
    total = 0.0
    for index in range(math.floor(since * PHASE_RATE), stop):
        total += value_at(phases, index)
    return math.isnan(total)
