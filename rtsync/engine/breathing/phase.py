"""The Hilbert phase of breathing, without waiting for the future.

The offline phase is a two-sided filter. We replace the samples still to come by a linear
prediction (Burg). A prediction is linear in the last samples, so its share of the filter folds
into their weights, and between refits each phase costs one dot product.
"""

import math
from functools import cache

import numpy as np

from rtsync.kernels.compiling import Array, Record, assign, kernel, record, reduction
from rtsync.kernels.numerics import clear, dot, total
from rtsync.kernels.rings import PHASE_RATE, remember, span_of
from rtsync.sections import BreathingSettings

REACH = 200  # samples of the filter on either side
FIT_LENGTH = 400
ORDER = 40
LONGEST_LAG = 48
BANDS = 3
_HISTORY = 1024
_REFIT_EVERY = 40
_ROUGHNESS_GAIN = 40  # of the fourth difference, in power, for white noise after resampling
# Fitted to a spotless wave, a predictor magnifies the least error in the newest sample.
_DITHER = (0.01 * np.sin(np.arange(FIT_LENGTH) ** 2.0)).astype(np.float32)

WEIGHTS = record(
    lag="i8", fit="i8", length="i8", taps=("f4", (2, REACH + LONGEST_LAG + 1)), sums=("f8", 2)
)
ESTIMATOR = record(
    band_tops=("f8", BANDS),
    filters=("f8", (BANDS, 2, 2 * REACH + 1)),  # real and imaginary, from past to future
    band="i8",
    count="i8",
    offset="f8",  # taken off every sample, to spare the 32-bit history
    history=("f4", 2 * _HISTORY),
    fits="i8",
    fitted_at="i8",
    mean="f8",
    predictor=("f8", ORDER),  # from the oldest sample to the newest
    forward=("f4", FIT_LENGTH),
    backward=("f4", FIT_LENGTH),
    polynomial=("f8", ORDER + 1),
    folded=("f8", (2, 2 * REACH + 1)),
    settled=WEIGHTS,
    now=(WEIGHTS, 2),
)


