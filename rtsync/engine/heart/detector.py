"""The causal R-peak detector: finds candidates, and accepts, rejects or defers each in turn."""

import math

import numpy as np

from rtsync.engine.heart.acquire import candidate_at, find_rhythm
from rtsync.engine.heart.candidates import CANDIDATE, CANDIDATES_KEPT, is_dominant, measure
from rtsync.engine.heart.early import FORECAST, end_streak, expect_beat, foresee_beat
from rtsync.engine.heart.filters import (
    ENVELOPE_LAG,
    FILTERS,
    band_position,
    configure_filters,
    last_input_of,
    reset_filters,
    run_filters,
)
from rtsync.engine.heart.judge import (
    MEMORY,
    NETWORK,
    SURE,
    T_WAVE_REACH,
    first_look,
    learn_beat,
    learn_noise,
    load_networks,
    second_look,
    start_memory,
)
from rtsync.engine.heart.rhythm import add_beat, lose_beats
from rtsync.engine.intake.screen import (
    SCREEN,
    arrival_of,
    configure_screen,
    gather,
    next_span,
    time_of,
)
from rtsync.kernels.compiling import Array, Record, assign, kernel, record
from rtsync.kernels.journal import NO_BEATS, NOISY

_LOOK_AHEAD = 0.08
_RIVAL_REACH = 0.3
_SMALLEST_SHARE = 0.1  # of a usual beat's height, for a peak to be looked at
_CALM = 0.6  # of that height: any peak above it leaves the next beat to the judge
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
    assign(detector, networks=load_networks(), reach=reach, ends_at=math.inf)
    detector["forecast"]["announced"] = -math.inf


@kernel
def push_ecg(detector: Record, rhythm: Record, chunk: Array, journal: Record) -> None:
    screen = detector.screen
    while len(chunk):
        chunk = chunk[gather(screen, chunk) :]
        while next_span(screen):
            samples = screen.samples[screen.span_start : screen.span_stop]
            if screen.fault:
                detector.running = False
                lose_beats(rhythm, screen.fault, screen.fault_since, screen.decided_at, journal)
            elif len(samples):
                if not detector.running:
                    _restart(detector, screen.origin + screen.span_start, samples[0])
                _scan(detector, rhythm, samples, journal)


@kernel
def finish_ecg(detector: Record, rhythm: Record, journal: Record) -> None:
    """Hold the last value until the filters have given up the last beat."""
    screen, filters = detector.screen, detector.filters
    if detector.running:
        detector.ends_at = time_of(screen, screen.origin + screen.cursor - 1)
        end_streak(detector.forecast)
        padding = screen.samples[: (ENVELOPE_LAG + detector.reach + 2) * filters.group]
        for i in range(len(padding)):
            padding[i] = filters.previous
        _scan(detector, rhythm, padding, journal)
        _decide(detector, rhythm, math.inf, detector.ends_at, journal)


@kernel
def _restart(detector: Record, index: int, value: float) -> None:
    reset_filters(detector.filters, index, value)
    end_streak(detector.forecast)
    detector.running = True
    detector.tracking = False
    detector.memory.polarity = detector.threshold = 0.0
    detector.undecided = detector.after_beat = detector.count
    detector.starts_at = time_of(detector.screen, index)
    detector.wake_at = detector.starts_at + _FIRST_VERDICT


@kernel
def _scan(detector: Record, rhythm: Record, samples: Array, journal: Record) -> None:
    filters, screen = detector.filters, detector.screen
    done = filters.origin + filters.filled
    run_filters(filters, samples)
    place = done - filters.origin
    while place < filters.filled:
        wake = np.ceil((detector.wake_at * screen.rate - filters.first_index) / filters.group)
        wake -= filters.origin
        stop = filters.filled if wake >= filters.filled else max(place, int(wake))
        ahead = filters.envelope[place - detector.reach - 1 :]
        first, place = place, place + _skip_to_peak(ahead, stop - place, detector.threshold)
        if detector.forecast.stop and detector.undecided == detector.count:
            _announce(detector, rhythm, first, min(place + 1, filters.filled), journal)
        if place == filters.filled:
            return
        peak = place - detector.reach
        envelope = filters.envelope
        found = envelope[peak] > detector.threshold and is_dominant(envelope, peak, detector.reach)
        if found or place >= wake:
            newest = last_input_of(filters, place)
            now, known_at = (newest + 0.5) / screen.rate, arrival_of(screen, newest)
            if found:
                _add_candidate(detector, rhythm, peak)
            _decide(detector, rhythm, now, known_at, journal)
            _watch_for_loss(detector, rhythm, now, known_at, journal)
        place += 1


@kernel
def _skip_to_peak(envelope: Array, count: int, threshold: float) -> int:
    for i in range(count):
        if envelope[i + 1] > threshold and envelope[i] < envelope[i + 1] > envelope[i + 2]:
            return i
    return count


@kernel
def _announce(detector: Record, rhythm: Record, first: int, stop: int, journal: Record) -> None:
    filters, screen, memory = detector.filters, detector.screen, detector.memory
    place, lead = foresee_beat(detector.forecast, filters, memory.template, first, stop)
    if place < stop and memory.highest_rejected < _CALM * memory.level:
        t = time_of(screen, band_position(filters, filters.origin + place, lead))
        if rhythm.refractory < t - rhythm.last_beat < rhythm.longest_interval:
            detector.forecast.announced = t
            add_beat(rhythm, t, False, arrival_of(screen, last_input_of(filters, place)), journal)


