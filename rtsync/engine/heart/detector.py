"""The causal R-peak detector: filters the signal, and scans it for candidates."""

import math

import numpy as np

from rtsync.engine.heart.candidates import CANDIDATE, CANDIDATES_KEPT, find_peak
from rtsync.engine.heart.decisions import add_candidate, announce, decide, watch_for_loss
from rtsync.engine.heart.early import FORECAST, end_streak
from rtsync.engine.heart.filters import (
    ENVELOPE_LAG,
    FILTERS,
    configure_filters,
    last_input_of,
    reset_filters,
    run_filters,
)
from rtsync.engine.heart.judge import (
    MEMORY,
    NETWORK,
    load_networks,
)
from rtsync.engine.heart.rhythm import lose_beats
from rtsync.engine.intake.screen import (
    SCREEN,
    arrival_of,
    configure_screen,
    gather,
    next_span,
    time_of,
)
from rtsync.kernels.compiling import Array, Record, assign, kernel, record

_LOOK_AHEAD = 0.08
_FIRST_VERDICT = 5.0  # seconds without a rhythm before a new signal is called beatless

DETECTOR = record(
    screen=SCREEN,
    filters=FILTERS,
    networks=(NETWORK, 2),
    memory=MEMORY,
    forecast=FORECAST,
    candidates=(CANDIDATE, CANDIDATES_KEPT),
    reach="i8",  # samples on either side that a candidate must top
    running=bool,  # the filters hold unbroken signal
    fresh="i8",  # places that the present span added to them
    first_index="i8",  # of the signal under judgement
    tracking=bool,  # the memory describes the present beats
    count="i8",
    undecided="i8",  # the first candidate without a decision
    after_beat="i8",  # the first candidate since the last beat or fault
    starts_at="f8",  # the limits of the unbroken signal
    ends_at="f8",
    threshold="f4",
    wake_at="f8",  # when something is due even if no candidate comes
)


def configure_detector(detector: Record, rate: float) -> None:
    configure_screen(detector["screen"], rate, longest_flat=1.9, clip_seconds=1, clip_share=0.5)
    configure_filters(detector["filters"], detector["screen"]["rate"])
    reach = round(_LOOK_AHEAD * detector["filters"]["rate"])
    assign(detector, networks=load_networks(), reach=reach, first_index=-1, ends_at=math.inf)
    detector["memory"]["announced"] = -math.inf


@kernel
def push_ecg(detector: Record, rhythm: Record, chunk: Array, journal: Record) -> None:
    while len(chunk):
        chunk = chunk[gather(detector.screen, chunk) :]
        while next_span(detector.screen):
            filter_span(detector)
            judge_span(detector, rhythm, journal)


@kernel
def finish_ecg(detector: Record, rhythm: Record, journal: Record) -> None:
    if filter_end(detector):
        judge_span(detector, rhythm, journal)


@kernel
def filter_span(detector: Record) -> None:
    """This half of the work never looks at the other, so it can run ahead on another thread."""
    screen, filters = detector.screen, detector.filters
    samples = screen.samples[screen.span_start : screen.span_stop]
    detector.fresh = 0
    if screen.fault:
        detector.running = False
    elif len(samples):
        if not detector.running:
            reset_filters(filters, screen.origin + screen.span_start, samples[0])
            detector.running = True
        detector.fresh = run_filters(filters, samples)


@kernel
def filter_end(detector: Record) -> bool:
    """Hold the last value until the filters have given up the last beat, if they can hold one."""
    screen, filters = detector.screen, detector.filters
    if detector.running:
        detector.ends_at = time_of(screen, screen.origin + screen.cursor - 1)
        padding = screen.samples[: (ENVELOPE_LAG + detector.reach + 2) * filters.group]
        for i in range(len(padding)):
            padding[i] = filters.previous
        detector.fresh = run_filters(filters, padding)
    return bool(detector.running)


@kernel
def judge_span(detector: Record, rhythm: Record, journal: Record) -> None:
    screen = detector.screen
    if screen.fault:
        lose_beats(rhythm, screen.fault, screen.fault_since, screen.decided_at, journal)
    elif detector.fresh:
        if detector.first_index != detector.filters.first_index:
            _restart(detector)
        _scan(detector, rhythm, journal)
        if detector.ends_at < math.inf:
            decide(detector, rhythm, math.inf, detector.ends_at, journal)


@kernel
def _restart(detector: Record) -> None:
    end_streak(detector.forecast)
    detector.first_index = detector.filters.first_index
    detector.tracking = False
    detector.memory.polarity = detector.memory.twin_share = detector.threshold = 0.0
    detector.undecided = detector.after_beat = detector.count
    detector.starts_at = time_of(detector.screen, detector.first_index)
    detector.wake_at = detector.starts_at + _FIRST_VERDICT


@kernel
def _scan(detector: Record, rhythm: Record, journal: Record) -> None:
    """Go from one place at which something is known or due to the next."""
    filters, screen, reach = detector.filters, detector.screen, detector.reach
    place = filters.filled - detector.fresh
    while place < filters.filled:
        wake = np.ceil((detector.wake_at * screen.rate - filters.first_index) / filters.group)
        wake -= filters.origin
        stop = filters.filled if wake >= filters.filled else max(place, int(wake)) + 1
        peak = find_peak(filters.envelope, place - reach, stop - reach, reach, detector.threshold)
        found = peak + reach < stop
        first, place = place, min(peak + reach + 1, stop)
        if detector.forecast.stop and detector.undecided == detector.count:
            announce(detector, rhythm, first, place, journal)
        if found or place > wake:
            newest = last_input_of(filters, place - 1)
            now, known_at = (newest + 0.5) / screen.rate, arrival_of(screen, newest)
            if found:
                add_candidate(detector, rhythm, peak)
            decide(detector, rhythm, now, known_at, journal)
            watch_for_loss(detector, rhythm, now, known_at, journal)