@cache
def _design(own: BreathingSettings) -> tuple[Array, Array]:
    """Second-order Butterworth run forwards and backwards, then the analytic signal."""
    size = 4096
    tops = np.minimum(own.high * np.array([1.0, 1.6, 2.5]), 3.0)
    warped = np.tan(np.pi * np.arange(1, size // 2) / size)
    filters = np.zeros((BANDS, 2, 2 * REACH + 1))
    taper = np.minimum(1, 2 * np.hanning(2 * REACH + 3)[1:-1])
    for band, top in enumerate(tops):
        low, high = np.tan(np.pi * np.array([own.low * top / own.high, top]) / PHASE_RATE)
        gain = np.zeros(size)
        gain[1 : size // 2] = 2 / (1 + ((warped**2 - low * high) / (warped * (high - low))) ** 4)
        response = np.fft.ifft(gain)[np.arange(REACH, -REACH - 1, -1)] * taper
        response -= taper * response.sum() / taper.sum()
        filters[band] = response.real, response.imag
    return tops, filters


def configure_estimator(estimator: Record, own: BreathingSettings) -> None:
    tops, filters = _design(own)
    assign(estimator, band_tops=tops, filters=filters)


@kernel
def add_sample(estimator: Record, value: float) -> None:
    if estimator.count == 0:
        estimator.offset = value
        estimator.fitted_at = estimator.band = 0
    remember(estimator.history, estimator.count, value - estimator.offset)
    estimator.count += 1


@kernel
def recent_samples(estimator: Record, most: int) -> Array:
    length = min(most, estimator.count)
    return span_of(estimator.history, estimator.count - length, length)


@kernel
def refit_if_due(estimator: Record, breath_period: float) -> None:
    due = estimator.fitted_at + min(_REFIT_EVERY, estimator.fitted_at // 8)
    if estimator.count <= due:
        return
    # Open the band before the breathing rate nears its edge, and close it reluctantly.
    if estimator.band + 1 < BANDS and estimator.band_tops[estimator.band] * breath_period < 1.35:
        estimator.band += 1
    elif estimator.band and estimator.band_tops[estimator.band - 1] * breath_period > 1.6:
        estimator.band -= 1
    samples = recent_samples(estimator, FIT_LENGTH)
    estimator.mean = total(samples) / len(samples)
    _fit_predictor(estimator, samples, min(ORDER, len(samples) // 3))
    estimator.fitted_at = estimator.count
    estimator.fits += 1


@reduction
def _fit_predictor(estimator: Record, samples: Array, order: int) -> None:
    """Burg's method. At each order, k = −2·Σfb / Σ(f² + b²), then f += k·b and b += k·f."""
    largest = np.float32(1e-30)
    for i in range(len(samples)):
        size = abs(samples[i] - np.float32(estimator.mean))
        largest = size if size > largest else largest
    for i in range(len(samples)):
        value = (samples[i] - np.float32(estimator.mean)) / largest + _DITHER[i]
        estimator.forward[i] = estimator.backward[i] = value
    polynomial = estimator.polynomial
    clear(polynomial)
    polynomial[0] = 1.0
    for stage in range(1, order + 1):
        forward, backward = estimator.forward[stage : len(samples)], estimator.backward
        cross = power = np.float32(0)
        for i in range(len(forward)):
            cross += forward[i] * backward[i]
            power += forward[i] * forward[i] + backward[i] * backward[i]
        reflection = np.float32(-2 * cross / power)
        for i in range(len(forward)):
            ahead, behind = forward[i], backward[i]
            forward[i] = ahead + reflection * behind
            backward[i] = behind + reflection * ahead
        for i in range(stage // 2 + 1):
            near, far = polynomial[i], polynomial[stage - i]
            polynomial[i] = near + reflection * far
            polynomial[stage - i] = far + reflection * near
    for i in range(ORDER):
        estimator.predictor[i] = -polynomial[ORDER - i]


@reduction
def _fold(estimator: Record, weights: Record, lag: int) -> None:
    """From the farthest future inwards, hand each sample's weight to those that predict it."""
    weights.lag = lag
    weights.fit = estimator.fits
    weights.length = REACH + lag + 1
    for part in range(2):
        folded = estimator.folded[part]
        for i in range(2 * REACH + 1):
            folded[i] = estimator.filters[estimator.band, part, i]
        for future in range(2 * REACH, weights.length - 1, -1):
            share, earlier = folded[future], folded[future - ORDER :]
            for i in range(ORDER):
                earlier[i] += share * estimator.predictor[i]
        for i in range(weights.length):
            weights.taps[part, i] = folded[i]
        weights.sums[part] = total(weights.taps[part][: weights.length])


@kernel
def analytic_value(estimator: Record, weights: Record, lag: int) -> tuple[float, float]:
    """The analytic signal `lag` samples before the newest."""
    if weights.fit != estimator.fits or weights.lag != lag:
        _fold(estimator, weights, lag)
    samples = recent_samples(estimator, weights.length)
    skipped = weights.length - len(samples)
    real_taps = weights.taps[0][skipped : weights.length]
    imaginary_taps = weights.taps[1][skipped : weights.length]
    real_sum = total(real_taps) if skipped else weights.sums[0]
    imaginary_sum = total(imaginary_taps) if skipped else weights.sums[1]
    real = dot(samples, real_taps) - estimator.mean * real_sum
    imaginary = dot(samples, imaginary_taps) - estimator.mean * imaginary_sum
    return (real, imaginary) if math.isfinite(real + imaginary) else (0.0, 0.0)


@kernel
def newest_phase(estimator: Record, value: float, ahead: float) -> float:
    """The phase `ahead` of a sample (0 to 1) past a provisional next value, from 0 to 1."""
    add_sample(estimator, value)
    real, imaginary = analytic_value(estimator, estimator.now[0], 0)
    next_real, next_imaginary = analytic_value(estimator, estimator.now[1], -1)
    estimator.count -= 1
    real += (next_real - real) * ahead
    imaginary += (next_imaginary - imaginary) * ahead
    return (math.atan2(imaginary, real) / math.tau + 1) % 1


@kernel
def level_at(estimator: Record, back: int, reach: int) -> float:
    """The unfiltered signal around the sample that is `back` before the newest."""
    samples = recent_samples(estimator, min(back + reach + 1, _HISTORY - 1))[: 2 * reach + 1]
    return total(samples) / len(samples)


@reduction
def noise_level(estimator: Record, length: int) -> tuple[float, float]:
    """The standard deviations of the last samples' white noise, and of the samples."""
    samples = recent_samples(estimator, length)
    mean = np.float32(total(samples) / len(samples))
    rough = spread = np.float32(0)
    for i in range(len(samples) - 4):
        # The fourth difference passes almost nothing below 1 Hz.
        outer, inner = samples[i] + samples[i + 4], samples[i + 1] + samples[i + 3]
        fourth = outer - np.float32(4) * inner + np.float32(6) * samples[i + 2]
        rough += fourth * fourth
        spread += (samples[i + 2] - mean) * (samples[i + 2] - mean)
    count = len(samples) - 4
    return math.sqrt(rough / _ROUGHNESS_GAIN / count), math.sqrt(spread / count)
