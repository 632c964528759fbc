"""Karavaev 2009: plateaus in the phase difference of the 0.1 Hz rhythms of pulse and R-R.

One complex filter gives both the band and the analytic signal, with a fixed lag in place of
the paper's transform of the whole record.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from rtsync.kernels.compiling import Record, assign, kernel, record
from rtsync.kernels.numerics import dot, unwrap
from rtsync.kernels.rings import SLOW_RATE, known_at_of, remember, span_of, value_at
from rtsync.methods.episodes import (
    TRACKER,
    close_run,
    close_runs,
    configure_tracker,
    extend_run,
)
from rtsync.methods.slow_wave import SLOW_WAVE, THRESHOLD, SlowWaveSettings
from rtsync.methods.slow_wave.rr_series import RR_STAGE, configure_rr, end_spline, read_intervals
from rtsync.sections import CommonSettings

_MARGIN = round(1 - THRESHOLD, 9)
_SAMPLES_KEPT = 1024
_DIFFERENCES_KEPT = 512

PHASE_FILTER = record(
    length="i8",
    real_taps=("f8", _SAMPLES_KEPT),
    imaginary_taps=("f8", _SAMPLES_KEPT),
    count="i8",
    rr=("f8", 2 * _SAMPLES_KEPT),
    pulse=("f8", 2 * _SAMPLES_KEPT),
    difference="f8",
)
PLATEAUS = record(
    length="i8",
    max_slope="f8",
    slope_weights=("f8", _DIFFERENCES_KEPT),
    count="i8",
    differences=("f8", 2 * _DIFFERENCES_KEPT),
    tracker=TRACKER,
)
STAGE = record(
    enabled=bool,
    next_sample="i8",
    known_at="f8",
    rr=RR_STAGE,
    filter=PHASE_FILTER,
    plateaus=PLATEAUS,
)


@cache
def design_taps(own: SlowWaveSettings) -> NDArray[np.complex128]:
    """A Hamming low-pass shifted to the band's centre, as taps for a convolution."""
    half = round(own.filter_length * SLOW_RATE / 2)
    times = np.arange(-half, half + 1) / SLOW_RATE
    window = np.hamming(len(times))
    low_pass = np.sinc((own.high - own.low) * times) * window
    taps = low_pass / low_pass.sum() * np.exp(1j * np.pi * (own.low + own.high) * times)
    # The mean R-R interval is hundreds of times the slow wave, so none of it may leak through.
    balanced: NDArray[np.complex128] = taps - window * taps.sum() / window.sum()
    return balanced


def configure(stage: Record, settings: CommonSettings) -> None:
    stage["enabled"] = SLOW_WAVE.enabled(settings)
    configure_rr(stage["rr"], settings)
    configure_filter(stage["filter"], settings)
    configure_plateaus(stage["plateaus"], settings)


def configure_filter(phase_filter: Record, settings: CommonSettings) -> None:
    taps = design_taps(SLOW_WAVE.own(settings))[::-1]
    phase_filter["length"] = len(taps)
    phase_filter["real_taps"][: len(taps)] = taps.real
    phase_filter["imaginary_taps"][: len(taps)] = taps.imag


def configure_plateaus(plateaus: Record, settings: CommonSettings) -> None:
    own = SLOW_WAVE.own(settings)
    half = int(own.window * SLOW_RATE / 2)
    times = np.arange(-half, half + 1) / SLOW_RATE
    assign(plateaus, length=len(times), max_slope=own.max_slope)
    plateaus["slope_weights"][: len(times)] = times / (times @ times)
    configure_tracker(plateaus["tracker"], SLOW_WAVE, [(1, 1)], settings)


@kernel
def filter_pair(state: Record, rr: float, pulse: float) -> float:
    """Take one sample of each. Return pulse's phase minus R-R's, half a filter ago, or NaN."""
    if math.isnan(rr + pulse):
        state.count = 0
        return math.nan
    remember(state.rr, state.count, rr)
    remember(state.pulse, state.count, pulse)
    state.count += 1
    if state.count < state.length:
        return math.nan
    rrs = span_of(state.rr, state.count - state.length, state.length)
    pulses = span_of(state.pulse, state.count - state.length, state.length)
    rr_real, rr_imaginary = dot(rrs, state.real_taps), dot(rrs, state.imaginary_taps)
    real, imaginary = dot(pulses, state.real_taps), dot(pulses, state.imaginary_taps)
    # A perfectly steady heart has no slow wave, and so no phase, only rounding error.
    if rr_real * rr_real + rr_imaginary * rr_imaginary < 1e-18:
        return math.nan
    state.difference = unwrap(
        state.difference,
        real * rr_real + imaginary * rr_imaginary,
        imaginary * rr_real - real * rr_imaginary,
    )
    return float(state.difference)


@kernel
def add_difference(
    plateaus: Record, t: float, difference: float, known_at: float, journal: Record
) -> None:
    tracker = plateaus.tracker
    if math.isnan(difference):
        plateaus.count = 0
        close_runs(tracker, known_at, journal)
        return
    remember(plateaus.differences, plateaus.count, difference)
    plateaus.count += 1
    if plateaus.count < plateaus.length:
        return
    window = span_of(plateaus.differences, plateaus.count - plateaus.length, plateaus.length)
    slope = abs(dot(window, plateaus.slope_weights))
    tracker.best = 0
    tracker.detail = difference
    tracker.best_index = max(0.0, 1 - _MARGIN * slope / plateaus.max_slope)
    if slope <= plateaus.max_slope:
        centre = t - (plateaus.length // 2) / SLOW_RATE
        extend_run(tracker, tracker.runs[0], centre, tracker.best_index, known_at, journal)
    elif tracker.open:
        close_run(tracker, tracker.runs[0], known_at, journal)


@kernel
def read_slow_wave(
    stage: Record, beats: Record, pulse: Record, finishing: bool, journal: Record
) -> None:
    if not stage.enabled:
        return
    read_intervals(stage.rr, beats)
    if finishing:
        end_spline(stage.rr)
    rr = stage.rr.grid
    while stage.next_sample < min(rr.count, pulse.count):
        index = stage.next_sample
        stage.known_at = max(stage.known_at, known_at_of(rr, index), known_at_of(pulse, index))
        difference = filter_pair(stage.filter, value_at(rr, index), value_at(pulse, index))
        t = (index - stage.filter.length // 2) / SLOW_RATE
        add_difference(stage.plateaus, t, difference, stage.known_at, journal)
        stage.next_sample += 1
