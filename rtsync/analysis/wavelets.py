"""Morlet scalograms of heart rate and breathing rate, and their energy by band (Kenwright)."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import Akima1DInterpolator

from rtsync.arrays import Flags, Floats
from rtsync.series.intervals import contains, runs
from rtsync.series.spectra import fft_size

BANDS = {"II": (0.145, 0.6), "III": (0.052, 0.145), "IV": (0.021, 0.052), "V": (0.0095, 0.021)}
RATE = 2.0
_VOICES = 10  # frequencies a band
_CONE = 1.5  # periods; nearer than this to a gap, a wavelet sees too little signal


@dataclass(frozen=True)
class Scalogram:
    times: Floats
    edges: Floats  # of the frequency rows, rising, in Hz
    density: Floats  # [frequency, time]: variance per unit of ln f; NaN near gaps

    def energy(self, within: Floats | None = None) -> dict[str, float | None]:
        """The variance of the rate in each band, in (per minute)². None where too short."""
        density = self.density if within is None else self.density[:, contains(within, self.times)]
        counts = np.isfinite(density).sum(axis=1)
        rows = np.nansum(density, axis=1) / np.maximum(counts, 1) * np.diff(np.log(self.edges))
        energies: dict[str, float | None] = {}
        for name, (low, high) in BANDS.items():
            band = (self.edges[:-1] >= low) & (self.edges[:-1] < high)
            energies[name] = float(rows[band].sum()) if band.any() and counts[band].all() else None
        return energies


def scalogram(
    events: Floats, joined: Flags, trusted: Flags, duration: float, highest: float
) -> Scalogram:
    """Transform the rate of beats or breaths, per minute, up to the frequency `highest`.

    Intervals that end at an event which is not `trusted` are bridged.
    """
    bands = sorted(band for band in BANDS.values() if band[1] <= highest)
    lower = [np.geomspace(low, high, _VOICES, endpoint=False) for low, high in bands]
    edges = np.append(np.concatenate(lower), bands[-1][1])
    times = np.arange(int(duration * RATE) + 1) / RATE
    density = np.full((len(edges) - 1, len(times[::2])), np.nan)
    counted = (joined & trusted)[1:]
    if counted.sum() < 3:
        return Scalogram(times[::2], edges, density)
    middles = ((events[1:] + events[:-1]) / 2)[counted]
    # Straight lines would flatten RSA, and an ordinary spline would swing wide over a gap.
    curve = Akima1DInterpolator(middles, 60 / np.diff(events)[counted], method="makima")
    rate = curve(times.clip(middles[0], middles[-1]))
    # Mirrored, so that a trend makes no step where the transform wraps round.
    size = fft_size(2 * len(rate))
    spectrum = np.fft.rfft(np.append(rate, rate[::-1]) - rate.mean(), size)
    frequencies = np.fft.rfftfreq(size, 1 / RATE)
    clearance = _clearance(events[runs(joined[1:])], times[::2])
    for row, centre in enumerate(np.sqrt(edges[:-1] * edges[1:])):
        # Morlet's wavelet with f₀ = 1, scaled so that the rows add up to the variance.
        window = 2 * np.exp(-2 * np.pi**2 * (frequencies / centre - 1) ** 2)
        wave = np.fft.ifft(spectrum * window, size)[: len(times) : 2]
        density[row] = np.where(clearance * centre > _CONE, np.sqrt(np.pi) * abs(wave) ** 2, np.nan)
    return Scalogram(times[::2], edges, density)


def _clearance(stretches: Floats, times: Floats) -> Floats:
    """Seconds to the nearest gap or end."""
    around = stretches[(np.searchsorted(stretches[:, 0], times) - 1).clip(0)]
    clearance: Floats = np.minimum(times - around[:, 0], around[:, 1] - times)
    return clearance
