"""The filters for slow, usual, fast and very fast breathing."""

from functools import cache

import numpy as np

from rtsync.kernels.compiling import Array, record
from rtsync.kernels.rings import PHASE_RATE
from rtsync.sections import BreathingSettings

_SCALES = (1 / 3, 1.0, 1.6, 2.5)  # of the band in the settings
BANDS = len(_SCALES)
SLOW, USUAL = 0, 1
_REACH = 200  # samples of a filter on either side, times the band's stretch
CENTRE = 704  # where the moment of interest lies among the taps, which run from past to future
SMOOTHING_TAPS = 32
_SIZE = 4096
_STEADY_SHARE = 0.45

BAND = record(
    top="f8",
    stretch="i8",  # how many times longer than usual the filters and fits are
    reach="i8",
    exact=("f4", (2, 2 * CENTRE)),  # real and imaginary
    settled=("f4", (2, 2 * CENTRE)),
    smoothing=("f4", SMOOTHING_TAPS),
)


def smoothing_reach(own: BreathingSettings) -> int:
    return min(SMOOTHING_TAPS // 2 - 1, round(own.settle * PHASE_RATE))


@cache
def design_bands(own: BreathingSettings) -> Array:
    """Second-order Butterworth run forwards and backwards, then the analytic signal."""
    bands, lag = np.zeros(BANDS, BAND), round(own.settle * PHASE_RATE)
    frequencies = np.fft.fftfreq(_SIZE, 1 / PHASE_RATE)
    warped = np.tan(np.pi * np.maximum(abs(frequencies), 1e-9) / PHASE_RATE)
    for band, scale in zip(bands, _SCALES, strict=True):
        top, stretch = min(own.high * scale, 3.0), max(1, round(1 / scale))
        low, high = np.tan(np.pi * np.array([own.low * top / own.high, top]) / PHASE_RATE)
        gain = 2 * (frequencies > 0) / (1 + ((warped - low * high / warped) / (high - low)) ** 4)
        reach = _REACH * stretch
        exact, taper = _tapered(gain, reach)
        exact -= taper * exact.sum() / taper.sum()
        # A blend of the fitted prediction and a fixed one errs less than either.
        settled = (1 - _STEADY_SHARE) * exact
        settled[: reach + lag + 1] += _STEADY_SHARE * _steady(gain, frequencies / scale, reach, lag)
        for name, taps in (("exact", exact), ("settled", settled)):
            band[name][:, CENTRE - reach : CENTRE + reach + 1] = taps.real, taps.imag
        # Breaths are marked with the usual edge at least, so that a return from slow ones shows.
        edge = np.tan(np.pi * max(top, own.high) / PHASE_RATE)
        smoothing = _tapered(1 / (1 + (warped / edge) ** 4), smoothing_reach(own))[0].real
        band["smoothing"][-len(smoothing) :] = smoothing / smoothing.sum()
        band["top"], band["stretch"], band["reach"] = top, stretch, reach
    return bands


def _tapered(gain: Array, reach: int) -> tuple[Array, Array]:
    taper = np.minimum(1, 2 * np.hanning(2 * reach + 3)[1:-1])
    return np.fft.ifft(gain)[np.arange(reach, -reach - 1, -1)] * taper, taper


def _steady(gain: Array, frequencies: Array, reach: int, lag: int) -> Array:
    """Wiener's filter for breathing in general: a broad hump from 0.12 to 0.4 Hz, over drift."""
    f = abs(frequencies)
    hump = (f / 0.12) ** 4 / (1 + (f / 0.12) ** 4) / (1 + (f / 0.4) ** 4)
    spectrum = hump + 7.5e-5 / (f**2 + 2.5e-5) + 1e-4
    delays = np.arange(reach + lag + 1)
    covariance = np.fft.ifft(spectrum).real[abs(delays[:, None] - delays)]
    wanted = np.fft.ifft(spectrum * gain)[delays - lag]
    taps = np.linalg.solve(covariance, np.column_stack([wanted.real, wanted.imag])) @ [1, 1j]
    return (taps - taps.mean())[::-1]
