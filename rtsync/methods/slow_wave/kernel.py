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
from rtsync.kernels.rings import (
    SLOW_RATE,
    TRAIN_SIZE,
    known_at_of,
    mark_at,
    remember,
    span_of,
    value_at,
)
from rtsync.methods.episodes import (
    MOST_BLOCKS,
    TRACKER,
    close_run,
    close_runs,
    configure_tracker,
    extend_run,
)
from rtsync.methods.slow_wave import SLOW_WAVE, THRESHOLD, SlowWaveSettings
from rtsync.methods.slow_wave.rr_series import RR_STAGE, configure_rr, end_spline, read_intervals
from rtsync.methods.verdict import is_due, judge
from rtsync.methods.verdict_words import COMMON_DRIVE, NO_NOTE
from rtsync.sections import CommonSettings

_MARGIN = round(1 - THRESHOLD, 9)
_SAMPLES_KEPT = 1024
_DIFFERENCES_KEPT = 512
_PHASES_KEPT = 2048

PHASE_FILTER = record(
    length="i8",
    real_taps=("f8", _SAMPLES_KEPT),
    imaginary_taps=("f8", _SAMPLES_KEPT),
    count="i8",
    rr=("f8", 2 * _SAMPLES_KEPT),
    pulse=("f8", 2 * _SAMPLES_KEPT),
    difference="f8",
    heart_real="f8",
    heart_imaginary="f8",
)
PLATEAUS = record(
    length="i8",
    max_slope="f8",
    slope_weights=("f8", _DIFFERENCES_KEPT),
    count="i8",
    differences=("f8", 2 * _DIFFERENCES_KEPT),
)
STAGE = record(
    enabled=bool,
    next_sample="i8",
    known_at="f8",
    rr=RR_STAGE,
    filter=PHASE_FILTER,
    plateaus=PLATEAUS,
    tracker=TRACKER,
    centre="f8",  # of the band, in Hz
    slowest_breath="f8",  # the longest that lies above the band
    block="i8",  # samples over which the band's phases become nearly independent
    heart_phase="f8",
    heart_phases=("f8", _PHASES_KEPT),
    differences=("f8", _PHASES_KEPT),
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
    own = SLOW_WAVE.own(settings)
    assign(stage, enabled=own.enabled, centre=(own.low + own.high) / 2, slowest_breath=1 / own.high)
    stage["block"] = round(0.9 * SLOW_RATE / (own.high - own.low))
    configure_rr(stage["rr"], settings)
    configure_filter(stage["filter"], settings)
    configure_plateaus(stage, settings)


def configure_filter(phase_filter: Record, settings: CommonSettings) -> None:
    taps = design_taps(SLOW_WAVE.own(settings))[::-1]
    phase_filter["length"] = len(taps)
    phase_filter["real_taps"][: len(taps)] = taps.real
    phase_filter["imaginary_taps"][: len(taps)] = taps.imag


def configure_plateaus(stage: Record, settings: CommonSettings) -> None:
    plateaus, own = stage["plateaus"], SLOW_WAVE.own(settings)
    half = int(own.window * SLOW_RATE / 2)
    times = np.arange(-half, half + 1) / SLOW_RATE
    assign(plateaus, length=len(times), max_slope=own.max_slope)
    plateaus["slope_weights"][: len(times)] = times / (times @ times)
    configure_tracker(stage["tracker"], SLOW_WAVE, [(1, 1)], settings)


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
    state.heart_real, state.heart_imaginary = rr_real, rr_imaginary
    state.difference = unwrap(
        state.difference,
        real * rr_real + imaginary * rr_imaginary,
        imaginary * rr_real - real * rr_imaginary,
    )
    return float(state.difference)


@kernel
def add_difference(
    stage: Record, t: float, difference: float, known_at: float, journal: Record
) -> None:
    plateaus, tracker = stage.plateaus, stage.tracker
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
    stage: Record, beats: Record, breaths: Record, pulse: Record, finishing: bool, journal: Record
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
        add_difference(stage, t, difference, stage.known_at, journal)
        tracker = stage.tracker
        if tracker.gives_verdicts and not math.isnan(difference):
            wave = stage.filter
            stage.heart_phase = unwrap(stage.heart_phase, wave.heart_real, wave.heart_imaginary)
            stage.heart_phases[index % _PHASES_KEPT] = stage.heart_phase
            stage.differences[index % _PHASES_KEPT] = difference
            if is_due(tracker.runs[0]):
                _give_verdict(stage, breaths, t, journal)
        stage.next_sample += 1


@kernel
def _give_verdict(stage: Record, breaths: Record, t: float, journal: Record) -> None:
    tracker = stage.tracker
    run = tracker.runs[0]
    length = min(round((run.last - run.start) * SLOW_RATE) + stage.plateaus.length, _PHASES_KEPT)
    blocks = min((length - 1) // stage.block + 1, MOST_BLOCKS)
    for block in range(blocks):
        place = (stage.next_sample - (blocks - 1 - block) * stage.block) % _PHASES_KEPT
        tracker.heart[block] = stage.heart_phases[place] / stage.centre
        tracker.offsets[block] = -stage.differences[place] / stage.centre
    start, driven = t - length / SLOW_RATE, 0.0
    for index in range(breaths.count - 1, max(0, breaths.count - TRAIN_SIZE), -1):
        breath, before = mark_at(breaths, index), mark_at(breaths, index - 1).t
        if breath.t < start:
            break
        if (
            breath.joined
            and breath.known_at <= stage.known_at
            and breath.t - before > stage.slowest_breath
        ):
            driven += max(0.0, min(breath.t, t) - max(before, start))
    note = COMMON_DRIVE if driven > (t - start) / 2 else NO_NOTE
    judge(tracker, run, blocks, note, stage.known_at, journal)
