"""Accepts, rejects or defers each candidate in turn, and notices when the beats have stopped."""

import math

from rtsync.engine.heart.acquire import candidate_at, find_rhythm
from rtsync.engine.heart.candidates import CANDIDATES_KEPT, measure
from rtsync.engine.heart.early import end_streak, expect_beat, foresee_beat
from rtsync.engine.heart.filters import band_position, last_input_of
from rtsync.engine.heart.judge import (
    SURE,
    T_WAVE_REACH,
    first_look,
    learn_beat,
    learn_noise,
    note_twin,
    second_look,
    start_memory,
)
from rtsync.engine.heart.rhythm import add_beat, lose_beats
from rtsync.engine.intake.screen import arrival_of, time_of
from rtsync.kernels.compiling import Record, kernel
from rtsync.kernels.journal import NO_BEATS, NOISY, TOO_FAST

_RIVAL_REACH = 0.3
_SMALLEST_SHARE = 0.1  # of a usual beat's height, for a peak to be looked at
_CALM = 0.6  # of that height: any peak above it leaves the next beat to the judge


@kernel
def announce(detector: Record, rhythm: Record, first: int, stop: int, journal: Record) -> None:
    filters, screen, memory = detector.filters, detector.screen, detector.memory
    place, lead = foresee_beat(detector.forecast, filters, first, stop)
    calm = memory.highest_rejected < _CALM * memory.level
    if place < stop and calm and detector.ends_at == math.inf:
        t = time_of(screen, band_position(filters, filters.origin + place, lead))
        if rhythm.refractory < t - rhythm.last_beat < rhythm.longest_interval:
            memory.announced = t
            add_beat(rhythm, t, False, arrival_of(screen, last_input_of(filters, place)), journal)


@kernel
def add_candidate(detector: Record, rhythm: Record, peak: int) -> None:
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
def decide(detector: Record, rhythm: Record, now: float, known_at: float, journal: Record) -> None:
    memory = detector.memory
    while detector.undecided < detector.count:
        candidate = candidate_at(detector.candidates, detector.undecided)
        if candidate.t - memory.last_t < _RIVAL_REACH:
            memory.echo = max(memory.echo, candidate.height)
        if candidate.t - memory.last_t < rhythm.refractory:
            note_twin(memory, candidate)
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
    if memory.twin_share > (0.03 if rhythm.verdict.state == TOO_FAST else 0.13):
        # Every second or third beat of a racing heart would make a plausible rate.
        end_streak(forecast)
        lose_beats(rhythm, TOO_FAST, 0.0, known_at, journal)
        return
    if beat.looks < 2 and now - beat.t < T_WAVE_REACH:
        expect_beat(forecast, detector.filters, memory.rr, beat, likeness)
    else:
        end_streak(forecast)
    if beat.t - memory.announced >= rhythm.refractory:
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
def watch_for_loss(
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
