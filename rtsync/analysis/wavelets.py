"""Morlet transforms: the energy of heart rate and breathing rate by band (Kenwright), and the
phase coherence of heart rate with breathing."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtsync.arrays import Flags, Floats
from rtsync.chance.significance import ALPHA, ROTATION_RANGE
from rtsync.series import Series
from rtsync.series.intervals import contains, runs
from rtsync.series.spectra import Complex, fft_size

# Frequencies are an adult's, unless they are called real.
BANDS = {"II": (0.145, 0.6), "III": (0.052, 0.145), "IV": (0.021, 0.052), "V": (0.0095, 0.021)}
RATE = 2.0
VOICES = 10  # frequencies a band
_CONE = 1.5  # periods; nearer than this to a gap, a wavelet sees too little signal
_MIRRORED = 500.0  # seconds at each end, the reach of the slowest wavelet
_BANDWIDTH = 0.7  # on either side of a wavelet's frequency, as a share of it
_COHERENCE_AT = np.geomspace(0.025, 0.8, 41)
_FEWEST_CYCLES = 10
_MOST_ROTATIONS = 199


def real_bands(time_scale: float) -> dict[str, tuple[float, float]]:
    return {name: (low * time_scale, high * time_scale) for name, (low, high) in BANDS.items()}


@dataclass(frozen=True)
class Scalogram:
    times: Floats
    edges: Floats  # of the frequency rows, rising, in real Hz
    density: Floats  # [frequency, time]: variance per unit of ln f; NaN near gaps
    time_scale: float = 1.0

    def energy(self, within: Floats | None = None) -> dict[str, float | None]:
        """The variance of the rate in each band, in (per minute)². None where too short."""
        density = self.density if within is None else self.density[:, contains(within, self.times)]
        counts = np.isfinite(density).sum(axis=1)
        rows = np.nansum(density, axis=1) / np.maximum(counts, 1) * np.diff(np.log(self.edges))
        energies: dict[str, float | None] = {}
        for name, (low, high) in real_bands(self.time_scale).items():
            band = (self.edges[:-1] >= low) & (self.edges[:-1] < high)
            energies[name] = float(rows[band].sum()) if band.any() and counts[band].all() else None
        return energies


class Coherence(NamedTuple):
    frequencies: Floats  # in real Hz
    values: Floats  # from 0 to 1
    levels: Floats  # that 5 % of the rotations exceed; NaN with too few of them


class _Transform:
    """Of a signal at `RATE` from time 0."""

    def __init__(self, signal: Floats) -> None:
        # Mirrored, so that a trend makes no step where the transform wraps round.
        self._size = fft_size(len(signal) + 2 * round(_MIRRORED * RATE))
        spare = self._size - len(signal)
        padded = np.pad(signal - signal.mean(), (spare // 2, spare - spare // 2), "reflect")
        self._spectrum = np.fft.rfft(np.roll(padded, -(spare // 2)))
        self._duration = len(signal) / RATE

    def at(self, centre: float, oversampling: int = 1) -> tuple[Floats, Complex]:
        """Times, and the complex wave at them, by Morlet's wavelet with f₀ = 1.

        The band is moved down to 0 Hz, where far fewer samples hold it. That turns every signal's
        wave alike, so sizes and differences of phase stay as they are.
        """
        middle = centre * self._size / RATE
        first = int(middle * (1 - _BANDWIDTH))
        band = self._spectrum[first : int(middle * (1 + _BANDWIDTH)) + 1]
        window = 2 * np.exp(-2 * np.pi**2 * ((first + np.arange(len(band))) / middle - 1) ** 2)
        size = fft_size(oversampling * len(band))
        times = np.arange(size, dtype=np.float64) * (self._size / RATE / size)
        count = times.searchsorted(self._duration) + 1
        return times[:count], np.fft.ifft(band * window, size)[:count] * (size / self._size)


def scalogram(
    events: Floats,
    joined: Flags,
    trusted: Flags,
    duration: float,
    highest: float,
    time_scale: float = 1.0,
) -> Scalogram:
    """Transform the rate of beats or breaths, per minute, up to the frequency `highest`.

    Intervals that end at an event which is not `trusted` are bridged.
    """
    bands = sorted(band for band in BANDS.values() if band[1] <= highest)
    lower = [np.geomspace(low, high, VOICES, endpoint=False) for low, high in bands]
    edges = np.append(np.concatenate(lower), bands[-1][1])
    events, times = events * time_scale, np.arange(int(duration * time_scale) + 1.0)
    density = np.full((len(edges) - 1, len(times)), np.nan)
    if (rate := _rate(events, joined & trusted, duration * time_scale)) is not None:
        transform = _Transform(rate * time_scale)
        clearance = _clearance(events[runs(joined[1:])], times)
        for row, centre in enumerate(np.sqrt(edges[:-1] * edges[1:])):
            coarse, wave = transform.at(centre, oversampling=2)
            # Scaled so that the rows add up to the variance.
            power = np.interp(times, coarse, np.sqrt(np.pi) * (wave.real**2 + wave.imag**2))
            density[row] = np.where(clearance * centre > _CONE, power, np.nan)
    return Scalogram(times / time_scale, edges * time_scale, density, time_scale)


def coherence(series: Series, trusted: Flags, usable: Floats, rotations: int) -> Coherence:
    """How constant the difference is between the wavelet phases of heart rate and breathing.

    Breathing is the cosine of its phase, so that deep breaths count no more than shallow ones.
    """
    scale, rows = series.time_scale, []
    series, usable = series.slowed(scale), usable * scale
    rate = _rate(series.beats, trusted, usable[-1, 1]) if len(usable) else None
    if rate is not None:
        wave = np.nan_to_num(np.cos(2 * np.pi * series.phase_at(np.arange(len(rate)) / RATE)))
        transforms = _Transform(rate), _Transform(wave)
        shares = np.linspace(*ROTATION_RANGE, min(rotations, _MOST_ROTATIONS))
        # A rate that is read once a beat holds nothing above half of itself.
        for centre in _COHERENCE_AT[np.median(rate) / 120 > _COHERENCE_AT]:
            (times, heart), (_, breath) = (transform.at(centre) for transform in transforms)
            clear = _clearance(usable, times) * centre > _CONE
            if clear.sum() * times[1] * centre >= _FEWEST_CYCLES:
                rows.append((centre * scale, *_agreement(heart[clear], breath[clear], shares)))
    return Coherence(*np.array(rows).reshape(-1, 3).T)


def _agreement(heart: Complex, breath: Complex, shares: Floats) -> tuple[float, float]:
    """The coherence of two waves, and its level among rotations by some shares of their length."""
    one, other = ((wave / (abs(wave) + 1e-300)).astype(np.complex64) for wave in (heart, breath))
    twice, count = np.tile(other, 2), len(one)
    shifts = np.append(0, shares * count).astype(int)
    real, *rotated = (abs(np.vdot(one, twice[shift : shift + count])) / count for shift in shifts)
    rank = int(ALPHA * len(shifts))
    return real, sorted(rotated)[-rank] if rank else np.nan


def _rate(events: Floats, counted: Flags, duration: float) -> Floats | None:
    """Per minute, at `RATE`, from the intervals that end at a counted event."""
    counted = counted[1:]
    if counted.sum() < 3:
        return None
    middles = ((events[1:] + events[:-1]) / 2)[counted]
    times = (np.arange(int(duration * RATE) + 1) / RATE).clip(*middles[[0, -1]])
    # Straight lines would flatten RSA, and an ordinary spline would swing wide over a gap.
    return akima(middles, 60 / np.diff(events)[counted], times)


def akima(x: Floats, y: Floats, at: Floats) -> Floats:
    """Akima's modified interpolation. SciPy's would add half a second to every start."""
    steps = np.diff(x)
    chords = np.diff(y) / steps
    around = np.pad(
        np.pad(chords, 1, "reflect", reflect_type="odd"), 1, "reflect", reflect_type="odd"
    )
    weights = abs(np.diff(around)) + abs(around[1:] + around[:-1]) / 2 + 1e-300
    slopes = (weights[2:] * around[1:-2] + weights[:-2] * around[2:-1]) / (
        weights[2:] + weights[:-2]
    )
    i = (x.searchsorted(at) - 1).clip(0)
    u = (at - x[i]) / steps[i]
    bend = (1 - u) * ((1 - u) * (slopes[i] - chords[i]) - u * (slopes[i + 1] - chords[i]))
    values: Floats = y[i] + (at - x[i]) * (chords[i] + bend)
    return values


def _clearance(stretches: Floats, times: Floats) -> Floats:
    """Seconds to the nearest gap or end."""
    around = stretches[(np.searchsorted(stretches[:, 0], times) - 1).clip(0)]
    clearance: Floats = np.minimum(times - around[:, 0], around[:, 1] - times)
    return clearance
