"""Keeps the band of a pulse wave, at about 40 Hz, and measures what is left in it."""

import numpy as np

from rtsync.kernels.compiling import Array, Record, assign, kernel, record, reduction
from rtsync.kernels.numerics import copy

_CUTOFF = 7.0
_REACH = 0.15  # seconds of the filter on either side
_LEAST_RATE = 40
_MOST_TAPS = 128
SLOPES_KEPT = 256  # over a second's, and an upstroke's surroundings before them

WINDOW = record(
    count="i8", reference="f8", sum="f8", squares="f8", slope_squares="f8", up="f8", down="f8"
)
SMOOTHER = record(
    step="i8",  # screened samples for each smoothed one
    rate="f8",
    reach="i8",
    length="i8",
    taps=("f8", _MOST_TAPS),
    noise_roughness="f8",  # of white noise: the variance of its slope over its own
    samples=("f8", 1024),
    filled="i8",
    cursor="i8",  # where the taps lie for the next smoothed sample
    first_index="i8",  # of the screened sample at which slope 0 lies
    earlier="f8",
    last="f8",
    count="i8",
    slopes=("f8", SLOPES_KEPT),
    window=WINDOW,
)


def configure_smoother(smoother: Record, rate: float) -> None:
    step, reach = max(1, int(rate // _LEAST_RATE)), max(1, round(_REACH * rate))
    places = np.arange(-reach, reach + 1)
    taps = np.sinc(2 * min(_CUTOFF / rate, 0.4) * places) * np.kaiser(len(places), 5.5)
    taps /= taps.sum()
    slope_taps = np.pad(taps, (0, 2 * step)) - np.pad(taps, (2 * step, 0))
    length = -(-len(taps) // 16) * 16  # whole vectors
    smoother["taps"][length - len(taps) : length] = taps
    roughness = slope_taps @ slope_taps / (taps @ taps)
    assign(smoother, step=step, rate=rate / step, reach=reach, length=length)
    assign(smoother, noise_roughness=roughness)


@kernel
def restart_smoother(smoother: Record, index: int, value: float) -> None:
    """Begin at a screened sample, as if the signal had had its value for ever."""
    for i in range(smoother.length - 1):
        smoother.samples[i] = value
    smoother.filled = smoother.length - 1
    smoother.cursor = smoother.count = smoother.window.count = 0
    smoother.first_index = index - smoother.reach - smoother.step
    smoother.earlier = smoother.last = value


@kernel
def smooth(smoother: Record, samples: Array) -> None:
    """Add the slopes that these samples complete."""
    if smoother.filled + len(samples) > len(smoother.samples):
        copy(smoother.samples[smoother.cursor : smoother.filled], smoother.samples[0:])
        smoother.filled -= smoother.cursor
        smoother.cursor = 0
    copy(samples, smoother.samples[smoother.filled :])
    smoother.filled += len(samples)
    window = smoother.window
    while smoother.cursor + smoother.length <= smoother.filled:
        value = _filtered(smoother)
        slope = value - smoother.earlier
        smoother.earlier, smoother.last = smoother.last, value
        smoother.slopes[smoother.count & (SLOPES_KEPT - 1)] = slope
        smoother.count += 1
        smoother.cursor += smoother.step
        if not window.count:
            window.reference = value
            window.sum = window.squares = window.slope_squares = window.up = window.down = 0.0
        window.count += 1
        window.sum += value - window.reference
        window.squares += (value - window.reference) ** 2
        window.slope_squares += slope * slope
        window.up = slope if slope > window.up else window.up
        window.down = -slope if -slope > window.down else window.down


@reduction
def _filtered(smoother: Record) -> float:
    total = 0.0
    for i in range(smoother.length):
        total += smoother.taps[i] * smoother.samples[np.uint64(smoother.cursor + i)]
    return total


@kernel
def slope_at(smoother: Record, index: int) -> float:
    return float(smoother.slopes[index & (SLOPES_KEPT - 1)]) if index >= 0 else 0.0


@kernel
def roughness_of(smoother: Record) -> float:
    """How fast the signal changed in the window, from 0 to about 1 for white noise."""
    window = smoother.window
    spread = window.squares - window.sum * window.sum / window.count
    return float(window.slope_squares / spread / smoother.noise_roughness)
