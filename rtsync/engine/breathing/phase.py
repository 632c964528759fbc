"""The Hilbert phase of breathing, without waiting for the future.

The settled phase lacks only the far end of its filter, and a coarse prediction serves it. The
now phase needs a fine one, which is fitted only if somebody asks.
"""

import math

import numpy as np

from rtsync.engine.breathing.bands import (
    BAND,
    BANDS,
    CENTRE,
    SLOW,
    SMOOTHING_TAPS,
    USUAL,
    design_bands,
    smoothing_reach,
)
from rtsync.engine.breathing.prediction import MODEL, WEIGHTS, fit, fold
from rtsync.kernels.compiling import Array, Record, assign, kernel, record, reduction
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
    smoothing_taps="i8",  # as a constant, the loop would be unrolled and not vectorized
    smoothing_span="i8",  # from the smoothing filter's oldest sample to the newest of all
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
    span = SMOOTHING_TAPS + lag - smoothing_reach(own)
    assign(estimator, smoothing_taps=SMOOTHING_TAPS, smoothing_span=span)


@kernel
def add_sample(estimator: Record, value: float) -> None:
    if estimator.count == 0:
        estimator.offset = value
        estimator.reviewed_at = 0
        estimator.band = USUAL
    place = np.uint64(estimator.count & (KEPT - 1))
    estimator.history[place] = estimator.history[place + np.uint64(KEPT)] = value - estimator.offset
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


@reduction
def _weigh(estimator: Record, weights: Record) -> tuple[float, float]:
    # This runs for every sample. A slice would be reference-counted, a signed index checked for
    # wrapping, and a vector that holds the sample just written would have to wait for it.
    first, last = np.uint64((estimator.count - weights.length) & (KEPT - 1)), weights.length - 1
    real = imaginary = np.float32(0)
    for i in range(last):
        sample = estimator.history[first + np.uint64(i)]
        real += sample * weights.taps[0, i]
        imaginary += sample * weights.taps[1, i]
    newest = estimator.history[first + np.uint64(last)]
    real += newest * weights.taps[0, last]
    imaginary += newest * weights.taps[1, last]
    return real - weights.offsets[0], imaginary - weights.offsets[1]


@kernel
def analytic_value(estimator: Record, weights: Record) -> tuple[float, float]:
    real, imaginary = _weigh(estimator, weights)
    return (real, imaginary) if math.isfinite(real + imaginary) else (0.0, 0.0)


@reduction
def smoothed_value(estimator: Record) -> float:
    """The low-passed signal at the settled phase's moment."""
    first = np.uint64((estimator.count - estimator.smoothing_span) & (KEPT - 1))
    band, total = estimator.bands[estimator.band], np.float32(0)
    for i in range(estimator.smoothing_taps):
        total += estimator.history[first + np.uint64(i)] * band.smoothing[i]
    return np.float64(total)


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
