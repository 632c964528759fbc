"""Runs a respiration signal through its screen, phase estimator and breath marker."""

import math

from rtsync.engine.breathing.marks import (
    MARKER,
    judge_top,
    may_detrend,
    reset_marker,
    settles_top,
)
from rtsync.engine.breathing.phase import (
    ESTIMATOR,
    add_sample,
    analytic_value,
    configure_estimator,
    last_samples,
    newest_phase,
    review,
    review_is_due,
    smoothed_value,
)
from rtsync.engine.breathing.quality import QUALITY, add_breath, check_signal, lose_breaths
from rtsync.engine.intake.resample import (
    RESAMPLER,
    configure_resampler,
    provisional_point,
    resample_span,
)
from rtsync.engine.intake.screen import SCREEN, configure_screen, gather, next_span
from rtsync.kernels.compiling import Array, Record, kernel, record
from rtsync.kernels.journal import VERDICT
from rtsync.kernels.numerics import unwrap
from rtsync.kernels.rings import (
    PHASE_RATE,
    SHORT_GRID,
    SHORT_TRAIN,
    add_value,
)
from rtsync.settings import Settings

_CHECK_EVERY = 10

BREATHING = record(
    screen=SCREEN,
    resampler=RESAMPLER,
    estimator=ESTIMATOR,
    marker=MARKER,
    quality=QUALITY,
    verdict=VERDICT,
    taken="i8",  # grid samples so far
    until_check="i8",
    smoothed="f8",
    band_passed="f8",
    phase="f8",
    phases=SHORT_GRID,
    breaths=SHORT_TRAIN,
)


def configure_breathing(stage: Record, rate: float, settings: Settings) -> None:
    own = settings.breathing
    configure_screen(stage["screen"], rate, longest_flat=5.0, clip_seconds=8, clip_share=0.9)
    configure_resampler(stage["resampler"], stage["screen"]["rate"], PHASE_RATE)
    configure_estimator(stage["estimator"], own)
    stage["quality"]["longest_pause"] = own.longest_period


@kernel
def push_resp(stage: Record, chunk: Array, journal: Record) -> None:
    screen, resampler = stage.screen, stage.resampler
    while len(chunk):
        chunk = chunk[gather(screen, chunk) :]
        while next_span(screen):
            if screen.fault:
                lose_breaths(stage, screen.fault, screen.fault_since, screen.decided_at, journal)
            resample_span(resampler, screen)
            for i in range(resampler.count):
                _take(stage, resampler.values[i], resampler.known_at[i], journal)


@kernel
def finish_resp(stage: Record, now: float, journal: Record) -> None:
    """Mark the breaths of the last seconds. Their phase never settles, so it stays unknown."""
    estimator = stage.estimator
    if estimator.count > estimator.lag:
        for ahead in range(estimator.lag):
            add_sample(estimator, last_samples(estimator, 1)[0] + estimator.offset)
            t = (stage.phases.count + ahead) / PHASE_RATE
            if settles_top(stage.marker, t, _smoothed_change(stage)):
                add_breath(
                    stage,
                    judge_top(stage.marker, estimator, t, stage.quality.spoiled > 0),
                    now,
                    journal,
                )


@kernel
def now_phase(stage: Record, t: float) -> float:
    """The phase at `t`, the time of the newest sample, from 0 to 1."""
    value, ahead = provisional_point(stage.resampler, t)
    if not stage.quality.usable or not stage.estimator.count or math.isnan(value):
        return math.nan
    return newest_phase(stage.estimator, value, ahead)


@kernel
def _take(stage: Record, value: float, known_at: float, journal: Record) -> None:
    estimator, marker = stage.estimator, stage.marker
    stage.taken += 1
    if math.isnan(value):
        estimator.count = 0
        while stage.phases.count < stage.taken:
            add_value(stage.phases, math.nan, known_at)
        return
    add_sample(estimator, value)
    if estimator.count <= estimator.lag:
        return
    t, fresh = stage.phases.count / PHASE_RATE, estimator.count == estimator.lag + 1
    if fresh:
        reset_marker(marker, t)
        stage.until_check, stage.quality.quick_period = 0, 0.0
    if review_is_due(estimator):
        review(estimator, stage.quality.quick_period or marker.period, marker.slow_period)
    if not stage.until_check:
        stage.until_check = _CHECK_EVERY
        check_signal(stage, t, fresh, known_at, journal)
    stage.until_check -= 1
    real, imaginary = analytic_value(estimator, estimator.settled)
    change = _smoothed_change(stage)
    if may_detrend(marker):
        change = real - stage.band_passed
    stage.band_passed = real
    if settles_top(marker, t, 0.0 if fresh else change):
        breath = judge_top(marker, estimator, t, stage.quality.spoiled > 0)
        add_breath(stage, breath, known_at, journal)
    stage.phase = unwrap(stage.phase, real, imaginary)
    add_value(stage.phases, stage.phase if stage.quality.usable else math.nan, known_at)


@kernel
def _smoothed_change(stage: Record) -> float:
    before, stage.smoothed = stage.smoothed, smoothed_value(stage.estimator)
    return float(stage.smoothed - before)
