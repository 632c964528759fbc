"""Kenwright 2008: how sharply the heart's phase recurs at fixed phases of the breath.

The heart's phase φ is read each time the breath-mark phase passes a multiple of 1/readings.
For each position in a block of m breaths, r = |mean of exp(2πi·φ/n)| over the window's blocks,
and λ is the mean of r. Beyond the paper, the window's beats per breath must be near n/m, or
6:1 would also pass as 3:1.
"""

import math

from rtsync.kernels.compiling import Array, Record, assign, kernel, record
from rtsync.kernels.numerics import total, unit_vector
from rtsync.kernels.rings import TRAIN_SIZE, mark_at, remember, span_of
from rtsync.methods.episodes import (
    MOST_BLOCKS,
    TRACKER,
    close_run,
    close_runs,
    configure_tracker,
    extend_run,
)
from rtsync.methods.lambda_index import LAMBDA
from rtsync.methods.verdict import is_due, judge
from rtsync.methods.verdict_words import NO_NOTE
from rtsync.sections import CommonSettings

READINGS_KEPT = 512
_MOST_RATIOS = 40
_MOST_POSITIONS = 40
_LARGEST_N = 40

STAGE = record(
    enabled=bool,
    per_breath="i8",
    window_breaths=("i8", 3),  # by m
    threshold="f8",
    ratio_tolerance="f8",
    tracker=TRACKER,
    ratio_of=("i8", (3, _LARGEST_N + 1)),  # by m and n; -1 for none
    lowest=("i8", 3),  # n, by m, at the last reading
    highest=("i8", 3),
    next_breath="i8",
    position="i8",  # readings taken in the breath that ends at `next_breath`
    next_beat="i8",
    known_at="f8",
    count="i8",  # readings in the present unbroken stretch
    times=("f8", 2 * READINGS_KEPT),
    heart_phases=("f8", 2 * READINGS_KEPT),
    # A new reading changes one position's r, so the others are kept.
    sharpness=("f8", (_MOST_RATIOS, _MOST_POSITIONS)),
    sharpness_count=("i8", _MOST_RATIOS),
)


def configure(stage: Record, settings: CommonSettings) -> None:
    own = LAMBDA.own(settings)
    assign(
        stage,
        enabled=own.enabled,
        per_breath=own.readings,
        window_breaths=(0, own.breaths_m1, own.breaths_m2),
        threshold=own.threshold,
        ratio_tolerance=own.ratio_tolerance,
    )
    pairs = settings.ratios.pairs(2)
    configure_tracker(stage["tracker"], LAMBDA, pairs, settings)
    stage["ratio_of"] = -1
    for ratio, (n, m) in enumerate(pairs):
        stage["ratio_of"][m, n] = ratio


@kernel
def read_lambda(stage: Record, beats: Record, breaths: Record, journal: Record) -> None:
    oldest_breath, oldest_beat = breaths.count - TRAIN_SIZE + 1, beats.count - TRAIN_SIZE + 1
    if stage.next_breath < oldest_breath or stage.next_beat < oldest_beat:
        stage.next_breath = max(stage.next_breath, oldest_breath)
        stage.next_beat = max(stage.next_beat, oldest_beat)
        _break_stretch(stage, journal)
    while stage.enabled and stage.next_breath < breaths.count:
        breath = mark_at(breaths, stage.next_breath)
        stage.known_at = max(stage.known_at, breath.known_at)
        if breath.joined:
            start = mark_at(breaths, stage.next_breath - 1).t
            t = start + (breath.t - start) * stage.position / stage.per_breath
            if not _take_reading(stage, beats, t, journal):
                return
        else:
            _break_stretch(stage, journal)
        stage.position += 1
        if not breath.joined or stage.position == stage.per_breath:
            stage.position = 0
            stage.next_breath += 1


@kernel
def _break_stretch(stage: Record, journal: Record) -> None:
    close_runs(stage.tracker, stage.known_at, journal)
    if stage.count:
        stage.count = 0
        for ratio in range(stage.tracker.ratio_count):
            stage.sharpness_count[ratio] = 0


