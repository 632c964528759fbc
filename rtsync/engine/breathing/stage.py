"""Runs a respiration signal through its screen, phase estimator and breath marker."""

import math

from rtsync.engine.breathing.marks import MARKER, next_mark, reset_marker, set_threshold
from rtsync.engine.breathing.phase import (
    ESTIMATOR,
    add_sample,
    analytic_value,
    configure_estimator,
    newest_phase,
    noise_level,
    refit_if_due,
)
from rtsync.engine.intake.resample import (
    RESAMPLER,
    configure_resampler,
    provisional_point,
    resample_span,
)
from rtsync.engine.intake.screen import SCREEN, configure_screen, gather, next_span
from rtsync.kernels.compiling import Array, Record, assign, kernel, record
from rtsync.kernels.journal import GOOD, NO_BREATHS, NOISY, VERDICT, set_quality
from rtsync.kernels.numerics import unwrap
from rtsync.kernels.rings import PHASE_RATE, SHORT_GRID, SHORT_TRAIN, add_gap, add_mark, add_value
from rtsync.settings import Settings

_CHECK_EVERY = 10
_NOISE_WINDOW = 40

BREATHING = record(
    screen=SCREEN,
    resampler=RESAMPLER,
    estimator=ESTIMATOR,
    marker=MARKER,
    verdict=VERDICT,
    lag="i8",
    longest_period="f8",
    taken="i8",  # grid samples so far
    breathing=bool,  # the phase is usable
    noisy=bool,
    first_again="f8",  # a lone breath since the breathing was lost, or NaN
    phase="f8",
    phases=SHORT_GRID,
    breaths=SHORT_TRAIN,
)


def configure_breathing(stage: Record, rate: float, settings: Settings) -> None:
    own = settings.breathing
    configure_screen(stage["screen"], rate, longest_flat=5.0, clip_seconds=8, clip_share=0.9)
    configure_resampler(stage["resampler"], stage["screen"]["rate"], PHASE_RATE)
    configure_estimator(stage["estimator"], own)
    assign(stage, lag=round(own.settle * PHASE_RATE), longest_period=own.longest_period)


@kernel
def push_resp(stage: Record, chunk: Array, journal: Record) -> None:
    screen, resampler = stage.screen, stage.resampler
    while len(chunk):
        chunk = chunk[gather(screen, chunk) :]
        while next_span(screen):
            if screen.fault:
                _lose(stage, screen.fault, screen.fault_since, screen.decided_at, journal)
            resample_span(resampler, screen)
            for i in range(resampler.count):
                _take(stage, resampler.values[i], resampler.known_at[i], journal)


@kernel
def finish_resp(stage: Record, now: float, journal: Record) -> None:
    """Mark the breaths of the last seconds. Their phase never settles, so it stays unknown."""
    if stage.estimator.count > stage.lag:
        for lag in range(stage.lag - 1, -1, -1):
            real, _ = analytic_value(stage.estimator, stage.estimator.settled, lag)
            _mark_breath(stage, lag, real, now, journal)


@kernel
def now_phase(stage: Record, t: float) -> float:
    """The phase at `t`, the time of the newest sample, from 0 to 1."""
    value, ahead = provisional_point(stage.resampler, t)
    if not stage.breathing or not stage.estimator.count or math.isnan(value):
        return math.nan
    return newest_phase(stage.estimator, value, ahead)


@kernel
def _lose(stage: Record, state: int, since: float, known_at: float, journal: Record) -> None:
    stage.breathing = False
    if stage.verdict.state != state or state == NOISY:
        stage.first_again = math.nan
    add_gap(stage.breaths, known_at)
    set_quality(stage.verdict, state, since, known_at, journal)


@kernel
def _take(stage: Record, value: float, known_at: float, journal: Record) -> None:
    estimator = stage.estimator
    stage.taken += 1
    if math.isnan(value):
        estimator.count = 0
        while stage.phases.count < stage.taken:
            add_value(stage.phases, math.nan, known_at)
        return
    add_sample(estimator, value)
    settled = estimator.count - stage.lag - 1
    if settled < 0:
        return
    t = stage.phases.count / PHASE_RATE
    if settled == 0:
        reset_marker(stage.marker, t)
        stage.noisy = False
        stage.first_again = math.nan
    refit_if_due(estimator, stage.marker.period)
    if settled % _CHECK_EVERY == 0:
        _check(stage, t, settled == 0, known_at, journal)
    real, imaginary = analytic_value(estimator, estimator.settled, stage.lag)
    _mark_breath(stage, stage.lag, real, known_at, journal)
    stage.phase = unwrap(stage.phase, real, imaginary)
    add_value(stage.phases, stage.phase if stage.breathing else math.nan, known_at)


@kernel
def _check(stage: Record, t: float, fresh: bool, known_at: float, journal: Record) -> None:
    marker = stage.marker
    noise, spread = noise_level(stage.estimator, _NOISE_WINDOW)
    set_threshold(marker, stage.estimator, stage.lag, noise, t)
    # A pause between slow breaths is all noise too, but small beside the breaths.
    limit = 0.35 if stage.noisy else 0.55
    stage.noisy = noise > limit * spread and noise > limit / 3 * marker.depth
    if stage.noisy:
        _lose(stage, NOISY, t, known_at, journal)
    elif fresh and spread > 0:
        stage.breathing = True
        set_quality(stage.verdict, GOOD, t, known_at, journal)
    elif stage.verdict.state != NOISY and t - marker.last_breath > _patience(stage):
        _lose(stage, NO_BREATHS, marker.last_breath, known_at, journal)


@kernel
def _patience(stage: Record) -> float:
    """The longest that a breath can take."""
    if stage.marker.count < 3:
        return float(stage.longest_period)
    return float(min(stage.longest_period, max(stage.longest_period / 2, 3 * stage.marker.period)))


@kernel
def _mark_breath(stage: Record, lag: int, value: float, known_at: float, journal: Record) -> None:
    t = (stage.taken - 1 - lag) / PHASE_RATE
    breath = next_mark(stage.marker, stage.estimator, lag, t, value)
    if math.isnan(breath) or stage.noisy:
        return
    if not stage.breathing:
        # Drift and noise make the odd lone wave, so it takes two to believe in breathing again.
        first, stage.first_again = stage.first_again, breath
        if not breath - first <= _patience(stage):
            return
        stage.breathing = True
        set_quality(stage.verdict, GOOD, first, known_at, journal)
        add_mark(stage.breaths, first, known_at)
    add_mark(stage.breaths, breath, known_at)
