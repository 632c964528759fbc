"""Kenwright's coupled phase oscillators (2008, equation 11).

    dφ/dt = 2πf ± a · Σ sin(n φ_breathing − m φ_heart) + η

The paper gives f, a and the size of η but not their units, the terms of the sum or the time step.
Here phases are in radians, a and the deviation of η in radians a second, and the sum runs over
the ratios in the paper's range.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from rtsync.arrays import Floats
from rtsync.models.rhythms import RATE, Rhythms, grid, slow_phase
from rtsync.sources.contract import Marker

RESONANCES = ((3, 1), (7, 2), (4, 1), (9, 2), (5, 1), (11, 2), (6, 1))
_CHANGE_OVER = 60.0  # seconds between rest and exercise


class State(NamedTuple):
    heart: float  # Hz
    breathing: float  # Hz
    heart_coupling: float
    breathing_coupling: float
    heart_noise: float
    breathing_noise: float


REST = State(1.12, 0.29, 0.1, 0.05, 0.22, 0.1)
EXERCISE = State(1.85, 0.42, 0.05, 0.01, 0.22, 0.14)


def coloured_noise(count: int, beta: float, rng: np.random.Generator) -> Floats:
    """Noise with a spectrum of 1/f^β, mean 0 and variance 1, by Fourier filtering."""
    spectrum = np.fft.rfft(rng.standard_normal(count))
    spectrum[0] = 0
    spectrum[1:] *= np.arange(1, len(spectrum)) ** (-beta / 2)
    noise: Floats = np.fft.irfft(spectrum, count)
    noise /= noise.std()
    return noise


def in_state(state: State, beta: float, duration: float, rng: np.random.Generator) -> Rhythms:
    times = grid(duration)
    return _run(times, np.tile(state, (len(times), 1)), beta, [], rng)


def exercise_protocol(duration: float, rng: np.random.Generator) -> Rhythms:
    """A third each of rest, exercise and recovery, with 1/f noise."""
    times, third = grid(duration), duration / 3
    ramp = min(_CHANGE_OVER, third / 2)
    effort = np.interp(times, [third, third + ramp, 2 * third, 2 * third + ramp], [0, 1, 1, 0])
    states = np.outer(1 - effort, REST) + np.outer(effort, EXERCISE)
    labels = ("rest", "exercise", "recovery")
    markers = [Marker(place * third, label, third) for place, label in enumerate(labels)]
    return _run(times, states, 1, markers, rng)


def _run(
    times: Floats, states: Floats, beta: float, markers: list[Marker], rng: np.random.Generator
) -> Rhythms:
    state = dict(zip(State._fields, states.T, strict=True))
    heart_speed, breathing_speed = (
        2 * np.pi * state[name] + state[f"{name}_noise"] * coloured_noise(len(times), beta, rng)
        for name in ("heart", "breathing")
    )
    heart, breathing = _integrate(
        heart_speed, breathing_speed, state["heart_coupling"], state["breathing_coupling"]
    )
    return Rhythms(
        times=times,
        heart=heart / (2 * np.pi),
        breathing=breathing / (2 * np.pi),
        slow_wave=np.sin(2 * np.pi * slow_phase(times, rng)),
        markers=markers,
    )


@njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def _integrate(
    heart_speed: Floats, breathing_speed: Floats, heart_coupling: Floats, breathing_coupling: Floats
) -> tuple[Floats, Floats]:
    heart, breathing = np.zeros(len(heart_speed)), np.zeros(len(heart_speed))
    for i in range(len(heart) - 1):
        pull = 0.0
        for n, m in RESONANCES:
            pull += math.sin(n * breathing[i] - m * heart[i])
        heart[i + 1] = heart[i] + (heart_speed[i] + heart_coupling[i] * pull) / RATE
        breathing[i + 1] = breathing[i] + (breathing_speed[i] - breathing_coupling[i] * pull) / RATE
    return heart, breathing
