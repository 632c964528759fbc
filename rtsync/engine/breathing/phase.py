"""The Hilbert phase of breathing, without waiting for the future.

The settled phase lacks only the far end of its filter, and a coarse prediction serves it. The
now phase needs a fine one, which is fitted only if somebody asks.
"""

import math

from rtsync.engine.breathing.bands import BAND, BANDS, CENTRE, SLOW, USUAL, design_bands
from rtsync.engine.breathing.prediction import MODEL, WEIGHTS, fit, fold, weigh
from rtsync.kernels.compiling import Array, Record, assign, kernel, record
from rtsync.kernels.rings import PHASE_RATE, remember, span_of
from rtsync.sections import BreathingSettings

KEPT = 2048
_REVIEW_EVERY = 40  # samples
_COARSE = (4, 96, 12)  # samples in a block, blocks in the fit, and its order
_FINE = (1, 400, 40)
_SLOW_FROM, _SLOW_UNTIL = 13.0, 11.0  # seconds a breath, with the default band

ESTIMATOR = record(
    bands=(BAND, BANDS),
    band="i8",
    lag="i8",
    slowness="f8",  # of the band in the settings, against the default
    count="i8",
    offset="f8",  # taken off every sample, to spare the 32-bit history
    history=("f4", 2 * KEPT),
    model=MODEL,
    reviewed_at="i8",
    settled=WEIGHTS,
    now_is_fitted=bool,
    now=(WEIGHTS, 2),
)


def configure_estimator(estimator: Record, own: BreathingSettings) -> None:
    lag = round(own.settle * PHASE_RATE)
    assign(estimator, bands=design_bands(own), lag=lag, slowness=0.05 / own.low)


@kernel
def add_sample(estimator: Record, value: float) -> None:
    if estimator.count == 0:
        estimator.offset = value
        estimator.reviewed_at = 0
        estimator.band = USUAL
    remember(estimator.history, estimator.count, value - estimator.offset)
    estimator.count += 1


@kernel
def last_samples(estimator: Record, length: int) -> Array:
    """Before its start, the signal stands at its mean."""
    return span_of(estimator.history, estimator.count - length, length)


@kernel
def review_is_due(estimator: Record) -> bool:
    waited = estimator.count - estimator.reviewed_at
    return bool(waited >= _REVIEW_EVERY or waited > estimator.reviewed_at // 8)


@kernel
def review(estimator: Record, period: float, slow_period: float) -> None:
    """Choose the band for breaths of `period`, or of `slow_period` if they are slow, and refit."""
    band = estimator.band
    # Open the band before the breathing rate nears its edge, and close it reluctantly.
    if slow_period > (_SLOW_UNTIL if band == SLOW else _SLOW_FROM) * estimator.slowness:
        band = SLOW
    elif band == SLOW or (band + 1 < BANDS and estimator.bands[band].top * period < 1.35):
        band += 1
    elif band > USUAL and estimator.bands[band - 1].top * period > 1.6:
        band -= 1
    estimator.band, estimator.reviewed_at, estimator.now_is_fitted = band, estimator.count, False
    _fit_at_review(estimator, _COARSE)
    own = estimator.bands[band]
    fold(estimator.settled, estimator.model, own.settled, own.reach, estimator.lag)
    for index in range(estimator.count - CENTRE, 0):
        remember(estimator.history, index, estimator.model.mean)


@kernel
def _fit_at_review(estimator: Record, plan: tuple[int, int, int]) -> None:
    block = plan[0] * estimator.bands[estimator.band].stretch
    blocks = min(plan[1], estimator.reviewed_at // block)
    samples = span_of(estimator.history, estimator.reviewed_at - blocks * block, blocks * block)
    fit(estimator.model, samples, block, min(plan[2], blocks // 3))


@kernel
def analytic_value(estimator: Record, weights: Record) -> tuple[float, float]:
    real, imaginary = weigh(weights, last_samples(estimator, weights.length))
    return (real, imaginary) if math.isfinite(real + imaginary) else (0.0, 0.0)


@kernel
def newest_phase(estimator: Record, value: float, ahead: float) -> float:
    """The phase `ahead` of a sample (0 to 1) past a provisional next value, from 0 to 1."""
    if not estimator.now_is_fitted:
        estimator.now_is_fitted = True
        _fit_at_review(estimator, _FINE)
        own = estimator.bands[estimator.band]
        for step in range(2):
            fold(estimator.now[step], estimator.model, own.exact, own.reach, -step)
    add_sample(estimator, value)
    real, imaginary = analytic_value(estimator, estimator.now[0])
    next_real, next_imaginary = analytic_value(estimator, estimator.now[1])
    estimator.count -= 1
    real += (next_real - real) * ahead
    imaginary += (next_imaginary - imaginary) * ahead
    return (math.atan2(imaginary, real) / math.tau + 1) % 1
