"""Schäfer 1999: the generalized phase difference n·φ_resp − m·φ_heart at the recent beats, and
the distribution of its cyclic part."""

import math

import numpy as np

from rtsync.kernels.compiling import Array, Record, assign, kernel, record, reduction
from rtsync.kernels.numerics import clear, total, unit_vector
from rtsync.kernels.rings import span_of
from rtsync.methods.synchrogram import RelativePhaseSettings

MOST_BINS = 16
LOCKINGS = (None, "none", "frequency", "phase")
UNDECIDED, UNLOCKED, FREQUENCY_LOCKED, PHASE_LOCKED = range(len(LOCKINGS))

RELATIVE_PHASE_SETTINGS = record(window="i8", bins="i8", phase_locking="f8", frequency_locking="f8")
RELATIVE_PHASE = record(
    locking="i2",
    n="i2",
    m="i2",
    counts=("i2", MOST_BINS),
    difference="f8",
    plv="f8",
    entropy="f8",
)


def configure_relative_phase(target: Record, own: RelativePhaseSettings) -> None:
    assign(target, **own.model_dump())


@kernel
def measure_relative_phase(settings: Record, synchrogram: Record, result: Record) -> None:
    result.locking = UNDECIDED
    tracker = synchrogram.tracker
    if synchrogram.count < settings.window or tracker.ratio_count == 0:
        return
    phases = span_of(synchrogram.phases, synchrogram.count - settings.window, settings.window)
    # Means over thirds of the window see through the wobble that RSA adds within each breath.
    third = len(phases) // 3
    early = total(phases[-3 * third : -2 * third]) / third
    middle = total(phases[-2 * third : -third]) / third
    late = total(phases[-third:]) / third
    nearest, least_drift = 0, math.inf
    for ratio in range(tracker.ratio_count):
        run = tracker.runs[ratio]
        first = run.n * (middle - early) - run.m * third
        second = run.n * (late - middle) - run.m * third
        drift = max(abs(first), abs(second), abs(first + second))
        if drift < least_drift:
            nearest, least_drift = ratio, drift
    run = tracker.runs[nearest]
    result.n = run.n
    result.m = run.m
    # Counted from the stretch's first beat, and from the breath in which that beat fell.
    breaths = phases[-1] - math.floor(synchrogram.first_phase)
    result.difference = run.n * breaths - run.m * (synchrogram.count - 1)
    result.plv = _phase_locking_value(phases, run.n)
    result.entropy = _entropy_index(phases, run.n, result.counts[: settings.bins])
    # Strong RSA spreads the distribution of a true lock; the synchrogram still shows it (fig. 11).
    if result.plv >= settings.phase_locking or run.readings:
        result.locking = PHASE_LOCKED
    else:
        result.locking = FREQUENCY_LOCKED if least_drift < settings.frequency_locking else UNLOCKED


@reduction
def _phase_locking_value(phases: Array, n: int) -> float:
    """The heart's phase is whole at a beat, so it drops out of the cyclic difference."""
    real = imaginary = 0.0
    for i in range(len(phases)):
        cosine, sine = unit_vector(n * phases[i])
        real += cosine
        imaginary += sine
    return math.sqrt(real * real + imaginary * imaginary) / len(phases)


@kernel
def _entropy_index(phases: Array, n: int, counts: Array) -> float:
    """0 for a uniform distribution, 1 for a single bin (Tass et al. 1998)."""
    clear(counts)
    for phase in phases:
        cyclic = n * phase - np.floor(n * phase)
        counts[min(int(cyclic * len(counts)), len(counts) - 1)] += 1
    entropy = math.log(len(phases))
    for count in counts:
        if count > 1:
            entropy -= count * math.log(count) / len(phases)
    return 1 - entropy / math.log(len(counts))
