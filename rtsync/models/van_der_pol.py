"""Schäfer's forced and modulated van der Pol oscillator (1999, equations 3 and 4).

x'' − (1 − x²) x' + (1 + F)² x = force · sin νt + ξ,   ⟨ξ(t) ξ(t')⟩ = 2D δ(t − t')
F = modulation · sin νt + second_modulation · sin 0.307t
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from rtsync.arrays import Floats
from rtsync.models.rhythms import RATE, Rhythms, grid, slow_phase

SECOND_FREQUENCY = 0.307
TIME_SCALE = 2 * np.pi  # model time in a second, which makes about 57 beats a minute
SAMPLE_STEP = TIME_SCALE / RATE  # model time between samples of the phase
_STEPS_A_SAMPLE = 16
_TRANSIENT = 1000  # samples


class Oscillator(NamedTuple):
    frequency: float  # ν
    force: float = 0.0
    modulation: float = 0.0
    second_modulation: float = 0.0
    noise: float = 0.0  # D


def phases(oscillator: Oscillator, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The oscillator's phase and the drive's, in cycles, every `SAMPLE_STEP`."""
    own = _integrate(*map(float, oscillator), count + _TRANSIENT, rng)[_TRANSIENT:]
    times = (np.arange(count) + _TRANSIENT + 1) * SAMPLE_STEP
    return own, oscillator.frequency * times / (2 * np.pi)


def as_rhythms(oscillator: Oscillator, duration: float, rng: np.random.Generator) -> Rhythms:
    """The oscillator as the heart and its drive as breathing."""
    times = grid(duration)
    heart, breathing = phases(oscillator, len(times), rng)
    slow_wave = np.sin(2 * np.pi * slow_phase(times, rng))
    return Rhythms(times=times, heart=heart, breathing=breathing, slow_wave=slow_wave)


@njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def _integrate(
    frequency: float,
    force: float,
    modulation: float,
    second_modulation: float,
    noise: float,
    count: int,
    rng: np.random.Generator,
) -> Floats:
    """Heun's method. The phase is the angle in the plane of x and −x'."""
    step = SAMPLE_STEP / _STEPS_A_SAMPLE
    kick_size = math.sqrt(2 * noise * step)
    phase = np.empty(count)
    x, v, turns, stiffness, push = 2.0, 0.0, 0.0, 1.0, 0.0
    for sample in range(count):
        for substep in range(_STEPS_A_SAMPLE):
            t = (sample * _STEPS_A_SAMPLE + substep + 1) * step
            kick = kick_size * rng.standard_normal()
            pull = (1 - x * x) * v - stiffness * x + push
            drive = math.sin(frequency * t)
            second = second_modulation * math.sin(SECOND_FREQUENCY * t)
            stiffness, push = (1 + modulation * drive + second) ** 2, force * drive
            x_guess, v_guess = x + step * v, v + step * pull + kick
            next_pull = (1 - x_guess * x_guess) * v_guess - stiffness * x_guess + push
            x += step * (v + v_guess) / 2
            v += step * (pull + next_pull) / 2 + kick
        angle = math.atan2(-v, x) / (2 * math.pi)
        turns = angle + round(turns - angle)
        phase[sample] = turns
    return phase
