"""Decides whether a breathing signal is usable, and lets its breaths into the train."""

import math

from rtsync.engine.breathing.marks import FASTEST_PERIOD, set_threshold
from rtsync.engine.breathing.phase import last_samples
from rtsync.engine.breathing.texture import (
    LONGEST_QUICK,
    measure_noise,
    measure_swing,
    quick_period,
)
from rtsync.kernels.compiling import Record, kernel, record
from rtsync.kernels.journal import GOOD, NO_BREATHS, NOISY, TOO_FAST, TOO_SLOW, set_quality
from rtsync.kernels.rings import PHASE_RATE, add_gap, add_mark, mark_at

_WINDOW, _PAST = 44, 300  # samples
_SLOWEST = 2.25  # a breath that is slow all through may last this many longest pauses
_FAST_CHECKS = 4  # in a row, before breathing is called too fast

QUALITY = record(
    longest_pause="f8",
    usable=bool,
    spoiled="i8",  # 0, NOISY or TOO_FAST
    quick_period="f8",  # of a rhythm that the marker's filter may be hiding, or 0
    fast_checks="i8",
    clean_from="f8",
    first_again="f8",  # a lone breath since the breathing was lost, or NaN
)


@kernel
def lose_breaths(stage: Record, state: int, since: float, known_at: float, journal: Record) -> None:
    quality = stage.quality
    quality.usable = False
    if stage.verdict.state != state or quality.spoiled:
        quality.first_again = math.nan
    add_gap(stage.breaths, known_at)
    set_quality(stage.verdict, state, since, known_at, journal)


@kernel
def check_signal(stage: Record, t: float, fresh: bool, known_at: float, journal: Record) -> None:
    """Run once a second, from the `fresh` start of a stretch of signal."""
    quality, marker, estimator = stage.quality, stage.marker, stage.estimator
    if fresh:
        quality.spoiled, quality.fast_checks, quality.first_again = 0, 0, math.nan
    window = min(_WINDOW, estimator.count)
    noise, steps, spread = measure_noise(last_samples(estimator, window))
    quality.clean_from = t if fresh or quality.spoiled else quality.clean_from
    reach = estimator.lag + 1 + int(min(marker.period, t - quality.clean_from) * PHASE_RATE)
    set_threshold(marker, measure_swing(last_samples(estimator, reach)), noise, t)
    quality.quick_period = 0.0
    # A quick rhythm that is small beside the breaths before is the heart's, in a held breath.
    if steps > 0.3 * spread and spread > 0.15 * marker.depth and window > 2 * LONGEST_QUICK:
        length = min(window + LONGEST_QUICK, estimator.count)
        quality.quick_period = quick_period(last_samples(estimator, length), spread)
    # A pause between slow breaths is all noise too, but small beside the breaths.
    limit = 0.35 if quality.spoiled == NOISY else 0.55
    noisy = noise > limit * spread and noise > limit / 3 * marker.depth
    if noisy and marker.count < 2:
        noisy = noise > 0.04 * measure_swing(last_samples(estimator, min(_PAST, estimator.count)))
    quality.spoiled = TOO_FAST if _is_too_fast(quality, fresh) else NOISY if noisy else 0
    if quality.spoiled == NOISY and marker.count < 2:
        marker.falling, marker.trough = True, math.inf  # or the first breath would start in junk
    state = stage.verdict.state
    if quality.spoiled == TOO_FAST and state == TOO_FAST:
        _add_quick_waves(stage.breaths, quality.quick_period, t, known_at)
        marker.last_breath = t
    elif quality.spoiled:
        lose_breaths(stage, quality.spoiled, t, known_at, journal)
    elif fresh and spread > 0:
        quality.usable = True
        set_quality(stage.verdict, GOOD, t, known_at, journal)
    elif state != NOISY and _is_overdue(stage, t):
        lose_breaths(stage, NO_BREATHS, marker.last_breath, known_at, journal)


@kernel
def _is_too_fast(quality: Record, fresh: bool) -> bool:
    """It takes several checks either way, except at the start."""
    was_too_fast = quality.spoiled == TOO_FAST
    if 0 < quality.quick_period < FASTEST_PERIOD:
        quality.fast_checks = _FAST_CHECKS if fresh else min(quality.fast_checks + 1, _FAST_CHECKS)
    else:
        quality.fast_checks = quality.fast_checks - 1 if was_too_fast else 0
    return bool(quality.fast_checks >= (1 if was_too_fast else _FAST_CHECKS))


@kernel
def _add_quick_waves(breaths: Record, period: float, t: float, known_at: float) -> None:
    """They are no breaths, but the reader of breaths can tell whether they are the heart's."""
    wave = max(mark_at(breaths, breaths.count - 1).t, t - 2 * FASTEST_PERIOD) + period
    while 0 < period < FASTEST_PERIOD and wave <= t:
        mark = add_mark(breaths, wave, known_at)
        mark.echo, mark.joined, breaths.unbroken = True, False, 1
        wave += period


@kernel
def _patience(stage: Record) -> float:
    """The longest that the next breath can take."""
    marker, pause = stage.marker, stage.quality.longest_pause
    usual = min(pause, max(pause / 2, 3 * marker.period)) if marker.count >= 3 else pause
    slow = min(_SLOWEST * pause, max(3 * marker.width, 1.5 * marker.period))
    return float(max(usual, slow))


@kernel
def _is_overdue(stage: Record, t: float) -> bool:
    marker = stage.marker
    waited = t - marker.last_breath
    if stage.verdict.state == TOO_SLOW:
        return bool(waited > 3 * marker.width)
    # Until the pace is known, a turn upwards shows that a slow breath may be under way.
    if marker.count < 3 and waited < _SLOWEST * stage.quality.longest_pause and marker.rose_at < t:
        waited = t - marker.rose_at
    return bool(waited > _patience(stage))


@kernel
def add_breath(stage: Record, breath: float, known_at: float, journal: Record) -> None:
    quality = stage.quality
    if math.isnan(breath):
        return
    if not quality.usable:
        # Drift and noise make the odd lone wave, so it takes two to believe in breathing again.
        first, quality.first_again = quality.first_again, breath
        if _SLOWEST * quality.longest_pause < breath - first < 3 * stage.marker.width:
            set_quality(stage.verdict, TOO_SLOW, first, known_at, journal)
        if not breath - first <= _patience(stage):
            return
        quality.usable = True
        set_quality(stage.verdict, GOOD, first, known_at, journal)
        add_gap(stage.breaths, known_at)
        add_mark(stage.breaths, first, known_at)
    add_mark(stage.breaths, breath, known_at)
