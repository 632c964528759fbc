"""What the sensors would show for given beats and breaths. Sample i lies at i / rate."""

import numpy as np

from rtsync.arrays import Floats
from rtsync.models.rhythms import wander

Seed = int | np.random.Generator
PULSE_TRANSIT = 0.2  # seconds from the R peak to the foot of the pulse
_BEATS_AT_ONCE = 2000


def sample_times(rate: float, duration: float) -> Floats:
    return np.arange(round(duration * rate)) / rate


def ecg_waveform(
    beats: Floats,
    rate: float,
    duration: float,
    *,
    t_wave: float = 0.3,
    noise: float = 0.01,
    baseline: float = 0.06,
    seed: Seed = 0,
) -> Floats:
    """Lead II in millivolts: an R wave of 1 mV peaks exactly at each beat time.

    `t_wave` is the T wave's height; `noise` and `baseline` are standard deviations.
    """
    rng = np.random.default_rng(seed)
    beats = np.asarray(beats, dtype=np.float64)
    ecg = noise * rng.standard_normal(round(duration * rate))
    ecg += baseline * _slow_noise(rate, duration, 3, rng)
    if len(beats) == 0:
        return ecg
    intervals = np.diff(beats)
    rr = np.concatenate([intervals[:1], intervals]) if len(intervals) else np.ones(1)
    # Bazett's rule: the slow waves move and widen with the square root of the interval.
    stretch = np.sqrt(rr.clip(0.2, 1.6))
    fixed = np.ones(len(beats))
    for height, delay, width, scale in (
        (0.12, -0.17, 0.022, stretch),  # P
        (-0.1, -0.027, 0.007, fixed),  # Q
        (1.0, 0.0, 0.010, fixed),  # R
        (-0.22, 0.031, 0.009, fixed),  # S
        (t_wave, 0.28, 0.045, stretch),  # T
    ):
        for first in range(0, len(beats), _BEATS_AT_ONCE):
            part = slice(first, first + _BEATS_AT_ONCE)
            _add_bumps(ecg, rate, beats[part] + delay * scale[part], width * scale[part], height)
    return ecg


def resp_waveform(phase: Floats, rate: float, *, noise: float = 0.01, seed: Seed = 0) -> Floats:
    """A chest belt, highest where the phase (one value a sample, in cycles) is whole."""
    rng = np.random.default_rng(seed)
    duration = len(phase) / rate
    angle = 2 * np.pi * phase
    # The second harmonic makes the pause after breathing out longer than the peak.
    shape = np.cos(angle) + 0.12 * np.cos(2 * angle)
    depth = 1 + 0.08 * _slow_noise(rate, duration, 12, rng)
    drift = 0.1 * _slow_noise(rate, duration, 40, rng)
    belt: Floats = depth * shape + drift + noise * rng.standard_normal(len(phase))
    return belt


def pulse_waveform(
    beats: Floats, rate: float, duration: float, *, noise: float = 0.01, seed: Seed = 0
) -> Floats:
    """A finger pulse with its dicrotic wave. Each beat averages zero, so it has no slow wave."""
    times = sample_times(rate, duration)
    pulse = noise * np.random.default_rng(seed).standard_normal(len(times))
    if len(beats) < 2:
        return pulse
    within = np.linspace(0, 1, 400, endpoint=False)
    shape = (within / 0.17) ** 3 * np.exp(3 * (1 - within / 0.17))
    shape += 0.25 * np.exp(-0.5 * ((within - 0.5) / 0.11) ** 2)
    padded = np.concatenate([[2 * beats[0] - beats[1]], beats, [2 * beats[-1] - beats[-2]]])
    phase = np.interp(times - PULSE_TRANSIT, padded, np.arange(len(padded)))
    pulse += np.interp(phase, within, shape - shape.mean(), period=1)
    return pulse


def _slow_noise(rate: float, duration: float, period: float, rng: np.random.Generator) -> Floats:
    coarse = np.arange(0, duration + period, period / 16)
    return np.interp(sample_times(rate, duration), coarse, wander(coarse, period, rng))


def _add_bumps(signal: Floats, rate: float, centres: Floats, widths: Floats, height: float) -> None:
    reach = int(4.5 * widths.max() * rate) + 1
    places = np.rint(centres * rate).astype(np.int64)[:, None] + np.arange(-reach, reach + 1)
    bumps = height * np.exp(-0.5 * ((places / rate - centres[:, None]) / widths[:, None]) ** 2)
    inside = (places >= 0) & (places < len(signal))
    np.add.at(signal, places[inside], bumps[inside])
