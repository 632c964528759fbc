"""What the last seconds of a breathing signal hold besides breaths: noise, or a quick rhythm."""

import math

import numpy as np

from rtsync.kernels.compiling import Array, reduction
from rtsync.kernels.rings import PHASE_RATE

_ROUGHNESS_GAIN = 40  # of the fourth difference, in power, for white noise after resampling
LONGEST_QUICK = 16  # samples


@reduction
def measure_noise(samples: Array) -> tuple[float, float, float]:
    """The standard deviations of the samples' white noise, of their steps, and of themselves."""
    count = len(samples) - 4
    rough = steps = total = squares = np.float32(0)
    for i in range(count):
        # The fourth difference passes almost nothing below 1 Hz.
        outer, inner = samples[i] + samples[i + 4], samples[i + 1] + samples[i + 3]
        fourth = outer - np.float32(4) * inner + np.float32(6) * samples[i + 2]
        step, level = samples[i + 2] - samples[i + 1], samples[i + 2] - samples[0]
        rough += fourth * fourth
        steps += step * step
        total += level
        squares += level * level
    spread = abs(squares - total * total / count)
    noise = math.sqrt(rough / _ROUGHNESS_GAIN / count)
    return noise, math.sqrt(steps / count), math.sqrt(spread / count)


@reduction
def measure_swing(samples: Array) -> float:
    low = high = samples[0]
    for i in range(len(samples)):
        low = samples[i] if samples[i] < low else low
        high = samples[i] if samples[i] > high else high
    return np.float64(high - low)


@reduction
def quick_period(samples: Array, spread: float) -> float:
    """The period in seconds of a quick rhythm that makes up most of the signal, or 0.

    The mean square of x[i + k] − x[i] peaks at half the period, and has a deep dip at the whole.
    """
    count = len(samples) - LONGEST_QUICK
    highest = before = last = 0.0
    for k in range(1, LONGEST_QUICK + 1):
        later, total = samples[k:], np.float32(0)
        for i in range(count):
            total += (later[i] - samples[i]) * (later[i] - samples[i])
        power = float(total) / count
        if highest > 2.6 * spread * spread and power > last and last < 0.4 * highest:
            return (k - 1 + 0.5 * (before - power) / (before - 2 * last + power)) / PHASE_RATE
        highest = power if power > highest else highest
        before, last = last, power
    return 0.0