@kernel
def _take_reading(stage: Record, beats: Record, t: float, journal: Record) -> bool:
    """Return False while the beat after `t` is still to come."""
    while stage.next_beat < beats.count:
        beat = mark_at(beats, stage.next_beat)
        stage.known_at = max(stage.known_at, beat.known_at)
        if not beat.joined:
            _break_stretch(stage, journal)
        if beat.t >= t and not beat.gap:
            if beat.joined:
                interval = beat.t - mark_at(beats, stage.next_beat - 1).t
                remember(stage.times, stage.count, t)
                remember(stage.heart_phases, stage.count, stage.next_beat - (beat.t - t) / interval)
                stage.count += 1
                _judge_window(stage, journal)
            return True
        stage.next_beat += 1
    return False


@kernel
def _judge_window(stage: Record, journal: Record) -> None:
    tracker = stage.tracker
    tracker.best = -1
    for m in range(1, 3):
        length = stage.window_breaths[m] * stage.per_breath
        if stage.count < length:
            continue
        times = span_of(stage.times, stage.count - length, length)
        phases = span_of(stage.heart_phases, stage.count - length, length)
        beats_per_breath = (phases[-1] - phases[0]) * stage.per_breath / (length - 1)
        # Only the ratios near the rates can hold, and only those that were near can be open.
        lowest = math.floor((beats_per_breath - stage.ratio_tolerance) * m)
        highest = math.ceil((beats_per_breath + stage.ratio_tolerance) * m)
        first, last = min(lowest, stage.lowest[m]), max(highest, stage.highest[m])
        stage.lowest[m], stage.highest[m] = lowest, highest
        for n in range(max(first, 0), min(last, _LARGEST_N) + 1):
            ratio = stage.ratio_of[m, n]
            if ratio < 0:
                continue
            run = tracker.runs[ratio]
            index = 0.0
            if abs(beats_per_breath * m - run.n) <= stage.ratio_tolerance * m:
                index = _lambda(stage, ratio, phases, run.n, m * stage.per_breath)
                if tracker.best < 0 or index > tracker.best_index:
                    tracker.best = ratio
                    tracker.best_index = index
            if index > stage.threshold:
                extend_run(tracker, run, (times[0] + times[-1]) / 2, index, stage.known_at, journal)
                if tracker.gives_verdicts and is_due(run):
                    _give_verdict(stage, run, journal)
            elif run.readings:
                close_run(tracker, run, stage.known_at, journal)


@kernel
def _lambda(stage: Record, ratio: int, phases: Array, n: int, positions: int) -> float:
    stale = min(positions, stage.count - stage.sharpness_count[ratio])
    stage.sharpness_count[ratio] = stage.count
    turn = 1 / n
    for back in range(1, stale + 1):
        real = imaginary = 0.0
        i = len(phases) - back
        while i >= 0:
            cosine, sine = unit_vector(phases[i] * turn)
            real += cosine
            imaginary += sine
            i -= positions
        length = math.sqrt(real * real + imaginary * imaginary)
        stage.sharpness[ratio, (stage.count - back) % positions] = length
    return total(stage.sharpness[ratio, :positions]) / len(phases)


@kernel
def _give_verdict(stage: Record, run: Record, journal: Record) -> None:
    """A block is m breaths."""
    tracker, size = stage.tracker, run.m * stage.per_breath
    reach = stage.window_breaths[run.m] * stage.per_breath
    kept = span_of(
        stage.times, max(0, stage.count - READINGS_KEPT), min(stage.count, READINGS_KEPT)
    )
    length = reach
    while length < len(kept) and kept[len(kept) - length - 1 + reach // 2] >= run.start:
        length += 1
    blocks = min(length // size, MOST_BLOCKS)
    times = kept[len(kept) - blocks * size :]
    phases = span_of(stage.heart_phases, stage.count - len(times), len(times))
    rr = (times[-1] - times[0]) / (phases[-1] - phases[0])
    for block in range(blocks):
        phase = total(phases[block * size : (block + 1) * size]) / size
        tracker.offsets[block] = (phases[0] + block * run.n - phase) * rr
        breath = total(times[block * size : (block + 1) * size]) / size
        tracker.heart[block] = breath + tracker.offsets[block]
    judge(tracker, run, blocks, NO_NOTE, stage.known_at, journal)
