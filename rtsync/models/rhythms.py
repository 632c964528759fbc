"""The truth behind a simulation: the phases of the heart and of breathing, in cycles."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtsync.arrays import Floats
from rtsync.sources.contract import Marker

RATE = 20.0  # of the grid that carries the phases


class LockedSpan(NamedTuple):
    """n beats in m breaths. A span of 1:1 is a lock between the 0.1 Hz rhythms."""

    start: float
    end: float
    n: int
    m: int


@dataclass(frozen=True, kw_only=True)
class Rhythms:
    times: Floats
    heart: Floats  # whole at each R peak
    breathing: Floats  # whole at each maximum
    slow_wave: Floats  # the slow swing of the pulse signal, about ±1
    locked: Sequence[LockedSpan] = ()
    markers: Sequence[Marker] = ()
    leads_off: Sequence[tuple[float, float]] = ()


def grid(duration: float) -> Floats:
    """Times that reach a little past the end, so that the last cycle is complete."""
    return np.arange(int((duration + 5) * RATE)) / RATE


def cycle_times(times: Floats, phase: Floats) -> Floats:
    """When the phase first reaches each whole number."""
    reached = np.maximum.accumulate(phase)
    whole = np.arange(np.floor(reached[0]) + 1, reached[-1])
    after = np.searchsorted(reached, whole)
    share = (whole - phase[after - 1]) / (phase[after] - phase[after - 1])
    crossings: Floats = times[after - 1] + share * (times[after] - times[after - 1])
    return crossings


def wander(times: Floats, period: float, rng: np.random.Generator) -> Floats:
    """Smooth noise of unit variance that takes a fresh value every `period` seconds."""
    position = times / period + rng.random()
    knot = position.astype(np.int64)
    values = rng.standard_normal(int(knot.max(initial=0)) + 2).clip(-2.2, 2.2)
    angle = np.pi / 4 * (1 - np.cos(np.pi * (position - knot)))
    blended: Floats = values[knot] * np.cos(angle) + values[knot + 1] * np.sin(angle)
    return blended


def slow_phase(times: Floats, rng: np.random.Generator) -> Floats:
    """The phase of a free rhythm near 0.1 Hz."""
    return np.cumsum(0.1 + 0.02 * wander(times, 12, rng)) / RATE + rng.random()