@kernel
def _add_candidate(detector: Record, rhythm: Record, peak: int) -> None:
    memory = detector.memory
    candidate = candidate_at(detector.candidates, detector.count)
    measure(candidate, detector.filters, peak, detector.reach, memory.polarity)
    position = band_position(detector.filters, candidate.place, candidate.fraction)
    candidate.t = time_of(detector.screen, position)
    if not detector.starts_at <= candidate.t <= detector.ends_at:
        return
    _find_leader(detector, candidate)
    detector.count += 1
    if detector.tracking:
        first_look(candidate, memory, detector.networks[0])
        return
    detector.undecided = detector.count
    first, rr = find_rhythm(
        detector.candidates, detector.after_beat, detector.count - 1, rhythm.refractory
    )
    if first >= 0:
        start_memory(memory, candidate, candidate_at(detector.candidates, first).t, rr)
        memory.accepted += 1
        detector.tracking = True
        detector.undecided = first
        for index in range(first, detector.count):
            first_look(candidate_at(detector.candidates, index), memory, detector.networks[0])


@kernel
def _find_leader(detector: Record, candidate: Record) -> None:
    candidate.leader_height, candidate.leader_bend = 0.0, candidate.bend
    for index in range(detector.count - 1, max(-1, detector.count - CANDIDATES_KEPT), -1):
        earlier = candidate_at(detector.candidates, index)
        if candidate.t - earlier.t > T_WAVE_REACH:
            return
        if earlier.height > candidate.leader_height:
            candidate.leader_height, candidate.leader_bend = earlier.height, earlier.bend


@kernel
def _decide(detector: Record, rhythm: Record, now: float, known_at: float, journal: Record) -> None:
    memory = detector.memory
    while detector.undecided < detector.count:
        candidate = candidate_at(detector.candidates, detector.undecided)
        if candidate.t - memory.last_t < _RIVAL_REACH:
            memory.echo = max(memory.echo, candidate.height)
        if candidate.t - memory.last_t < rhythm.refractory:
            candidate.looks = 0
            detector.undecided += 1
            continue
        if candidate.scored_after != memory.accepted:
            first_look(candidate, memory, detector.networks[0])
        if abs(candidate.score) < SURE and not _look_again(detector, candidate, now):
            return
        detector.undecided += 1
        if candidate.score <= 0:
            learn_noise(memory, candidate)
            continue
        _accept(detector, rhythm, candidate, now, known_at, journal)


@kernel
def _accept(
    detector: Record, rhythm: Record, beat: Record, now: float, known_at: float, journal: Record
) -> None:
    memory, forecast = detector.memory, detector.forecast
    usual = memory.likeness
    likeness = learn_beat(memory, beat)
    detector.after_beat = detector.undecided
    forecast.stop = 0
    if beat.looks < 2 and now - beat.t < T_WAVE_REACH:
        expect_beat(forecast, detector.filters, memory, beat, likeness)
    else:
        end_streak(forecast)
    if beat.t - forecast.announced >= rhythm.refractory:
        if rhythm.beats.unbroken and beat.t - rhythm.last_beat > rhythm.longest_interval:
            lose_beats(rhythm, NO_BEATS, 0.0, known_at, journal)
        add_beat(rhythm, beat.t, likeness < usual - 0.15, known_at, journal)


@kernel
def _due(detector: Record, candidate: Record) -> float:
    """When the beat after a doubtful candidate should have shown."""
    return float(candidate.t + 0.2 + min(1.3 * detector.memory.rr, 1.5))


@kernel
def _look_again(detector: Record, candidate: Record, now: float) -> bool:
    """Return False while it is worth waiting for what comes next."""
    rival = follower = candidate
    for index in range(detector.undecided + 1, detector.count):
        later = candidate_at(detector.candidates, index)
        if later.t - candidate.t < _RIVAL_REACH:
            if rival.t == candidate.t or later.score > rival.score:
                rival = later
        elif follower.t == candidate.t or (later.score > follower.score and follower.score < SURE):
            follower = later
    if now < _due(detector, candidate) and follower.score < SURE:
        return False
    second_look(candidate, rival, follower, detector.memory, detector.networks[1])
    return True


@kernel
def _watch_for_loss(
    detector: Record, rhythm: Record, now: float, known_at: float, journal: Record
) -> None:
    """Set the threshold and the next waking, and report it if the beats have stopped."""
    memory = detector.memory
    if detector.undecided < detector.count:
        detector.wake_at = _due(detector, candidate_at(detector.candidates, detector.undecided))
        return
    if detector.tracking:
        overdue = memory.last_t + 0.2 + min(1.5 * memory.rr, 1.5)
        usual = min(memory.level, 2 * memory.last_height)
        # Once a beat is overdue every peak counts, in case the signal has shrunk.
        detector.threshold = _SMALLEST_SHARE * usual if now < overdue else 0.0
        lost = memory.last_t + 0.2 + rhythm.longest_interval
        detector.wake_at = overdue if now < overdue else lost
        if now < lost:
            return
        detector.tracking = False
        end_streak(detector.forecast)
    elif now < detector.wake_at:
        return
    newest = candidate_at(detector.candidates, detector.count - 1)
    restless = detector.count - detector.after_beat > 2 and newest.mean > 0.1 * memory.level
    lose_beats(rhythm, NOISY if restless else NO_BEATS, detector.starts_at, known_at, journal)
    detector.wake_at = math.inf
